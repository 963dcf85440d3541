#include "solve/conjugate_gradients.hpp"

#include "core/statistics.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// Continues the fall from the last quarter of the gains but one to the last.
double energy_left(std::span<const double> gains) {
  constexpr double kSlowestFall = 0.9;
  if (gains.size() < 2) {
    return kInfinity;
  }
  const std::size_t window = (gains.size() + 3) / 4;
  const double last = sum(gains.last(window));
  const double before = sum(gains.last(2 * window).first(window));
  const double fall = last < kSlowestFall * before ? last / before : kSlowestFall;
  return last * std::max(fall / (1 - fall), 0.5);
}

}  // namespace

Convergence conjugate_gradients(Context& context, const LinearMap& matrix,
                                const LinearMap& preconditioner, const StoppingRule& rule, View x,
                                View residual) {
  Backend& backend = context.backend;
  const Index steps_unseen = backend.facts().shares_host_memory ? 1 : 10;
  Convergence result{0, false, std::vector(x.rows, 0.0), std::vector(x.rows, kInfinity)};
  std::vector<std::vector<double>> gains(x.rows);
  std::vector<std::pair<Fetch, Fetch>> unseen;

  const auto products = [&](View a, View b) {
    Matrix all(backend, a.rows, a.rows);
    backend.multiply(1, a, Op::plain, b, Op::transposed, 0, all);
    return all;
  };
  const Matrix all_directions(backend, x.rows, x.cols);
  const Matrix all_images(backend, x.rows, x.cols);
  Matrix before(backend, x.rows, x.rows);

  // The first system is the one that needs most accuracy, so it may go on alone.
  for (Index active = x.rows; result.steps < rule.most_steps && !result.converged;) {
    context.monitor.check();
    const View left = residual.row_range(0, active);
    const View direction = all_directions->row_range(0, active);
    const View image = all_images->row_range(0, active);
    preconditioner(left, image);
    Matrix size = products(left, image);
    backend.run(task::StepAlong{size, before, 1, true, image, direction});

    matrix(direction, image);
    const Matrix curvature = products(direction, image);
    backend.run(task::StepAlong{size, curvature, 1, false, direction, x.row_range(0, active)});
    backend.run(task::StepAlong{size, curvature, -1, false, image, left});
    unseen.emplace_back(Fetch(backend, size->diagonal()), Fetch(backend, curvature->diagonal()));
    before = std::move(size);
    if (++result.steps % steps_unseen != 0 && result.steps < rule.most_steps) {
      continue;
    }

    for (auto& [sizes, curvatures] : std::exchange(unseen, {})) {
      const std::vector<double> over = std::move(sizes).take();
      const std::vector<double> under = std::move(curvatures).take();
      if (!std::isfinite(sum(over) + sum(under))) {
        fail(
            "the iterative solver lost the answer to rounding; try a larger --alpha, or --solver "
            "qr");
      }
      for (Index k = 0; k < active; ++k) {
        gains[k].push_back(over[k] > 0 && under[k] > 0 ? over[k] / under[k] * over[k] : 0);
      }
    }
    Index last_open = -1;
    for (Index k = 0; k < active; ++k) {
      result.gained[k] = sum(gains[k]);
      result.remaining[k] = energy_left(gains[k]);
      last_open = result.remaining[k] <= rule.allowed(k, result.gained[k]) ? last_open : k;
    }
    result.converged = last_open < 0 && result.steps >= rule.least_steps;
    active = last_open == 0 ? 1 : active;
  }
  return result;
}

}  // namespace crustmag
