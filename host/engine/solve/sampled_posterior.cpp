#include "solve/sampled_posterior.hpp"

#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// A deviation from n draws is out by 1 / sqrt(2 n) of itself: from 14% to 9%.
constexpr Index kFewestDraws = 24;
constexpr Index kMostDraws = 64;
constexpr Index kAffordableValues = 10'000'000;  // Rows times draws.

/// A draw may leave this energy for each effective parameter: its stripes are then nearly whole.
constexpr double kDrawEnergy = 1e-3;

/// Other solves leave this share of their answer's energy.
constexpr double kEnergyShare = 1e-8;

std::vector<std::vector<double>> columns_on_host(Backend& backend, View matrix) {
  std::vector<std::vector<double>> columns;
  for (Index k = 0; k < matrix.cols; ++k) {
    columns.push_back(to_host(backend, matrix.col_range(k, 1)));
  }
  return columns;
}

}  // namespace

Matrix SampledPosterior::in_batches(Index count,
                                    const std::function<void(Index, View)>& solve) const {
  Context& context = design_.context();
  const Index at_once = std::min(3 * solver_.width(), task::kMostVectors);
  Matrix result(context.backend, design_.size(), count);
  for (Index first = 0; first < count; first += at_once) {
    context.monitor.progress("draws", task::real(first) / task::real(count));
    const Matrix x(context.backend, std::min(at_once, count - first), design_.size());
    solve(first, x);
    context.backend.copy(x, Op::transposed, result->col_range(first, x->rows));
  }
  return result;
}

Matrix SampledPosterior::drawn(Index count, std::uint64_t seed) const {
  const double energy = kDrawEnergy * std::max(fit_.effective_parameters, 1.0);
  return in_batches(count, [&](Index first, View x) {
    solver_.warn_unless(solver_.draw(design_, alpha_, seed, first, energy, x), "the uncertainty");
  });
}

Index SampledPosterior::draws_at_hand() const {
  return std::clamp(kAffordableValues / design_.problem().rows.size() / 8 * 8, kFewestDraws,
                    kMostDraws);
}

const std::vector<std::vector<double>>& SampledPosterior::draws() {
  if (draws_.empty()) {
    draws_ = columns_on_host(design_.context().backend, drawn(draws_at_hand(), 0));
  }
  return draws_;
}

Matrix SampledPosterior::strength_errors(Index count, std::uint64_t seed) {
  if (seed != 0 || count > std::ssize(draws_)) {
    return drawn(count, seed);
  }
  Backend& backend = design_.context().backend;
  Matrix result(backend, design_.size(), count);
  for (Index k = 0; k < count; ++k) {
    backend.upload(draws_[k].data(), result->col_range(k, 1));
  }
  return result;
}

std::vector<double> SampledPosterior::variances(const Stations& stations, const Basis* twin) {
  constexpr Index kPointsAtOnce = 1 << 18;
  Context& context = design_.context();
  Backend& backend = context.backend;
  const Index count = std::ssize(draws());
  const SourceSet sources = twin != nullptr ? fit_.sources.twin() : fit_.sources;
  const Matrix strengths(backend, count, design_.size());
  for (Index k = 0; k < count; ++k) {
    backend.copy(row_of(backend, twin != nullptr ? twin->strengths(draws_[k]) : draws_[k]),
                 Op::plain, strengths->row_range(k, 1));
  }

  const Matrix squares(backend, stations.points.cols * stations.components(), 1);
  for (Index first = 0; first < stations.points.cols; first += kPointsAtOnce) {
    context.monitor.progress("uncertainty", task::real(first) / task::real(stations.points.cols));
    const Stations some =
        stations.part(first, std::min(kPointsAtOnce, stations.points.cols - first));
    FastProduct product(backend, sources, some.positions, FastProduct::Purpose::solving);
    const Matrix fields(backend, 8, some.points.cols * some.components());
    for (Index k = 0; k < count; k += fields->rows) {
      product.apply(strengths->row_range(k, fields->rows), some.axes, fields);
      backend.add_row_squares(fields, Op::transposed,
                              squares->row_range(first * some.components(), fields->cols));
    }
  }
  std::vector<double> result = to_host(backend, squares);
  std::ranges::for_each(result, [&](double& value) { value /= task::real(count); });
  return result;
}

Matrix SampledPosterior::covariance_times(View vectors) {
  return in_batches(vectors.cols, [&](Index first, View x) {
    const Matrix b = transposed(design_.context().backend, vectors.col_range(first, x.rows));
    solver_.warn_unless(solver_.solve(design_, alpha_, {.b = b}, {.share = kEnergyShare}, x),
                        "the uncertainty");
  });
}

std::vector<std::vector<double>> SampledPosterior::recover(
    std::span<const std::vector<double>> measurements, double noise, Index seed) {
  Backend& backend = design_.context().backend;
  const Matrix data =
      transposed(backend, filtered_measurements(design_, measurements, noise, seed));
  return columns_on_host(
      backend, in_batches(data->rows, [&](Index first, View x) {
        const auto add_data = [&](View y, Index column) {
          backend.run(task::AddTo{y, 1, data->block(first, column, y.rows, y.cols)});
        };
        solver_.warn_unless(
            solver_.solve(design_, alpha_, {.add_data = add_data}, {.share = kEnergyShare}, x),
            "the recovered pattern");
      }));
}

}  // namespace crustmag
