#include "invert/rounds.hpp"

#include "learn/learn.hpp"
#include "learn/noise.hpp"
#include "model/constants.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// The published methods reweight until a round changes their coefficients by under this share.
constexpr double kReweighted = 0.01;
constexpr Index kMostReweightings = 40;

/// How far a solution has moved since the round before. Sources can go on trading strength that the
/// data cannot tell apart, so where there are draws it is the field at the rows that is measured,
/// against its own posterior deviation. Else it is the coefficients, against their size.
class Movement {
 public:
  /// Queues the measurement, for `since_last` to take.
  void note(const WeightedRows& rows, const Solution& now, bool of_field) {
    Backend& backend = rows.rows().backend();
    const View values = of_field ? now.strengths : now.coefficients;
    const Matrix squares(backend, now.misses->rows + 1, 1);
    const View moved = squares->element(0, 0);
    if (before_.empty()) {
      backend.fill(moved, kInfinity);
    } else {
      backend.run(task::AddTo{before_, -1, values});
      backend.add_row_squares(of_field ? rows.predict(before_) : transposed(backend, before_),
                              Op::plain, moved);
    }
    if (of_field) {
      const Index draws = now.misses->rows - 1;
      backend.add_row_squares(now.misses->row_range(1, draws), Op::plain,
                              squares->row_range(1, draws));
    } else {
      backend.add_row_squares(values, Op::transposed, squares->element(1, 0));
    }
    squares_.emplace(backend, squares);
    before_ = copied(backend, values);
  }

  double since_last() {
    const std::vector<double> squares = std::move(*squares_).take();
    return squares[0] > 0 ? std::sqrt(squares[0] / sum(std::span(squares).subspan(1))) : 0;
  }

 private:
  Matrix before_;
  std::optional<Fetch> squares_;
};

/// The design with its Gram matrix, if several solves can share it. The answer's keeps some
/// tolerance in hand, since its error grows as the variances move.
Design ready_for_solves(const Design& design, const Learned& parts, double alpha, bool last) {
  const Problem& problem = design.problem();
  if (problem.settings.prior != Prior::local && parts.changes_rows()) {
    return design;
  }
  return design.with_gram(alpha, last || !parts.changes_rows() ? 0.4 * problem.settings.tolerance
                                                               : problem.round_tolerance());
}

/// What the round after so many others learns. Under noise that is not yet learned, external fields
/// would pass for shifts, and the prior would settle on what that noise hides.
Learned learned_after(Index rounds, Learned parts, const Settings& settings) {
  if (parts.noise && rounds == 0 && settings.noise == Noise::learned) {
    return {.noise = true};
  }
  parts.positions = parts.noise && rounds == 0 ? nullptr : parts.positions;
  return parts;
}

/// Solves and learns until the solution settles.
RoundState settle(RoundState now, const Learned& parts) {
  const Problem& problem = now.design.problem();
  const Settings& settings = problem.settings;
  Equations& equations = *problem.equations;
  const bool local = settings.prior == Prior::local;
  const bool by_evidence = local || (parts.noise && settings.noise == Noise::learned);
  const double settled = by_evidence ? constants::kSettled : kReweighted;
  const Index most =
      settings.rounds.value_or(by_evidence ? constants::kMostRounds : kMostReweightings);
  const Index earlier = now.weights.rounds;
  PlacedWeights weights = place_weights(problem.context.backend, std::move(now.weights));
  Movement movement;

  Index round = 0;
  for (bool last = false; !last;) {
    problem.context.monitor.progress("reweighting",
                                     static_cast<double>(round) / static_cast<double>(most));
    const MonitorScope quiet(problem.context, problem.context.monitor.silent());
    const double trace = now.design.trace();
    {
      const Solution solution =
          equations.round(now.design, now.alpha, by_evidence || parts.positions != nullptr);
      if (parts.changes_rows()) {
        now.design = now.design.without_gram();
      }
      movement.note(now.design.rows(), solution, by_evidence);
      now.alpha =
          learn(now.design, solution, learned_after(earlier + round, parts, settings), weights);
    }
    weights.rest.rounds = ++round;

    // Where all is damped away, nothing is left to settle.
    const double change = movement.since_last();
    weights.rest.converged = change <= settled || square(now.alpha) > trace;
    last = weights.rest.converged || round == most;
    if (parts.changes_rows()) {
      now.design.reweigh(weights);
      now.design = ready_for_solves(now.design, parts, now.alpha, last);
    }

    // Local variances are the slowest to settle, and need no new Gram matrix.
    for (int step = 0; local && now.design.kept_gram() != nullptr && step < constants::kPriorSteps;
         ++step) {
      now.alpha = learn(now.design, equations.round(now.design, now.alpha, false),
                        {.prior = parts.prior}, weights);
    }
  }
  now.weights = weights_on_host(problem.context.backend, weights);
  now.weights.variances = now.design.variances();
  return now;
}

/// The smooth stage of br-l2-l1. A fit at ABIC's own alpha would leave nothing for the second.
RoundState after_first_stage(RoundState now) {
  const Problem& problem = now.design.problem();
  now.weights.first_alpha = now.alpha / problem.settings.alpha_scale();
  now.weights.first_stage = problem.equations->exact_strengths(
      now.design, problem.settings.first_stage_factor * now.alpha);
  now.design = Design(problem, now.weights).with_gram(now.alpha, 0.7 * problem.settings.tolerance);
  return now;
}

std::unique_ptr<AdaptivePrior> adaptive_prior_of(const Problem& problem) {
  Backend& backend = problem.equations->prior_backend();
  if (problem.settings.prior == Prior::local) {
    return make_local_prior(backend, problem.sources.positions, problem.layout, problem.settings);
  }
  return problem.settings.sparse_prior() ? make_sparse_prior(backend) : nullptr;
}

}  // namespace

RoundState run_rounds(const Problem& problem, Weights start, std::optional<double> alpha) {
  const Settings& settings = problem.settings;
  const std::unique_ptr<AdaptivePrior> prior = adaptive_prior_of(problem);
  const std::unique_ptr<PositionSearch> positions =
      settings.navigation == Shifts::none ? nullptr : std::make_unique<PositionSearch>(problem);
  Learned parts{
      .noise = settings.learns_noise(), .positions = positions.get(), .prior = prior.get()};
  if (settings.noise == Noise::learned && start.noise.blocks.empty()) {
    start.noise = first_noise(problem.rows, settings);
  }

  Design design(problem, start);
  design = ready_for_solves(design, parts, alpha ? *alpha : design.usual_alpha(), false);
  alpha = alpha ? *alpha : problem.equations->least_abic(design).alpha;
  RoundState now{std::move(start), std::move(design), *alpha};
  if (settings.prior != Prior::br_l2_l1) {
    return settle(std::move(now), parts);
  }

  // The sparse stage keeps the first one's rows: weights of its own lead it into the noise.
  if (parts.changes_rows()) {
    parts.prior = nullptr;
    now = settle(std::move(now), parts);
    now.alpha = problem.equations->least_abic(now.design).alpha;
  }
  return settle(after_first_stage(std::move(now)), {.prior = prior.get()});
}

}  // namespace crustmag
