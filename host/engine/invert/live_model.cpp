#include "invert/live_model.hpp"

#include "core/version.hpp"
#include "invert/accounts.hpp"
#include "invert/forecast.hpp"
#include "invert/precision.hpp"
#include "sources/placement.hpp"
#include "survey/passes.hpp"

namespace crustmag {
namespace {

/// Measured: the program and its libraries.
constexpr double kProgramBytes = 48 << 20;

void warn_of_coarse_sources(const Model& model, const Monitor& monitor) {
  const Layout& layout = model.layout;
  const double spacing = layout.spacing_km(model.settings.body);
  if (spacing > layout.altitude + layout.depth) {
    monitor.warn(fmt::format(
        "the sources are {:.3g} km apart but only {:.3g} km below the lowest data, so the "
        "field will show their lattice; lower --spacing or raise --depth",
        spacing, layout.altitude + layout.depth));
  } else if (spacing > 1.25 * layout.altitude) {
    monitor.warn(fmt::format(
        "the lattice is too coarse for the data: the sources are {:.3g} km apart, and passes at "
        "{:.3g} "
        "km see finer detail, so peaks will be lost or misplaced; lower --spacing to {:.2g} or "
        "less",
        spacing, layout.altitude, degrees(0.66 * layout.altitude / model.settings.body.radius)));
  }
}

/// No crust gives such fields in orbit.
void warn_of_core_field(const Model& model, const Monitor& monitor) {
  const Planet planet = model.settings.body.planet;
  const double limit = planet == Planet::earth ? 5000 : 100;
  const auto strong = std::ranges::count_if(model.survey.samples,
                                            [&](const Sample& s) { return norm(s.field) > limit; });
  if ((planet == Planet::earth || planet == Planet::mercury) && 2 * strong > model.survey.size() &&
      !model.options.contains("subtract")) {
    monitor.warn(
        fmt::format("most fields are over {:g} nT, so the core field of {} seems to be still in "
                    "them, and will pass for the crust's; remove it with --subtract MODEL",
                    limit, in_prose(planet)));
  }
}

void warn_of_loose_trends(const Model& model, const Monitor& monitor) {
  if (anchors_trends(model.settings) &&
      std::ranges::all_of(model.survey.samples, [&](const Sample& sample) {
        return model.layout.footprint.contains(cartesian(sample.position));
      })) {
    monitor.warn(
        "the sources run to the ends of the passes, where the Laplacian cannot tell long waves "
        "from "
        "a curved trend; use --trend 1, or a --source-region that stops short of the ends");
  }
  double longest = 0;
  for (const Pass& pass : model.survey.passes) {
    longest = std::max(longest, radians(arc_along(model.survey.samples_of(pass)).back()) *
                                    model.settings.body.radius);
  }
  if (model.layout.trend >= 3 && longest < 12 * model.layout.altitude) {
    monitor.warn(
        fmt::format("the passes are only {:.0f} km long, so a trend of order {} takes much of the "
                    "crust's field "
                    "with it; lower --trend, or widen --region",
                    longest, model.layout.trend));
  }
}

void warn_of_wide_shifts(const Model& model, const Monitor& monitor) {
  constexpr double kWidestLikely = 12;
  if (const double spread = model.navigation().spread.x; spread > kWidestLikely) {
    monitor.warn(fmt::format(
        "the passes seem to be out by {:.0f} km along their tracks, which is more than orbits "
        "usually are; check their times, or if external fields may pass for shifts, add "
        "--navigation none",
        spread));
  }
}

void warn_of_hidden_ridge(const Model& model, const std::optional<Ridge>& ridge,
                          const Monitor& monitor) {
  if (const double field = ridge ? norm(ridge->field_at(cartesian(ridge->above))) : 0;
      field > model.rms) {
    monitor.warn(fmt::format(
        "the external fields of neighbouring passes outline a ridge of about {:.2g} nT along the "
        "track through longitude {:.4g}, latitude {:.3g}, which the map lacks and its error bars "
        "allow for; fit longer passes, or passes that cross these",
        field, ridge->above.lon, ridge->above.lat));
  }
}

/// A pass's offset would swallow what a lander measures, and its shift would move a rover.
void warn_of_stations_among_passes(const Model& model, const Monitor& monitor) {
  constexpr double kLowestOrbit = 10;       // km
  constexpr double kNearGround = 2;         // km
  constexpr double kSlowestFlight = 0.005;  // km/s
  const Survey& survey = model.survey;
  const double radius = model.settings.body.radius;
  const bool in_orbit = mean_altitude(survey.samples, model.settings.body) > kLowestOrbit;
  std::vector<std::string> names;
  for (const Pass& pass : survey.passes) {
    const auto samples = survey.samples_of(pass);
    const bool slow = radians(arc_along(samples).back()) * radius <
                      kSlowestFlight * (samples.back().time - samples.front().time);
    const double altitude = mean_altitude(samples, model.settings.body);
    if ((slow && altitude < kLowestOrbit) ||
        (in_orbit && altitude < kNearGround && !is_flown(samples, model.settings.body))) {
      names.push_back(pass.name);
    }
  }
  if (!names.empty()) {
    monitor.warn(fmt::format(
        "pass {}{} seems to be on the ground, as a lander or rover is, and a pass's free offset "
        "throws away the level of its field; give such rows, with their sigma, as --stations FILE",
        excerpt(names.front()),
        names.size() > 1 ? fmt::format(", like {} more,", names.size() - 1) : ""));
  }
}

void require_data_over_sources(const Model& model) {
  const double reach = 3 * degrees(model.layout.altitude / model.settings.body.radius);
  if (std::ranges::none_of(model.survey.samples, [&](const Sample& sample) {
        return model.layout.footprint.distance_to(cartesian(sample.position)) < reach;
      })) {
    refuse("no data lie over the sources in {}; move --source-region, or leave it out",
           format_region(model.layout.footprint.geographic()));
  }
}

}  // namespace

LiveModel LiveModel::invert(Context& context, Survey survey, const Options& options,
                            const FitHints& hints) {
  if (survey.samples.empty()) {
    refuse("there are no data to invert");
  }
  const Settings settings = settings_for(survey, options);
  return invert(context, std::move(survey), settings, options, hints);
}

LiveModel LiveModel::invert(Context& context, Survey survey, const Settings& settings,
                            const Options& options, const FitHints& hints) {
  LiveModel live(context, {});
  Model& model = live.model_;
  model.options = options;
  model.settings = settings;
  model.settings.precision = precision_on(context.backend, model.settings);
  model.ground.shallowest = shallowest_of(options, model.settings.body.planet);
  std::vector<std::string> warnings;
  const MonitorScope scope(context, recording(context.monitor, warnings));
  model.version = kVersion;
  model.backend = context.backend.facts().name;
  model.device = context.backend.facts().device;
  context.memory_held = kProgramBytes + kBytesPerPoint * static_cast<double>(survey.size());

  if (survey.has_scalars() && !survey.main_field.known()) {
    refuse(
        "an anomaly is the crust's field along the main field, whose direction is not known; give "
        "--main-field INC/DEC, or a model such as the IGRF");
  }
  if (settings.map_region) {
    survey = data_for_map(survey, *settings.map_region, settings.body);
  }
  if (!settings.fits_external_vectors() &&
      (settings.trend != kNoTrend || settings.navigation != Shifts::none)) {
    cut_into_arcs(survey);
  }
  model.survey = std::move(survey);
  warn_of_stations_among_passes(model, context.monitor);
  model.layout = choose_layout(model.survey, settings);
  require_data_over_sources(model);
  warn_of_loose_trends(model, context.monitor);
  warn_of_core_field(model, context.monitor);

  const GramTally before = context.backend.gram_tally();
  live.system_ = fit_sources(context, model, hints);
  live.system_tile_ = 0;
  account_for_data(context, model);
  warn_of_coarse_sources(model, context.monitor);
  warn_of_wide_shifts(model, context.monitor);
  warn_of_hidden_ridge(model, live.ridge(), context.monitor);
  warn_of_precision(context, options, before);
  model.warnings = warnings;
  return live;
}

TileSystem& LiveModel::system(Index tile) {
  if (tile != system_tile_) {
    system_.reset();
    system_tile_ = -1;
    const Fit& fit = model_.fits.at(tile);
    const Settings settings = model_.tiled() ? model_.tile_settings() : model_.settings;
    system_ = std::make_unique<TileSystem>(
        context_, model_.tiled() ? subset(model_.survey, fit.samples) : model_.survey, settings,
        fit);
    system_->expect_more_alphas();
    system_tile_ = tile;
  }
  return *system_;
}

TileSystem& LiveModel::whole_system(const char* purpose) {
  if (model_.tiled()) {
    refuse("{} needs one system, and this model has {} tiles; invert its data again", purpose,
           model_.fits.size());
  }
  return system(0);
}

const std::optional<Ridge>& LiveModel::ridge() {
  if (!std::exchange(ridge_sought_, true)) {
    ridge_ = hidden_ridge(model_);
  }
  return ridge_;
}

void LiveModel::solve_at(double alpha) {
  ridge_sought_ = false;
  model_.fits = {whole_system("solving at another alpha").solve_at(alpha)};
  model_.layers = {model_.fits.front().sources};
  account_for_data(context_, model_);
  model_.settings.alphas = {alpha};
  model_.held_out_rms = kMissing;
  model_.options.erase("alphas");
  model_.options["alpha"] = fmt::format("{}", alpha);
  model_.options["method"] = name_of(model_.settings.method);
}

Monitor recording(Monitor monitor, std::vector<std::string>& kept) {
  monitor.on_warning = [&kept, pass_on = monitor.on_warning](const std::string& message) {
    if (std::ranges::find(kept, message) == kept.end()) {
      kept.push_back(message);
    }
    if (pass_on) {
      pass_on(message);
    }
  };
  return monitor;
}

Model invert(Context& context, Survey survey, const Options& options) {
  return std::move(LiveModel::invert(context, std::move(survey), options).model());
}

double inversion_operations(const Survey& survey, const Options& options) {
  const Settings settings = settings_for(survey, options);
  const Layout layout = choose_layout(survey, settings);
  return fit_operations(solver_for(survey, settings, layout), survey, settings, layout);
}

}  // namespace crustmag
