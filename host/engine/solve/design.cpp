#include "solve/design.hpp"

#include <algorithm>

#include "solve/equations.hpp"
#include "solve/probes.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

constexpr double kSingleRounding = 2e-7;
constexpr double kDoubleRounding = 2.2e-16;

/// Bounds the relative error of a kernel that takes a shortcut.
constexpr double kShortcutError = 3e-7;

/// Mixed precision may use this much error in ABIC even when no column may be dropped.
constexpr double kLeastMixedTolerance = 0.01;

}  // namespace

Design::Design(const Problem& problem, const PlacedWeights& weights)
    : problem_(&problem),
      rows_(std::make_shared<WeightedRows>(problem.rows, problem.sources, problem.settings,
                                           weights)) {
  *this = with_variances(weights.rest.variances);
}

void Design::reweigh(const PlacedWeights& weights) {
  rows_.reset();
  gram_.reset();
  ranking_.reset();
  trace_.reset();
  rows_ = std::make_shared<WeightedRows>(problem_->rows, problem_->sources, problem_->settings,
                                         weights);
}

Design Design::with_gram(double alpha, double tolerance) const {
  const Problem& problem = *problem_;
  if (!problem.equations->are_formed() || problem.basis->is_graded() ||
      problem.room() < 4 * matrix_bytes(1 + size(), 1 + size())) {
    return *this;
  }
  problem.require_room(3 * matrix_bytes(1 + size(), 1 + size()), size());
  const auto all = problem.basis->columns(indices_below(size()), std::vector(size(), 1.0));
  std::vector<double> importance(size());
  std::ranges::transform(deviations(), importance.begin(), square);
  const Compression compression =
      compress(problem, *rows_, *all, importance, slack_at(alpha, tolerance));

  Matrix matrix = gram_of(problem, *rows_, *all, size(), exact_plan(), compression);
  Backend& backend = context().backend;
  backend.mirror(matrix, Triangle::lower);
  Fetch diagonal(backend, matrix->block(1, 1, size(), size()).diagonal());
  std::vector<double> errors =
      Fetch(backend, tolerance < kRoundTolerance ? compression.errors : View{}).take();
  errors.resize(size());
  Design other = *this;
  other.gram_ = std::make_shared<KeptGram>(
      KeptGram{std::move(matrix), std::move(diagonal).take(), std::move(errors)});
  other.ranking_.reset();
  other.trace_.reset();
  return other;
}

Design Design::without_gram() const {
  trace();
  Design other = *this;
  other.gram_.reset();
  return other;
}

Design Design::with_variances(Matrix variances) const {
  Backend& backend = problem_->equations->prior_backend();
  Matrix deviations = copied(backend, problem_->basis_deviations);
  if (!variances.empty()) {
    backend.run(task::Power{variances, 0.5, 1, deviations});
    backend.run(task::Multiply{deviations, problem_->basis_deviations});
  }
  Design other = *this;
  other.prior_ =
      std::make_shared<Variances>(Variances{std::move(variances), std::move(deviations), {}});
  other.ranking_.reset();
  other.trace_.reset();
  return other;
}

Design Design::with_variances(std::span<const double> variances) const {
  return with_variances(
      variances.empty() ? Matrix() : row_of(problem_->equations->prior_backend(), variances));
}

std::vector<double> Design::variances() const {
  return Fetch(problem_->equations->prior_backend(), prior_->values).take();
}

const std::vector<double>& Design::deviations() const {
  if (prior_->on_host.empty()) {
    prior_->on_host = to_host(problem_->equations->prior_backend(), prior_->deviations);
  }
  return prior_->on_host;
}

double Design::stationary_alpha(View seen) const {
  Backend& backend = problem_->equations->prior_backend();
  const Matrix standardised = copied(backend, seen.row_range(0, 1));
  const Matrix sums(backend, 2, 1);
  backend.run(task::Divide{standardised, placed_deviations()});
  backend.add_row_squares(standardised, Op::plain, sums->element(0, 0));
  add_row_sums(backend, seen.row_range(1, 1), sums->element(1, 0));
  const std::vector<double> both = to_host(backend, sums);
  return std::sqrt(both[1] / both[0]);
}

double Design::trace() const {
  if (!trace_) {
    trace_ = problem_->equations->trace_of(*this);
  }
  return *trace_;
}

std::unique_ptr<Columns> Design::columns(std::span<const Index> chosen, const Basis* basis) const {
  std::vector<double> scales(chosen.size());
  std::ranges::transform(chosen, scales.begin(), [&](Index j) { return deviations()[j]; });
  return (basis != nullptr ? basis : problem_->basis.get())->columns(chosen, scales);
}

std::vector<double> Design::estimated_squares() const {
  constexpr Index kAtOnce = 16;
  Backend& backend = context().backend;
  const std::unique_ptr<Columns> all = columns(indices_below(size()));
  const Probes probes(*rows_, problem_->basis->is_graded() ? 160 : 48,
                      norm(problem_->sources.positions.front()));
  const Stations stations = probes.stations();
  const Matrix squares(backend, size(), 1);
  const Matrix buffer(backend, size(), kAtOnce * stations.components());
  for (Index first = 0; first < stations.points.cols; first += kAtOnce) {
    const Stations some = stations.part(first, std::min(kAtOnce, stations.points.cols - first));
    const View block = buffer->col_range(0, some.points.cols * some.components());
    all->kernel(some, {}, block);
    backend.add_row_squares(block, Op::plain, squares);
  }
  return to_host(backend, squares);
}

const Design::Ranking& Design::ranked() const {
  if (ranking_) {
    return *ranking_;
  }
  const StageTimer timer(context().times, "ranking");
  std::vector<double> squares = gram_ ? gram_->diagonal : estimated_squares();
  Ranking made{indices_below(size()), std::vector<double>(size() + 1)};
  rows_->totals();  // Rows that are refused have no ranking.
  for (Index j = 0; gram_ && j < size(); ++j) {
    squares[j] *= square(deviations()[j]);
  }
  std::ranges::stable_sort(made.order, std::greater(), [&](Index j) { return squares[j]; });
  for (Index k = size() - 1; k >= 0; --k) {
    made.tails[k] = made.tails[k + 1] + squares[made.order[k]];
  }
  return *(ranking_ = std::make_shared<Ranking>(std::move(made)));
}

// Bundles have most of the tolerance.
double Design::slack_at(double alpha, double tolerance) const {
  return problem_->bundles.empty() ? 0 : 0.7 * tolerance * alpha / kBundleShare;
}

Plan Design::plan_for(double alpha, double tolerance, double truncation_share) const {
  const std::vector<double>& tails = ranked().tails;
  const auto first_within = [&](double most) {
    return std::ranges::partition_point(tails, [&](double t) { return t > most; }) - tails.begin();
  };
  const double shortcut_error = 2 * kShortcutError * std::sqrt(trace()) / alpha;
  Plan plan = exact_plan();
  plan.slack = slack_at(alpha, tolerance);
  tolerance -= kBundleShare * plan.slack / alpha;

  // Only these two kinds of ranking are good column by column.
  if (tolerance > 0 && (problem_->basis->is_graded() || gram_)) {
    plan.kept = std::max<Index>(first_within(0.98 * tolerance * square(alpha) / truncation_share),
                                std::min<Index>(size(), 32));
    plan.shortcuts.quadrature = problem_->basis->is_graded() && shortcut_error < tolerance;
  }

  plan.strong = plan.kept;
  const double allowed = 0.05 * std::max(tolerance, kLeastMixedTolerance);
  if (problem_->settings.precision == Precision::mixed &&
      problem_->room() > 2 * matrix_bytes(plan.kept, plan.kept)) {
    plan.strong = std::min(plan.kept, first_within(allowed * square(alpha) / kSingleRounding));
    plan.shortcuts.arithmetic =
        shortcut_error < 10 * allowed ? Arithmetic::single : Arithmetic::full;
  }
  return plan;
}

Plan Design::rough_plan() const {
  const Index visible = problem_->visible_columns();
  if (!problem_->basis->is_graded() || 2 * visible > size()) {
    Plan plan = plan_for(1e-2 * std::sqrt(trace()), 0);
    plan.slack = gram_ ? kInfinity : slack_at(usual_alpha(), 1);
    return plan;
  }
  return {visible, visible, {.quadrature = true}, slack_at(usual_alpha(), 1)};
}

ErrorBudget Design::errors_of(const Plan& plan, double alpha, double truncation_share) const {
  return {truncation_share * tail(plan.kept) / square(alpha), 0,
          kSingleRounding * (tail(plan.strong) - tail(plan.kept)) / square(alpha)};
}

double Design::least_alpha(double error) const {
  // A dense basis applied after the Gram product magnifies its rounding by its condition squared.
  const double growth =
      problem_->basis->is_dense() ? std::exp(9 * std::min(problem_->burial(), 1.5)) : 1;
  return std::sqrt(growth * kDoubleRounding * trace() / error);
}

double Design::rounding_at(double alpha, double objective) const {
  if (!(objective > 0)) {
    return kInfinity;
  }
  return square(least_alpha(1) / alpha) +
         16 * kDoubleRounding * rows_->count() * rows_->data_squares() / objective;
}

}  // namespace crustmag
