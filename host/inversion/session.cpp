#include "inversion/session.hpp"

#include "core/version.hpp"
#include "inversion/pilot.hpp"
#include "inversion/reweighting.hpp"
#include "survey/passes.hpp"

namespace crustmag {
namespace {

/// Measured: the program and its libraries, and the host's copies of each point.
constexpr double kProgramBytes = 48 << 20;
constexpr double kBytesPerPoint = 900;

void warn_of_coarse_sources(const Model& model, const Monitor& monitor) {
  const Layout& layout = model.layout;
  const double spacing = layout.spacing_km(model.settings.body);
  if (spacing > layout.altitude + layout.depth) {
    monitor.warn(fmt::format(
        "the sources are {:.3g} km apart but only {:.3g} km below the lowest data, so the "
        "field will show their lattice; lower --spacing or raise --depth",
        spacing, layout.altitude + layout.depth));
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

Session Session::invert(Context& context, Survey survey, const Options& options,
                        const TileHooks& hooks, const Hints& hints) {
  if (survey.samples.empty()) {
    refuse("there are no data to invert");
  }
  Session session(context, {});
  Model& model = session.model_;
  model.options = options;
  model.settings = parse_settings(options);
  model.version = kVersion;
  model.backend = context.backend.facts().name;
  model.device = context.backend.facts().device;
  context.memory_held = kProgramBytes + kBytesPerPoint * static_cast<double>(survey.size());

  const Settings& settings = model.settings;
  if (settings.trend != kNoTrend) {
    cut_into_arcs(survey);
  }
  model.survey = std::move(survey);
  model.layout = choose_layout(model.survey, settings);
  require_data_over_sources(model);

  Tiling tiling = plan_tiles(model.survey, settings, model.layout);
  if (tiling.cores.size() > 1) {
    fit_in_tiles(context, model, std::move(tiling), hooks);
    account_for_data(context, model);
  } else {
    Weights start;
    if (needs_pilot(settings)) {
      Fit pilot = run_pilot(context, model.survey, settings, model.layout);
      model.layout = pilot.layout;
      start = std::move(pilot.weights);
    }
    session.system_ = std::make_unique<Inversion>(context, model.survey, settings, model.layout,
                                                  make_sources(model.layout, settings));
    session.system_tile_ = 0;
    if (hints.more_alphas) {
      session.system_->expect_more_alphas();
    }
    session.system_->run(std::move(start), hints.alpha);
    session.take_fit();
  }

  warn_of_coarse_sources(model, context.monitor);
  return session;
}

void Session::take_fit() {
  model_.fits = {system_->fit()};
  model_.layers = {system_->fit().sources};
  account_for_data(context_, model_);
}

Inversion& Session::system(Index tile) {
  if (tile != system_tile_) {
    system_.reset();
    system_tile_ = -1;
    const Fit& fit = model_.fits.at(tile);
    const Settings settings = model_.tiled() ? model_.tile_settings() : model_.settings;
    system_ = std::make_unique<Inversion>(
        context_, model_.tiled() ? subset(model_.survey, fit.samples) : model_.survey, settings,
        fit);
    system_->expect_more_alphas();
    system_tile_ = tile;
  }
  return *system_;
}

Inversion& Session::whole_system(const char* purpose) {
  if (model_.tiled()) {
    refuse(
        "{} needs one system, and this model has {} tiles; invert a smaller --region, or with "
        "--tiles 1",
        purpose, model_.fits.size());
  }
  return system(0);
}

void Session::solve_at(double alpha) {
  whole_system("solving at another alpha").solve_at(alpha);
  take_fit();
  model_.settings.alphas = {alpha};
  model_.held_out_rms = kMissing;
  model_.options.erase("alphas");
  model_.options["alpha"] = fmt::format("{}", alpha);
  model_.options["method"] = name_of(model_.settings.method);
}

Model invert(Context& context, Survey survey, const Options& options, const TileHooks& hooks) {
  return std::move(Session::invert(context, std::move(survey), options, hooks, {}).model());
}

double inversion_operations(const Survey& survey, const Settings& settings) {
  const Layout layout = choose_layout(survey, settings);
  const double kept = settings.prior == Prior::laplacian && settings.tolerance > 0 ? 0.4 : 1;
  const double columns = std::min(kept * layout.expected_sources(), 3e4);
  const double once = square(columns) * (3 * static_cast<double>(survey.size()) + 2 * columns);
  return once * (needs_rounds(settings) || settings.solver == SolverKind::qr ? 10 : 1);
}

}  // namespace crustmag
