#include "invert/pilot.hpp"

#include <map>

#include "core/random.hpp"
#include "invert/rounds.hpp"
#include "invert/tile_system.hpp"
#include "learn/learn.hpp"
#include "learn/noise.hpp"
#include "learn/robust.hpp"
#include "model/constants.hpp"
#include "sources/field.hpp"
#include "sources/placement.hpp"

namespace crustmag {
namespace {

bool chooses_depth(const Settings& settings) {
  return settings.method == Method::automatic && !settings.depth && !settings.prior_on_br();
}

/// The place within which, over `reach` degrees, the field changes most along the tracks.
Vec3d roughest_place(const Survey& survey, double reach) {
  std::map<std::array<Index, 3>, std::pair<double, Vec3d>> cells;
  for (const Pass& pass : survey.passes) {
    const auto samples = survey.samples_of(pass);
    for (Index i = 2; i < pass.count; ++i) {
      const Vec3d place = direction_of(samples[i - 1].position.place());
      const Vec3d cell = 2 / radians(reach) * place;
      const double bend =
          norm(samples[i].field - 2.0 * samples[i - 1].field + samples[i - 2].field);
      auto& [count, total] =
          cells[{std::llround(cell.x), std::llround(cell.y), std::llround(cell.z)}];
      ++count;
      total = total + bend * place;
    }
  }
  std::pair best{0.0, direction_of(survey.samples.front().position.place())};
  for (const auto& [key, cell] : cells) {
    if (const double score = norm(cell.second) / (cell.first + 30); score > best.first) {
      best = {score, unit(cell.second)};
    }
  }
  return best.second;
}

bool chooses_trend(const Settings& settings) {
  return !settings.trend && !settings.fits_external_vectors();
}

/// The rung, whole or between two, at which a parabola through the lowest three has its minimum.
double best_rung(double first, const std::function<double(int)>& abic_at) {
  std::vector<double> abics{first, abic_at(1)};
  while (abics.back() < abics[abics.size() - 2] && std::ssize(abics) <= constants::kDeepestRung) {
    abics.push_back(abic_at(static_cast<int>(abics.size())));
  }
  const auto rung = static_cast<std::size_t>(std::ranges::min_element(abics) - abics.begin());
  if (rung == 0 || rung + 1 == abics.size()) {
    return static_cast<double>(rung);
  }
  const double curvature = abics[rung - 1] - 2 * abics[rung] + abics[rung + 1];
  return static_cast<double>(rung) + (abics[rung - 1] - abics[rung + 1]) / (2 * curvature);
}

/// The passes that a pilot takes, and their share of what all say of short waves.
std::pair<std::vector<bool>, double> pilot_passes(const Survey& survey, const Settings& settings,
                                                  const Layout& layout, Index sources) {
  std::vector<bool> used(survey.passes.size(), true);
  double points = constants::kPilotRowsPerSource * std::max(static_cast<double>(sources), 1000.0) /
                  static_cast<double>(rows_per_point(survey, settings));
  if (1.5 * points > static_cast<double>(survey.size())) {
    return {used, 1};
  }

  // Low passes tell most, and tend to be drawn first. No repeat of the orbit can fall in step with
  // a random draw.
  Random random(1);
  std::vector<double> worths;
  std::vector<double> keys;
  for (const Pass& pass : survey.passes) {
    const double height = mean_altitude(survey.samples_of(pass), settings.body) + layout.depth;
    worths.push_back(static_cast<double>(pass.count) / std::pow(height, 4));
    keys.push_back(random.uniform() * square(height));
  }
  std::vector<Index> order = indices_below(std::ssize(keys));
  std::ranges::sort(order, {}, [&](Index p) { return keys[p]; });
  double worth = 0;
  for (const Index p : order) {
    used[p] = points > 0;
    worth += used[p] ? worths[p] : 0;
    points -= static_cast<double>(survey.passes[p].count);
  }
  return {used, worth / sum(worths)};
}

/// The same shifts, taken as known: slopes belong to the sources that they were fitted with.
Navigation frozen(Navigation navigation) {
  for (PassShift& pass : navigation.passes) {
    pass = {pass.shift, {}, pass.shift, {}, pass.log_gain};
  }
  navigation.spread = {};
  navigation.strengths.clear();
  return navigation;
}

double best_depth(const Problem& problem, const Survey& survey, const RoundState& now) {
  const Settings& settings = problem.settings;
  const auto depth_at = [&](double rung) {
    return std::min(problem.layout.depth * std::pow(constants::kDepthRatio, rung),
                    settings.body.radius / 2);
  };
  Weights weights = now.weights;
  weights.navigation = frozen(weights.navigation);
  const auto abic_for = [&](const Problem& tried) {
    return tried.equations->least_abic(Design(tried, weights).with_gram(now.alpha, kRoundTolerance))
        .abic;
  };
  const auto abic_at = [&](int rung) {
    Layout deeper = problem.layout;
    deeper.depth = depth_at(rung);
    return abic_for({problem.context, survey, settings, deeper, make_sources(deeper, settings), 1});
  };
  return depth_at(best_rung(weights.navigation.passes.empty()
                                ? problem.equations->least_abic(now.design).abic
                                : abic_for(problem),
                            abic_at));
}

}  // namespace

bool refines(const Settings& settings) {
  return settings.method == Method::automatic && !settings.spacing && !settings.flown &&
         settings.prior == Prior::local && settings.source != SourceKind::surface;
}

bool chooses_layout(const Settings& settings) {
  return chooses_depth(settings) || refines(settings) || chooses_trend(settings);
}

bool is_wide(const Layout& layout) {
  return layout.expected_sources() > 2 * constants::kPilotSources;
}

Pilot run_pilot(Context& context, const Survey& survey, const Settings& settings,
                const Layout& layout, SourceSet sources, bool choose) {
  context.monitor.progress("choosing the sources", 0);
  const MonitorScope quiet(context, context.monitor.silent());
  Settings quick = settings;
  quick.alphas.clear();
  quick.solver = SolverKind::automatic;
  quick.tolerance = 2 * kRoundTolerance;
  quick.rounds =
      std::min(constants::kPilotRounds, settings.rounds.value_or(constants::kPilotRounds));

  const auto [used, share] = pilot_passes(survey, settings, layout, sources.size());
  const Survey some = with_passes(survey, used);
  const Problem problem(context, some, quick, layout, std::move(sources), 3);
  const RoundState now = run_rounds(problem, {}, std::nullopt);

  // Less damping has the effect of more passes.
  const Solution solution =
      problem.equations->round(now.design, now.alpha * std::sqrt(share), false);
  Backend& backend = context.backend;
  Fetch strengths(backend, solution.strengths);
  Pilot pilot{layout, problem.sources, now.weights, now.alpha, some.size() == survey.size(), {}};
  if (refines(settings)) {
    pilot.resolution =
        local_means(problem.sources.positions, to_host(backend, solution.resolution));
  }
  pilot.sources.strengths = std::move(strengths).take();
  std::ranges::transform(now.weights.first_stage, pilot.sources.strengths,
                         pilot.sources.strengths.begin(), std::plus());
  if (choose && chooses_trend(settings)) {
    pilot.layout.trend = choose_trend_order(problem.rows, now.weights.noise,
                                            square(to_host(backend, solution.deviation).front()),
                                            to_host(backend, solution.residual()));
  }
  if (choose && chooses_depth(settings)) {
    pilot.layout.depth = best_depth(problem, some, now);
  }
  return pilot;
}

Layout layout_from_window(Context& context, const Survey& survey, const Settings& settings,
                          const Layout& layout) {
  const double half = std::min(layout.spacing * std::sqrt(constants::kPilotSources) / 2, 40.0);
  Layout window = layout;
  window.footprint = {frame_centred_on(roughest_place(survey, half)), {-half, half, -half, half}};
  window = window.respaced(layout.spacing);
  std::vector<Index> inside = indices_below(survey.size());
  std::erase_if(inside, [&](Index i) {
    return window.footprint.distance_to(cartesian(survey.samples[i].position)) >
           -std::min(layout.margin, half / 3);
  });
  if (settings.spacing && inside.size() < 10) {
    refuse(
        "--spacing {:g} is too fine for these data: {} of the {} points lie over the {:.0f} "
        "sources on which the layout is tried; widen --spacing, or leave it out",
        *settings.spacing, inside.size(), survey.size(), window.expected_sources());
  }
  Settings around = settings;
  around.source_region.reset();
  const Layout chosen =
      run_pilot(context, subset(survey, inside), around, window, make_sources(window, around), true)
          .layout;

  Layout result = layout;
  result.depth = chosen.depth;
  result.trend = chosen.trend;
  if (refines(settings)) {
    const double spacing = layout.spacing_km(settings.body);
    const double affordable =
        spacing * std::sqrt(layout.expected_sources() / constants::kWideSources);
    const double wider = std::max(spacing, std::min(std::max(chosen.depth, affordable),
                                                    constants::kCoarsestSpacing * layout.altitude));
    result = result.respaced(degrees(wider / settings.body.radius));
    result.depth = settings.depth.value_or(std::max(chosen.depth, constants::kLeastBurial * wider));
  }
  return result;
}

Start start_from(const Pilot& pilot, const Problem& problem) {
  const Settings& settings = problem.settings;
  if (settings.prior == Prior::br_l2_l1 || !settings.needs_rounds()) {
    return {};
  }
  Start start{pilot.weights, {}};
  Weights& weights = start.weights;
  if (!weights.variances.empty() && problem.size() != pilot.sources.size()) {
    weights.variances =
        variances_at(problem.sources.positions, pilot.sources.positions, weights.variances);
  }
  weights.navigation = pilot.had_all_passes ? frozen(weights.navigation) : Navigation{};

  const PlacedRows& rows = problem.rows;
  if (settings.noise != Noise::learned) {
    weights.noise = pilot.had_all_passes ? weights.noise : NoiseModel{};
    return start;
  }
  if (!pilot.had_all_passes) {
    const StageTimer timer(problem.context.times, "noise");
    NoiseModel usual = first_noise(rows, settings);
    for (BlockNoise& block : usual.blocks) {
      block.correlation = pilot.weights.noise.blocks.front().correlation;
    }
    usual.unit = pilot.weights.noise.unit;
    usual.vectors = pilot.weights.noise.vectors;
    weights.noise = learn_noise(rows, settings, usual,
                                difference(as_fitted(rows, settings, rows.data),
                                           rows.predict(pilot.sources, pilot.sources.strengths)));
  }
  start.alpha =
      pilot.alpha / settings.alpha_scale() * weights.noise.unit / pilot.weights.noise.unit;
  return start;
}

}  // namespace crustmag
