#include "maps/prediction.hpp"

#include <algorithm>

#include "invert/tiling.hpp"
#include "maps/map_cautions.hpp"
#include "maps/short_waves.hpp"
#include "sources/field.hpp"

namespace crustmag {
namespace {

/// The variance along each axis at each point that comes from errors of the whole map.
std::vector<double> shared_variances(LiveModel& session, Index tile, std::span<const Vec3d> points,
                                     std::span<const Vec3d> axes) {
  std::vector<double> variances(axes.size());
  for (const std::vector<Vec3d>& error : shared_errors(session, tile, points)) {
    for (std::size_t row = 0; row < axes.size(); ++row) {
      variances[row] += square(dot(axes[row], error[row / 3]));
    }
  }
  return variances;
}

/// Whether a field that is even along each pass is left to local variances to fix.
bool hides_even_fields(const TileSystem& system) {
  return system.settings().prior == Prior::local &&
         (system.settings().rows == RowKind::differences || system.fit().layout.trend != kNoTrend);
}

/// Models from before format 3 keep the allowance for a uniform upward field that they were
/// released with, and a sixth of it for the horizontal field. `net_charge` has replaced it.
double offset_variance(TileSystem& system) {
  const Fit& fit = system.fit();
  const Settings& settings = system.settings();
  if (!fit.weights.early_variances || !hides_even_fields(system)) {
    return 0;
  }
  std::vector<Vec3d> above;
  const double lattice =
      std::min(fit.layout.expected_sources(), static_cast<double>(fit.sources.size()));
  for (Index i = 0; static_cast<double>(i) < lattice; ++i) {
    above.push_back((settings.body.radius + fit.layout.altitude) * unit(fit.sources.positions[i]));
  }
  double squares = 0;
  for (const Vec3d field : field_of(system.problem().context, {&fit.sources, 1}, above)) {
    squares += dot(field, field) / (3 * lattice);
  }
  const double share =
      square((fit.layout.altitude + fit.layout.depth) / fit.layout.spacing_km(settings.body)) /
      lattice;
  return squares * square(4 * share);
}

/// Magnetised rock carries no net charge: each anomaly's flux returns through the quiet crust
/// around it, in a faint and even field that the passes can hardly tell from their own external
/// ones. Local variances hold that crust near zero, and so leave a charge under the data, which the
/// guards balance. Its field, spread evenly, is taken as an error. Where the passes have offsets
/// and no free steady field, the mean of their offsets bounds that error too.
SourceSet net_charge(TileSystem& system) {
  const Fit& fit = system.fit();
  double charge = 0;
  for (const Index i : own_sources(fit.layout, fit.sources)) {
    charge += fit.sources.strengths[i];
  }
  SourceSet even = fit.sources;
  even.strengths.assign(even.size(), charge / static_cast<double>(even.size()));
  const Problem& problem = system.problem();
  if (const NoiseModel& noise = fit.weights.noise;
      !noise.axes.empty() && noise.vectors.steady == 0) {
    const Vec3d sample = problem.rows.positions[problem.rows.positions.size() / 2];
    const double field = norm(field_of(problem.context, {&even, 1}, {&sample, 1}).front());
    const double bound = noise.vectors.offset *
                         std::sqrt(fit.noise_variance / static_cast<double>(problem.rows.passes()));
    even.strengths.assign(even.size(),
                          even.strengths.front() * bound / std::hypot(bound, field, 1e-300));
  }
  return even;
}

/// A tile cannot see waves longer than itself. Its own field and the whole model's are two opinions
/// of them, and half their difference, over its core at the data's altitude, is taken as the error.
Vec3d seam_variances(Context& context, const Model& model, const Fit& tile) {
  const double radius = model.settings.body.radius + model.layout.altitude;
  std::vector<Position> nodes;
  for (const LonLat place : tile.core.lattice(7)) {
    nodes.push_back(position_of(radius * model.layout.footprint.direction(place)));
  }
  const std::vector<Vec3d> own = local_field_of(context, {&tile.sources, 1}, nodes);
  const std::vector<Vec3d> whole = local_field_of(context, model.layers, nodes);
  Vec3d squares;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const Vec3d apart = own[i] - whole[i];
    squares = squares + Vec3d{square(apart.x), square(apart.y), square(apart.z)};
  }
  return 0.25 / static_cast<double>(nodes.size()) * squares;
}

/// Those waves do not stop at a quiet tile, so none has less than the mean of the tiles that touch
/// it.
class LongWaveErrors {
 public:
  explicit LongWaveErrors(LiveModel& session)
      : session_(session), seams_(session.model().fits.size()) {}

  Vec3d variances(Index tile) {
    const Model& model = session_.model();
    if (!model.tiled()) {
      return offset_variance(session_.system(tile)) * Vec3d{1.0 / 36, 1.0 / 36, 1};
    }
    const std::vector<LonLat> places = model.fits[tile].core.lattice(5);
    Vec3d total;
    double count = 0;
    for (Index other = 0; other < std::ssize(model.fits); ++other) {
      if (std::ranges::any_of(places, [&](LonLat place) {
            return model.fits[other].core.distance_to(place) <= model.tile_margin;
          })) {
        total = total + seams_of(other);
        ++count;
      }
    }
    const Vec3d own = seams_of(tile);
    return {std::max(own.x, total.x / count), std::max(own.y, total.y / count),
            std::max(own.z, total.z / count)};
  }

 private:
  Vec3d seams_of(Index tile) {
    std::optional<Vec3d>& known = seams_[tile];
    if (!known) {
      known = seam_variances(session_.context(), session_.model(), session_.model().fits[tile]);
    }
    return *known;
  }

  LiveModel& session_;
  std::vector<std::optional<Vec3d>> seams_;
};

/// A place, and one tile's share in its field.
struct Member {
  Index place;
  double share;
};

void add_variances(LiveModel& session, Index tile, bool by_twin, Vec3d long_waves,
                   std::span<const Position> positions, std::span<const Member> members,
                   std::vector<Vec3d>& total) {
  TileSystem& system = session.system(tile);
  if (by_twin && system.settings().prior == Prior::laplacian) {
    refuse(
        "--uncertainty so close to surface sources is not available with --prior laplacian; go "
        "higher, or use ridge");
  }
  std::vector<Vec3d> points;
  std::vector<Vec3d> axes;
  for (const Member member : members) {
    const Frame local = local_frame(positions[member.place].place());
    points.push_back(positions[member.place].radius * local.z);
    axes.insert(axes.end(), {local.x, local.y, local.z});
  }

  Backend& backend = session.context().backend;
  const std::vector<double> variances =
      system.posterior(TileSystem::Purpose::errors)
          .variances({vectors_on(backend, points), vectors_on(backend, axes, 3), points},
                     by_twin ? &system.twin_basis() : nullptr);
  const std::vector<double> shared = shared_variances(session, tile, points, axes);
  const auto own = [&](std::size_t k) {
    return system.fit().noise_variance * variances[k] + shared[k];
  };
  for (std::size_t k = 0; k < members.size(); ++k) {
    Vec3d& sum = total[members[k].place];
    sum = sum + members[k].share * (Vec3d{own(3 * k), own(3 * k + 1), own(3 * k + 2)} + long_waves);
  }
}

void check_station_sources(const Model& model, std::span<const Position> positions,
                           const Monitor& monitor) {
  for (const Station& station : model.ground.stations) {
    const double depth = station.layer_depth;
    const Vec3d beneath = cartesian(station.position);
    if (std::ranges::any_of(positions, [&](const Position& at) {
          return at.radius < station.ground - depth / 2 &&
                 norm(cartesian(at) - beneath) < ShortWaves::kReach * model.ground.shallowest;
        })) {
      monitor.warn(fmt::format(
          "near longitude {:.5g}, latitude {:.5g} some places are over {:.3g} km lower than a "
          "station's ground, and so close to the shallow sources that fit it that their field is "
          "not to be trusted; go higher, give --topography, or raise --shallowest",
          station.position.lon, station.position.lat, depth / 2));
      return;
    }
  }
}

}  // namespace

void check_clearance(const Model& model, std::span<const Position> positions,
                     const Monitor& monitor) {
  const Body& body = model.settings.body;
  const double lowest = altitude_of_lowest(positions, body);
  const double spacing = model.layout.spacing_km(body);
  const bool on_surface = model.settings.source == SourceKind::surface;
  const double depth = on_surface ? model.layers.front().twin_depth : model.layout.depth;
  if (on_surface && lowest >= 0) {
    return;
  }

  const std::string way_out =
      on_surface ? fmt::format("invert with --radius {:g}", std::floor(body.radius + lowest))
                 : fmt::format("invert with --depth {:g} or more", std::ceil(spacing - lowest));
  if (lowest + depth < 1e-3 * spacing) {
    refuse(
        "an altitude of {:.4g} km is at or below the model's sources, {:.3g} km under the sphere, "
        "where the field is infinite; go higher, or {}",
        lowest, depth, way_out);
  }
  if (lowest + depth < 0.75 * spacing) {
    monitor.warn(
        fmt::format("at {:.3g} km the field shows the lattice of the sources, {:.3g} km apart and "
                    "{:.3g} km deep; go higher, or {}",
                    lowest, spacing, depth, way_out));
  }
}

// The net charge, a hidden ridge, the gain that all the missions share, and where the whole map
// lies.
std::vector<std::vector<Vec3d>> shared_errors(LiveModel& session, Index tile,
                                              std::span<const Vec3d> points) {
  TileSystem& system = session.system(tile);
  const Navigation& navigation = system.fit().weights.navigation;
  const SourceSet& sources = system.fit().sources;
  NearbyFields field_of_layer(session.context(), sources, points);
  std::vector<std::vector<Vec3d>> errors;
  if (hides_even_fields(system) && !system.fit().weights.early_variances &&
      system.settings().source == SourceKind::monopole) {
    errors.push_back(field_of_layer(net_charge(system), points));
  }
  if (const std::optional<Ridge>& ridge = session.ridge()) {
    for (const Ridge& either : {*ridge, ridge->turned()}) {
      std::ranges::transform(points, std::back_inserter(errors.emplace_back()),
                             [&](Vec3d point) { return either.field_at(point); });
    }
  }
  if (navigation.passes.empty()) {
    return errors;
  }
  const std::vector<Vec3d> here = field_of_layer(sources, points);
  std::ranges::transform(here, std::back_inserter(errors.emplace_back()),
                         [&](Vec3d field) { return navigation.gain_deviation * field; });
  for (Index k = 0; k < 3; ++k) {
    std::vector<Vec3d> moved;
    for (const Vec3d point : points) {
      const Vec3d up = unit(point);
      const Vec3d left = cross(up, navigation.heading);
      moved.push_back(point + component(navigation.placement, k) *
                                  std::array{cross(left, up), left, up}.at(k));
    }
    std::vector<Vec3d>& error = errors.emplace_back(field_of_layer(sources, moved));
    std::ranges::transform(error, here, error.begin(), std::minus());
  }
  return errors;
}

// Tiles' variances are blended as their sources are.
std::vector<Vec3d> resolved_deviations(LiveModel& session, std::span<const Position> positions) {
  const Model& model = session.model();
  const SourceSet& layer = model.layers.front();
  const std::vector<Vec3d> points = cartesian(positions);
  Tiling tiling{{}, model.tile_margin};
  std::ranges::transform(model.fits, std::back_inserter(tiling.cores), &Fit::core);
  std::vector<LonLat> places;
  std::vector<Vec3d> total;
  for (const Vec3d point : points) {
    places.push_back(place_of(model.layout.footprint.globe.from_body(point)));
    total.push_back(model.covers(point) ? Vec3d{} : Vec3d{kMissing, kMissing, kMissing});
  }

  LongWaveErrors long_waves(session);
  for (Index tile = 0; tile < std::ssize(model.fits); ++tile) {
    std::map<bool, std::vector<Member>> groups;
    for (const Index i : model.tiled() ? tiling.near(tile, places, tiling.margin)
                                       : indices_below(std::ssize(points))) {
      const double share = model.tiled() ? tiling.share(tile, places[i]) : 1;
      if (share > 0 && is_finite(total[i])) {
        groups[!layer.twin_charges.empty() && twin_share(layer, points[i]) > 0.5].push_back(
            {i, share});
      }
    }
    for (const auto& [by_twin, members] : groups) {
      add_variances(session, tile, by_twin, long_waves.variances(tile), positions, members, total);
    }
  }
  for (Vec3d& v : total) {
    v = {std::sqrt(v.x), std::sqrt(v.y), std::sqrt(v.z)};
  }
  return total;
}

Prediction predict(LiveModel& session, std::span<const Position> positions, bool uncertainty,
                   bool in_own_region, std::span<const Vec3d> main) {
  if (positions.empty()) {
    return {};
  }
  const Model& model = session.model();
  const Monitor& monitor = session.context().monitor;
  check_clearance(model, positions, monitor);
  check_station_sources(model, positions, monitor);

  const std::vector<Vec3d> points = cartesian(positions);
  const auto outside =
      std::ranges::count_if(points, [&](Vec3d p) { return !model.layout.footprint.contains(p); });
  if (outside > 0 && !in_own_region) {
    monitor.warn(
        fmt::format("{} of {} places lie beyond the sources ({}), where the model knows nothing{}",
                    outside, points.size(), format_region(model.region(), 6),
                    uncertainty ? " and has no uncertainty" : ""));
  }

  std::vector<Vec3d> field = local_field_of(session.context(), model.layers, positions);
  return {uncertainty ? uncertainty_at(session, positions, field, main) : Uncertainty(),
          std::move(field)};
}

}  // namespace crustmag
