#include "solve/iterative_search.hpp"

#include <boost/math/tools/minima.hpp>

#include "solve/equations.hpp"
#include "solve/solver.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

constexpr std::uint64_t kProbeSeed = 0x61626963;

/// Neighbouring alphas of the ladder are at most this factor apart. A point of a sweep is within
/// the next factor of one, and the minimum of a search within the last.
constexpr double kWidestRung = 10;
constexpr double kNearSweep = 1.4;
constexpr double kNearMinimum = 1.08;

/// A rough rung's solves may leave this share of what they gain, and the last may have this share
/// of the first one's effective parameters.
constexpr double kRoughShare = 0.01;

/// The cubics between rungs are out by less than this share of what they correct.
constexpr double kCorrectionError = 0.2;

/// Above this times |H| the damping has erased the model.
constexpr double kErasingAlpha = 1e2;

}  // namespace

// The log-determinant's standard error is about sqrt(8 sources / probes), and what the solves leave
// adds up over some ten e-folds of alpha^2 to less than that.
IterativeSearch::IterativeSearch(IterativeSolver& solver, Design design,
                                 std::function<Matrix()> start)
    : design_(std::move(design)),
      solver_(solver),
      start_(std::move(start)),
      backend_(design_.context().backend),
      probes_(solver_.width() - 1),
      energy_(0.15 * std::sqrt(task::real(design_.size()) / task::real(probes_))),
      projections_(1 + probes_) {}

bool IterativeSearch::visit(double alpha, double near) {
  if (std::ranges::any_of(rungs_, [&](const Rung& rung) {
        return !rung.rough && rung.alpha < near * alpha && alpha < near * rung.alpha;
      })) {
    return false;
  }
  add_rung(alpha, false);
  return true;
}

void IterativeSearch::add_rung(double alpha, bool rough) {
  design_.context().monitor.progress("ABIC", 1 - std::pow(0.75, std::ssize(rungs_)));
  const Index size = design_.size();
  std::vector<double> guesses(size * (1 + probes_));
  for (Index k = 0; k <= probes_; ++k) {
    projections_[k].solve(square(alpha), std::span(guesses).subspan(k * size, size));
  }
  const Matrix x = transposed(backend_, Matrix(backend_, size, guesses));
  if (rungs_.empty()) {
    sides_ = Matrix(backend_, 1 + probes_, size);
    solver_.prior_probes(design_, 1, kProbeSeed, 0, sides_->row_range(1, probes_));
    host_sides_ = to_host(backend_, transposed(backend_, sides_));
    backend_.copy(start_(), Op::plain, x->row_range(0, 1));
  }

  const double share = rough ? kRoughShare : 0;
  const Convergence result = solver_.solve(design_, alpha, {true, {}, sides_},
                                           {energy_, energy_ / square(alpha), share}, x);
  if (converged_) {
    solver_.warn_unless(result, "ABIC");
    converged_ = result.converged;
  }
  extend(x);
  const double left = sum(std::span(result.remaining).subspan(1)) / task::real(probes_);
  rungs_.insert(std::ranges::upper_bound(rungs_, alpha, {}, &Rung::alpha),
                {alpha, rough, result.remaining[0], std::max(energy_, square(alpha) * left)});
}

void IterativeSearch::extend(View answers) {
  const Index size = design_.size();
  const auto columns = [&](View rows) { return to_host(backend_, transposed(backend_, rows)); };
  const auto column = [&](std::vector<double>& all, Index k) {
    return std::span(all).subspan(k * size, size);
  };
  std::vector<double> x = columns(answers);
  std::vector<double> px = columns(solver_.prior_times(design_, 1, answers));
  std::vector<double> lengths;
  for (Index k = 0; k <= probes_; ++k) {
    lengths.push_back(projections_[k].orthonormalise(column(x, k), column(px, k)));
  }

  const Matrix images(backend_, 1 + probes_, size);
  solver_.residual(design_, 0, {}, transposed(backend_, Matrix(backend_, size, x)), images);
  std::vector<double> nx = columns(images);
  std::ranges::transform(nx, nx.begin(), std::negate());

  // The objective is a small difference of large terms. Rebuilding those from the misfit and the
  // gradient at the first answer makes the products' rounding cancel.
  if (projections_.front().empty()) {
    const View gradient = images->row_range(0, 1);
    const Matrix misfit = solver_.residual(design_, 0, {true}, answers.row_range(0, 1), gradient);
    const std::vector<double> g = to_host(backend_, gradient);
    std::ranges::transform(g, column(nx, 0), host_sides_.begin(),
                           [&](double own, double image) { return own + lengths[0] * image; });
    data_squares_ = to_host(backend_, misfit).front() +
                    lengths[0] * (dot(column(x, 0), g) + dot(column(x, 0), column(host_sides_, 0)));
  }
  for (Index k = 0; k <= probes_; ++k) {
    if (lengths[k] > 0) {
      projections_[k].add(column(x, k), column(px, k), column(nx, k), column(host_sides_, k));
    }
  }
}

// The log-determinant is the integral of the effective parameters over log alpha^2, from here up.
void IterativeSearch::complete_ladder() {
  for (std::size_t k = 0; k < rungs_.size(); ++k) {
    const double alpha = rungs_[k].alpha;
    if (k + 1 < rungs_.size()
            ? rungs_[k + 1].alpha > 1.5 * kWidestRung * alpha
            : effective_parameters(alpha) >
                  std::max(4 * energy_, kRoughShare * effective_parameters(rungs_[0].alpha))) {
      add_rung(kWidestRung * alpha, true);
    }
  }
}

double IterativeSearch::trace_of(const std::function<double(double)>& f) const {
  double total = 0;
  for (Index k = 1; k <= probes_; ++k) {
    total += projections_[k].integrate(f);
  }
  return total / task::real(probes_);
}

double IterativeSearch::effective_parameters(double alpha) const {
  return trace_of([&](double value) { return value / (value + square(alpha)); });
}

// The projections have the effective parameters and their slope right at each rung, but too many
// between two. There a cubic in log alpha^2 takes their place, in the integral from `alpha` up.
double IterativeSearch::ladder_correction(double alpha) const {
  const auto slope = [&](double at) {
    return -trace_of([&](double value) { return value * square(at / (value + square(at))); });
  };
  double correction = 0;
  for (std::size_t k = 1; k < rungs_.size(); ++k) {
    const double low = rungs_[k - 1].alpha;
    const double high = rungs_[k].alpha;
    if (const double from = std::max(alpha, low); from < high) {
      const double width = 2 * std::log(high / low);
      const double s = 2 * std::log(high / from) / width;
      const double ends =
          effective_parameters(high) * s +
          (effective_parameters(low) - effective_parameters(high)) * s * s * s * (1 - s / 2);
      const double slopes =
          slope(low) * s * s * s * (4 - 3 * s) - slope(high) * s * s * (6 - 8 * s + 3 * s * s);
      correction += width * (ends + width * slopes / 12) - trace_of([&](double value) {
                      return std::log1p(value / square(from)) - std::log1p(value / square(high));
                    });
    }
  }
  return correction;
}

double IterativeSearch::left_unsolved(double alpha, double objective) const {
  double of_determinant = 0;
  double below = alpha;
  for (const Rung& rung : rungs_) {
    of_determinant += 2 * rung.parameters * std::log(std::max(rung.alpha / below, 1.0));
    below = std::max(below, rung.alpha);
  }

  // The first rung above alpha answers for the objective or, if that is too far, the one below.
  auto near = std::ranges::upper_bound(rungs_, alpha, {}, &Rung::alpha);
  if (near != rungs_.begin() &&
      (near == rungs_.end() || near->alpha >= kWidestRung * alpha / kNearSweep)) {
    --near;
  }
  return of_determinant + std::max(energy_, design_.rows().count() * near->objective / objective);
}

AbicPoint IterativeSearch::point_at(double alpha) const {
  const auto logarithm = [&](double value) { return std::log1p(value / square(alpha)); };
  const double fitted =
      projections_.front().integrate([&](double value) { return 1 / (value + square(alpha)); });
  const double correction = ladder_correction(alpha);
  const Terms terms{trace_of(logarithm) + correction,
                    std::max(data_squares_ - fitted, 1e-14 * data_squares_)};

  const double variance =
      2 * trace_of([&](double value) { return square(logarithm(value)); }) / task::real(probes_);
  const double unsolved = left_unsolved(alpha, terms.objective);
  return {alpha, abic_of(terms, design_.rows()),
          3 * std::sqrt(variance) + unsolved + kCorrectionError * std::abs(correction),
          terms.objective};
}

std::vector<AbicPoint> IterativeSearch::sweep(std::span<const double> alphas) {
  if (const double least = IterativeSolver::least_alpha(design_); alphas.front() < least) {
    refuse(
        "an alpha is {:.2g} times too small for the iterative solver; raise it, leave it out so "
        "that ABIC chooses, or use --solver qr",
        least / alphas.front());
  }
  for (const double alpha : alphas) {
    visit(alpha, kNearSweep);
  }
  complete_ladder();
  std::vector<AbicPoint> curve;
  for (const double alpha : alphas) {
    curve.push_back(point_at(alpha));
  }
  return curve;
}

double IterativeSearch::best_alpha(double least, double most) const {
  const auto abic = [&](double x) { return point_at(std::exp(x)).abic; };
  const std::vector<double> scan = linspace(std::log(least), std::log(most), 100);
  const auto best = std::ranges::min_element(scan, {}, abic);
  if (best == scan.begin() || best + 1 == scan.end()) {
    return best == scan.begin() ? least : most;
  }
  const auto near_best = [&](double x) { return abic(*best + x); };
  return std::exp(*best + boost::math::tools::brent_find_minima(near_best, best[-1] - *best,
                                                                best[1] - *best, 16)
                              .first);
}

std::vector<AbicPoint> IterativeSearch::search(std::optional<double> guess, bool /*stay_normal*/) {
  const double least = IterativeSolver::least_alpha(design_);
  const double most = kErasingAlpha * std::sqrt(design_.trace());
  double alpha = std::clamp(guess ? *guess : design_.problem().equations->least_abic(design_).alpha,
                            least, most);
  visit(alpha, kNearMinimum);
  do {
    complete_ladder();
    alpha = best_alpha(std::max(least, rungs_.front().alpha / 3), most);
  } while (visit(alpha, kNearMinimum));
  edge_ = alpha == least ? Edge::least : (alpha == most ? Edge::most : Edge::none);

  std::vector<AbicPoint> curve;
  for (int k = -1; k <= 10; ++k) {
    if (const double own = alpha * std::pow(10.0, k / 10.0); own >= least && own <= most) {
      curve.push_back(point_at(own));
    }
  }
  return curve;
}

Solved IterativeSearch::solve(const AbicPoint& point) {
  std::vector<double> guess(design_.size());
  projections_.front().solve(square(point.alpha), guess);
  const Matrix x = row_of(backend_, guess);
  const bool converged = solver_.finish(design_, point.alpha, x);
  return {to_host(backend_, x),
          effective_parameters(point.alpha),
          {},
          name_of(SolverKind::iterative),
          design_.size(),
          0,
          converged && converged_};
}

}  // namespace crustmag
