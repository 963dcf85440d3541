#include "inversion/tiles.hpp"

#include <algorithm>

#include "core/random.hpp"
#include "inversion/field.hpp"
#include "inversion/guards.hpp"
#include "inversion/inversion.hpp"
#include "inversion/pilot.hpp"

namespace crustmag {
namespace {

constexpr double kMostCoarseSources = 1500;
constexpr double kCoarsePointsPerSource = 40;
constexpr Index kCoarseRounds = 3;

/// Under the Laplacian a tile's sources cover this share of its margin, so that its passes run on
/// beyond them. Otherwise trends and stripes along the tracks could not be told apart.
constexpr double kAnchoredShare = 0.6;

/// A tile needs this many points beyond those that its trends use up.
constexpr Index kFewestPoints = 20;

std::vector<LonLat> places_on(const Frame& globe, std::span<const Vec3d> points) {
  std::vector<LonLat> places(points.size());
  std::ranges::transform(points, places.begin(),
                         [&](Vec3d point) { return place_of(globe.from_body(point)); });
  return places;
}

/// Appends one source of a layer, without its strength.
void append_source(const Layer& from, Index i, Layer& to) {
  to.kind = from.kind;
  to.positions.push_back(from.positions[i]);
  if (!from.areas.empty()) {
    to.areas.push_back(from.areas[i]);
  }
}

class TiledInversion {
 public:
  TiledInversion(Context& context, Model& model, Tiling tiling, const TileHooks& hooks)
      : context_(context),
        model_(model),
        settings_(model.tile_settings()),
        tiling_(std::move(tiling)),
        hooks_(hooks),
        remainder_(model.survey),
        places_(places_on(globe(), cartesian(positions_of(model.survey)))) {
    const Region& box = model.layout.footprint.box;
    own_grids_ = model.layout.lattice == Lattice::grid &&
                 (settings_.prior == Prior::laplacian || box.circles_globe() ||
                  box.highest_latitude() >= 90);
    model.tile_margin = tiling_.margin;

    keep_tiles_with_data();
  }

  void run() {
    if (needs_pilot(settings_)) {
      const Layout chosen = each("pilot", 1, [&](Index) { return pilot(); }).front().layout;
      model_.layout.depth = chosen.depth;
      model_.layout.trend = chosen.trend;
    }
    if (!own_grids_) {
      lattice_ = make_sources(model_.layout, settings_);
      lattice_places_ = places_on(globe(), lattice_.positions);
    }

    model_.fits =
        each("tile", std::ssize(tiling_.cores), [&](Index tile) { return fit_tile(tile); });
    if (settings_.smooth_alpha > 0) {
      model_.fits = each("smoothed", std::ssize(tiling_.cores),
                         [&](Index tile) { return refit_smoothly(tile); });
    }

    Layer blended = blend();
    subtract(blended);
    const TileWork coarsely = [&](Index) { return fit_coarsely(blended); };
    Layer coarse = each("coarse", 1, coarsely).front().sources;
    model_.layers = {std::move(blended), std::move(coarse)};
  }

 private:
  const Frame& globe() const { return model_.layout.footprint.globe; }

  /// Runs `count` fits through the hooks.
  std::vector<Fit> each(const std::string& stage, Index count, const TileWork& work) {
    const Monitor monitor = context_.monitor;
    const TileWork remembered = [&](Index tile) {
      const MonitorScope quiet(context_, monitor.silent());
      return hooks_.remember
                 ? hooks_.remember(fmt::format("{}-{}", stage, tile), [&] { return work(tile); })
                 : work(tile);
    };
    if (hooks_.distribute) {
      return hooks_.distribute(count, remembered, monitor);
    }
    std::vector<Fit> fits;
    for (Index tile = 0; tile < count; ++tile) {
      monitor.progress(count > 1 ? "tiles" : stage,
                       static_cast<double>(tile) / static_cast<double>(count));
      fits.push_back(remembered(tile));
    }
    return fits;
  }

  void keep_tiles_with_data() {
    std::vector<Region> cores;
    for (Index tile = 0; tile < std::ssize(tiling_.cores); ++tile) {
      std::vector<Index> samples = tiling_.near(tile, places_, tiling_.margin);
      Index spare = 0;
      for (const Pass& pass : subset(remainder_, samples).passes) {
        spare += std::max<Index>(pass.count - model_.layout.trend - 2, 0);
      }
      if (spare >= kFewestPoints) {
        cores.push_back(tiling_.cores[tile]);
        samples_.push_back(std::move(samples));
      }
    }
    if (cores.empty()) {
      refuse("no tile holds enough data to fit; use fewer --tiles");
    }
    tiling_.cores = std::move(cores);
  }

  double source_reach() const {
    if (settings_.prior == Prior::laplacian) {
      return kAnchoredShare * tiling_.margin;
    }
    return tiling_.margin +
           std::min(1.5 * degrees(model_.layout.altitude / settings_.body.radius), tiling_.margin);
  }

  /// The layout of a tile on its own: a box on a globe whose equator runs through the core. It
  /// stops where the whole model's sources would.
  Layout own_layout(Index tile) const {
    const Footprint& whole = model_.layout.footprint;
    std::vector<Vec3d> directions;
    Vec3d centre;
    for (const LonLat place : tiling_.cores[tile].lattice(17)) {
      directions.push_back(whole.direction(place));
      centre = centre + directions.back();
    }
    for (const LonLat place : tiling_.cores[tile].widened(source_reach()).lattice(33)) {
      if (whole.box.contains(place)) {
        directions.push_back(whole.direction(place));
      }
    }
    Layout layout = model_.layout;
    layout.footprint.globe = frame_centred_on(centre);
    layout.footprint.box = bounding_region(places_on(layout.footprint.globe, directions));
    return layout.respaced(layout.spacing);
  }

  /// Depth and trend are chosen once, where the field varies most, so that all tiles share them.
  Fit pilot() {
    std::pair strongest{-1.0, Index{0}};
    for (Index tile = 0; tile < std::ssize(samples_); ++tile) {
      double roughness = 0;
      for (const Index i : samples_[tile]) {
        const bool follows =
            i > 0 && angle_between(direction_of(places_[i - 1]), direction_of(places_[i])) < 1;
        if (follows && tiling_.cores[tile].contains(places_[i])) {
          roughness +=
              norm(body_field(remainder_.samples[i]) - body_field(remainder_.samples[i - 1]));
        }
      }
      strongest = std::max(strongest, {roughness, tile});
    }
    return run_pilot(context_, subset(remainder_, samples_[strongest.second]), settings_,
                     own_layout(strongest.second));
  }

  /// Fits the long waves that the tiles have missed. It comes last: fitted first, it would take the
  /// short waves for noise, and their aliases would fill the long waves that trends hide.
  Fit fit_coarsely(const Layer& blended) {
    Settings settings = settings_;
    settings.source = SourceKind::monopole;
    settings.prior = Prior::br_l2;
    settings.zero_charge = model_.settings.zero_charge;
    settings.rows = settings.rows == RowKind::both ? RowKind::differences : settings.rows;
    // Little is left but external fields, whose long waves would pass for crust if taken as white.
    settings.noise = settings.rows == RowKind::vector ? Noise::learned : Noise::uniform;
    settings.rounds = kCoarseRounds;
    settings.solver = SolverKind::automatic;
    settings.alphas.clear();

    Layout layout = model_.layout;
    layout.lattice = Lattice::equal_area;
    layout.trend = std::min(layout.trend, 0);  // More terms would hide the waves that it is for.
    layout.spacing = std::max(tiling_.margin,
                              degrees(std::sqrt(layout.footprint.box.area() / kMostCoarseSources)));
    layout.depth = std::min(layout.spacing_km(settings.body), settings.body.radius / 2);
    layout.footprint.box = layout.footprint.box.widened(layout.spacing);

    // Passes are drawn at random, so that no repeat of the orbit can fall in step with the draw.
    Random random(1);
    const double share = kCoarsePointsPerSource * std::max(layout.expected_sources(), 250.0) /
                         static_cast<double>(remainder_.size());
    std::vector<bool> keep(remainder_.passes.size());
    for (std::size_t p = 0; p < keep.size(); ++p) {
      keep[p] = random.uniform() < share;
    }

    Layer start = make_sources(layout, settings);
    start.strengths = starting_charges(blended, start, layout);
    subtract(start);
    Fit fit = Inversion(context_, with_passes(remainder_, keep), settings, layout, start).run();
    std::ranges::transform(fit.sources.strengths, start.strengths, fit.sources.strengths.begin(),
                           std::plus());
    return fit;
  }

  /// The coarse charges toward which that fit is damped. The Laplacian leaves a tile's long waves
  /// almost free, so under it these take them out, to be fitted afresh.
  std::vector<double> starting_charges(const Layer& blended, const Layer& coarse,
                                       const Layout& layout) {
    std::vector<double> charges(coarse.size());
    if (settings_.prior == Prior::laplacian) {
      const double radius = settings_.body.radius + layout.depth;
      std::vector<Vec3d> points(coarse.size());
      std::ranges::transform(coarse.positions, points.begin(),
                             [&](Vec3d p) { return radius * unit(p); });
      std::ranges::transform(field_of(context_, {&blended, 1}, points), points, charges.begin(),
                             [](Vec3d field, Vec3d p) { return -dot(field, unit(p)); });
      charges = make_surface_field_basis(context_, coarse, radius)->strengths(charges);
    }
    if (model_.settings.zero_charge) {
      const double excess =
          (blended.total_charge() + sum(charges)) / static_cast<double>(coarse.size());
      std::ranges::for_each(charges, [&](double& charge) { charge -= excess; });
    }
    return charges;
  }

  void subtract(const Layer& layer) {
    const StageTimer timer(context_.times, "residuals");
    const std::vector<Vec3d> field =
        local_field_of(context_, {&layer, 1}, positions_of(remainder_));
    for (Index i = 0; i < remainder_.size(); ++i) {
      remainder_.samples[i].field = remainder_.samples[i].field - field[i];
    }
  }

  Fit fit_tile(Index tile) {
    const Layout layout = own_grids_ ? own_layout(tile) : model_.layout;
    Layer sources;
    if (own_grids_) {
      sources = make_sources(layout, settings_);
    } else {
      for (const Index i : tiling_.near(tile, lattice_places_, source_reach())) {
        append_source(lattice_, i, sources);
      }
    }
    if (sources.size() < 2) {
      refuse("a tile holds under two sources; use fewer --tiles or a smaller --spacing");
    }
    if (!own_grids_) {
      add_guards(sources, {globe(), tiling_.cores[tile].widened(source_reach())}, layout.spacing);
    }

    Fit fit = Inversion(context_, subset(remainder_, samples_[tile]), settings_, layout,
                        std::move(sources))
                  .run();
    fit.core = tiling_.cores[tile];
    fit.samples = samples_[tile];
    return fit;
  }

  Fit refit_smoothly(Index tile) {
    const Vec3d centre = centre_of(tiling_.cores[tile]);
    double logs = 0;
    double total = 0;
    for (const Fit& other : model_.fits) {
      const double weight = std::exp(
          -square(angle_between(centre, centre_of(other.core)) / settings_.smooth_alpha) / 2);
      // A tile that saw no crust has an arbitrarily large alpha, so it gets next to no say.
      const double say = weight * std::min(other.effective_parameters + 1e-6, 10.0);
      logs += say * std::log(other.alpha);
      total += say;
    }
    return Inversion(context_, subset(remainder_, samples_[tile]), settings_, model_.fits[tile])
        .solve_at(std::exp(logs / total));
  }

  /// Tiles cut from one lattice add into the same sources; tiles with grids of their own keep
  /// theirs.
  Layer blend() const {
    Layer blended;
    std::vector<Index> slots(lattice_.size(), -1);
    for (Index tile = 0; tile < std::ssize(model_.fits); ++tile) {
      const Layer& own = model_.fits[tile].sources;
      const std::vector<Index> shared = tiling_.near(tile, lattice_places_, source_reach());
      const std::vector<LonLat> places = places_on(globe(), own.positions);
      blended.twin_depth = own.twin_depth;

      for (const Index i : tiling_.near(tile, places, tiling_.margin)) {
        const double share = tiling_.share(tile, places[i]);
        if (share == 0 || (!own_grids_ && i >= std::ssize(shared))) {
          continue;
        }
        Index fresh = -1;
        Index& slot = own_grids_ ? fresh : slots[shared[i]];
        if (slot < 0) {
          slot = blended.size();
          append_source(own, i, blended);
          blended.strengths.push_back(0);
          blended.twin_charges.resize(own.twin_charges.empty() ? 0 : blended.size());
        }
        blended.strengths[slot] += share * own.strengths[i];
        if (!own.twin_charges.empty()) {
          blended.twin_charges[slot] += share * own.twin_charges[i];
        }
      }
    }
    return blended;
  }

  static Vec3d centre_of(const Region& core) {
    const bool cap = core.circles_globe() && core.highest_latitude() >= 90;
    return direction_of(cap ? LonLat{0, core.north >= 90 ? 90.0 : -90.0} : core.centre());
  }

  Context& context_;
  Model& model_;
  Settings settings_;
  Tiling tiling_;
  const TileHooks& hooks_;
  Survey remainder_;  // The data less the layers fitted so far.
  std::vector<LonLat> places_;
  std::vector<std::vector<Index>> samples_;
  bool own_grids_ = false;
  Layer lattice_;
  std::vector<LonLat> lattice_places_;
};

}  // namespace

void fit_in_tiles(Context& context, Model& model, Tiling tiling, const TileHooks& hooks) {
  const Prior prior = model.settings.prior;
  if (model.settings.smooth_alpha > 0 &&
      (prior == Prior::local || prior == Prior::br_l1 || prior == Prior::br_l2_l1)) {
    refuse(
        "--smooth-alpha cannot average the alphas of --prior {}, since each tile scales its own "
        "variances; "
        "leave it out, or use ridge, laplacian or br-l2",
        name_of(prior));
  }
  if (anchors_trends(model.settings)) {
    context.monitor.warn(
        "under the Laplacian, a curved trend on a tile's short passes can leave strong stripes "
        "along the tracks; use --trend 1, or another --prior");
  }
  TiledInversion(context, model, std::move(tiling), hooks).run();
}

}  // namespace crustmag
