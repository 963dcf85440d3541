#include "learn/positions.hpp"

#include "core/statistics.hpp"
#include "model/constants.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// Seconds over which shifts may be shared: not at all, for some orbits, or for a day.
constexpr std::array kMemories{0.0, 2e4, 1e5};

/// Zero, and then values that rise by `ratio` to `most`, over two decades.
std::vector<double> ladder(double most, double ratio) {
  std::vector<double> values{0};
  for (auto rung = static_cast<int>(std::log(100) / std::log(ratio)); rung >= 0; --rung) {
    values.push_back(most * std::pow(ratio, -rung));
  }
  return values;
}

/// The priors that are tried for one kind of error. Clocks move passes only along their tracks.
PositionSearch::Candidates candidates_for(const Problem& problem, Index kind) {
  const bool gain = kind == task::kGain;
  const bool asked = !gain && problem.settings.navigation != Shifts::automatic;
  const double altitude = std::min(problem.layout.altitude, constants::kMostOrbitAltitude);
  const std::vector<double> none{0};
  const std::vector<double> spreads =
      gain ? ladder(0.3, 2) : ladder(altitude * constants::kMostSpreads.at(kind), 1.25);
  const std::vector<double> offsets = gain ? spreads : (kind == 0 ? ladder(altitude, 1.6) : none);

  std::vector<task::ShiftChain> chains;
  std::vector<task::Hypothesis> hypotheses;
  for (const double spread : std::span(spreads).subspan(asked ? 1 : 0)) {
    for (const double memory : std::span(kMemories).first(gain || spread == 0 ? 1 : 3)) {
      for (const double offset : offsets) {
        for (const double drift : kind == 0 ? offsets : none) {
          const auto terms = std::ranges::count_if(
              std::array{gain ? 0 : spread, memory, offset, drift}, [](double v) { return v > 0; });
          const double penalty = constants::kFirstTermEvidence +
                                 constants::kFurtherTermEvidence * static_cast<double>(terms - 1);
          hypotheses.push_back({std::ssize(chains), offset, drift, terms > 0 ? penalty : 0, {}});
        }
      }
      chains.push_back({spread, memory, constants::kOwnShiftShare});
    }
  }
  return {kind, {problem.context.backend, chains}, {problem.context.backend, hypotheses}};
}

/// Mission after mission, in the order of time.
std::vector<task::PassRecord> passes_in_order(const Rows& rows) {
  std::vector<task::PassRecord> passes;
  for (Index s = 0; s < std::ssize(rows.strips); ++s) {
    const Strip& strip = rows.strips[s];
    if (!passes.empty() && passes.back().pass == strip.pass) {
      ++passes.back().strips;
      continue;
    }
    const Index middle = strip.first + strip.count / 2;
    const double days = (strip.time + rows.points[middle].clock) / kSecondsPerDay;
    const Vec3d step = rows.positions[middle] - rows.positions[std::max(middle - 1, strip.first)];
    passes.push_back({strip.pass, s, 1, strip.time,
                      std::isnan(days) ? 0 : days - std::floor(days) - 0.5,
                      norm(step) > 0 ? unit(step) : step});
  }
  std::ranges::stable_sort(passes, {}, [&](const task::PassRecord& pass) {
    return std::pair{rows.strips[pass.first_strip].mission_number, std::fmin(pass.time, kInfinity)};
  });
  return passes;
}

std::vector<MissionErrors> missions_of(const Rows& rows, std::span<const task::PassRecord> passes) {
  std::vector<MissionErrors> missions;
  double km = 0;
  double seconds = 0;
  for (const task::PassRecord& pass : passes) {
    const Strip& strip = rows.strips[pass.first_strip];
    if (strip.mission_number >= std::ssize(missions)) {
      missions.emplace_back().start = pass.time;
      km = seconds = 0;
    }
    for (Index point = strip.first + 1; point < strip.first + strip.count; ++point) {
      km += norm(rows.positions[point] - rows.positions[point - 1]);
    }
    seconds += std::isnan(pass.time) ? kMissing : rows.points[strip.first + strip.count - 1].clock;
    missions.back().end = pass.time;
    missions.back().speed = km / seconds;
    ++missions.back().passes;
  }
  return missions;
}

std::vector<task::Stretch> stretches_of(std::span<const MissionErrors> missions) {
  std::vector<task::Stretch> stretches;
  for (Index mission = 0, before = 0; mission < std::ssize(missions);
       before += missions[mission++].passes) {
    for (Index first = 0; first < missions[mission].passes; first += task::kChainReach) {
      stretches.push_back({mission, before, first});
    }
  }
  return stretches;
}

Vec3d shift_axes(const Problem& problem) {
  const Shifts wanted = problem.settings.navigation;
  const bool upward =
      wanted == Shifts::full || problem.rows.size() > constants::kRowsForHeights * problem.size();
  return wanted == Shifts::along ? Vec3d{1, 0, 0} : Vec3d{1, 1, upward ? 1.0 : 0};
}

}  // namespace

PositionSearch::PositionSearch(const Problem& problem)
    : axes(shift_axes(problem)), longest_step(constants::kLongestStep * problem.layout.altitude) {
  Backend& backend = problem.context.backend;
  const std::vector<task::PassRecord> ordered = passes_in_order(problem.rows);
  const std::vector<MissionErrors> known = missions_of(problem.rows, ordered);
  passes = {backend, ordered};
  missions = {backend, known};
  stretches = {backend, stretches_of(known)};
  for (Index kind = 0; kind <= task::kGain; ++kind) {
    if (kind == task::kGain ? known.size() > 1 && problem.settings.noise == Noise::learned
                            : component(axes, kind) > 0) {
      candidates.push_back(candidates_for(problem, kind));
    }
  }
}

PositionUpdate::PositionUpdate(const PositionSearch& search, const PassTable& table,
                               task::Span<VectorDeviations> vectors, View strengths) {
  Backend& backend = table.rows().backend();
  const StageTimer timer(backend.clock(), "positions");
  const Array<task::PassRecord>& passes = search.passes;
  const Array<task::Stretch>& stretches = search.stretches;
  const Index count = passes.size();
  const Array<MissionErrors> missions = search.missions.copy(backend);
  const Array<task::PseudoObservation> seen(backend, (task::kGain + 1) * count);
  const Array<task::NavigationSummary> summary(backend, 1);
  next_ = {{backend, count}, copied(backend, strengths), {}};

  backend.run(task::ObserveErrors{table.products(), vectors, passes, seen});
  const Matrix by_sight(backend, 2, count);
  backend.run(task::RankPasses{seen, by_sight});
  task::fold(backend, task::KeepLeast{by_sight}, count);
  backend.run(task::FindSides{{seen, by_sight}, passes, summary});
  for (const auto& [kind, chains, unjudged] : search.candidates) {
    const Array<task::Hypothesis> hypotheses = unjudged.copy(backend);
    const Array<task::ChainSums> sums(backend, chains.size() * missions.size());
    const Array<task::ChainSums> parts(backend, chains.size() * stretches.size());
    const task::Missions all{missions, stretches, seen.part(kind * count, count), chains, sums};
    backend.run(task::SumChains{all, parts});
    backend.run(task::AddStretches{{all, parts}});

    const Matrix ranks(backend, 2, hypotheses.size());
    const double rebate = constants::kFirstTermEvidence - constants::kFurtherTermEvidence;
    backend.run(
        task::JudgeHypotheses{all, hypotheses, ranks, summary, kind == task::kGain ? 0 : rebate});
    task::fold(backend, task::KeepLeast{ranks}, ranks->cols);
    const task::BestHypothesis best{all, hypotheses, ranks, kind};
    backend.run(task::AdoptHypothesis{best, summary});
    backend.run(task::ShiftPasses{best, passes, next_.passes});
  }
  backend.run(task::LimitSteps{table.products().shifts, next_.passes, search.longest_step});
  summary_.emplace(backend, summary);
  missions_.emplace(backend, missions);
}

PlacedNavigation PositionUpdate::take() && {
  const task::NavigationSummary summary = std::move(*summary_).take().front();
  const auto shifts = [](const double* values) { return Vec3d{values[0], values[1], values[2]}; };
  if (largest_magnitude(summary.common_deviation) == 0) {
    next_ = {};
  }
  Navigation& overall = next_.overall;
  overall.spread = shifts(summary.spread);
  overall.memory = summary.memory;
  overall.placement = shifts(summary.common_deviation);
  overall.heading = summary.heading;
  overall.missions = std::move(*missions_).take();
  overall.gain_deviation = summary.common_deviation[task::kGain];
  return std::move(next_);
}

}  // namespace crustmag
