#include "learn/learn.hpp"

#include "learn/noise.hpp"
#include "learn/robust.hpp"
#include "model/constants.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// The published methods' weights are the host's work.
PlacedNoise reweighed(const Design& design, const PlacedNoise& before, const Solution& solution) {
  const Problem& problem = design.problem();
  Backend& backend = problem.context.backend;
  Fetch values(backend, solution.residual());
  Fetch resolution(backend, solution.resolution);
  const std::vector<BlockFilter> filters = make_filters(
      problem.rows, joint_trend(problem.rows, problem.settings), noise_on_host(backend, before));
  const std::vector<double> residual = std::move(values).take();
  const double effective = sum(std::move(resolution).take());
  return place_noise(backend, problem.settings.noise == Noise::tukey
                                  ? weigh_by_tukey(problem.rows, filters, residual, effective)
                                  : scale_by_kind(problem.rows, filters, residual));
}

/// The terms of the passes that are learned on the back end.
struct PassUpdates {
  std::optional<NoiseUpdate> noise;
  std::optional<PositionUpdate> positions;
};

PassUpdates update_passes(const Design& design, const Solution& solution, const Learned& parts,
                          const PlacedWeights& weights) {
  const Problem& problem = design.problem();
  const bool noise = parts.noise && problem.settings.noise == Noise::learned;
  PassUpdates updates;
  if (!noise && parts.positions == nullptr) {
    return updates;
  }

  PassTable table(problem.rows, problem.settings, design.rows().stations().axes, solution.misses,
                  solution.deviation);
  if (parts.positions != nullptr) {
    const StageTimer timer(problem.context.times, "positions");
    table.add_navigation(
        design.rows().slopes(solution.strengths, parts.positions->axes, solution.predicted),
        solution.predicted, weights.navigation.passes);
  }
  const Array<VectorDeviations> no_vectors(problem.context.backend, 1);
  if (noise) {
    const StageTimer timer(problem.context.times, "noise");
    updates.noise.emplace(table, weights.noise, constants::kInnerSteps);
  } else {
    table.whiten(weights.noise, 0);
  }
  if (parts.positions != nullptr) {
    updates.positions.emplace(*parts.positions, table,
                              noise ? updates.noise->vectors() : no_vectors, solution.strengths);
  }
  return updates;
}

}  // namespace

double learn(Design& design, const Solution& solution, const Learned& parts,
             PlacedWeights& weights) {
  const Problem& problem = design.problem();
  Backend& backend = problem.context.backend;
  PassUpdates updates = update_passes(design, solution, parts, weights);
  Backend& there = problem.equations->prior_backend();
  Matrix seen = solution.seen(backend);
  Fetch crossing(backend, &there == &backend ? View{} : seen);
  double deviation = Fetch(backend, solution.deviation).take().front();

  if (updates.positions) {
    weights.navigation = std::move(*updates.positions).take();
  }
  if (parts.noise) {
    weights.noise = updates.noise ? std::move(*updates.noise).take(deviation)
                                  : reweighed(design, weights.noise, solution);
    deviation = weights.noise.unit;
  }
  if (parts.changes_rows()) {
    weights.navigation.overall.noise_deviation = deviation;
  }

  const StageTimer timer(problem.context.times, "prior");
  if (&there != &backend) {
    seen = Matrix(there, seen->rows, std::move(crossing).take());
  }
  const double most = 1e2 * std::sqrt(design.trace());
  if (parts.prior != nullptr) {
    const Matrix standardised = copied(there, seen);
    there.run(task::Divide{standardised->row_range(0, 1), problem.basis_deviations});
    design = design.with_variances(parts.prior->variances(standardised));
  }
  const double alpha = deviation * design.stationary_alpha(seen);
  return std::isfinite(alpha) && alpha > 0 ? std::min(alpha, most) : solution.alpha;
}

}  // namespace crustmag
