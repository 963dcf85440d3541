#include "sources/placement.hpp"

#include <algorithm>
#include <map>

#include "core/limits.hpp"
#include "core/statistics.hpp"
#include "geometry/lattice.hpp"
#include "geometry/neighbours.hpp"
#include "model/constants.hpp"
#include "sources/guards.hpp"
#include "survey/passes.hpp"
#include "survey/selection.hpp"

namespace crustmag {
namespace {

using constants::Proportions;

Proportions proportions_of(const Settings& settings) {
  if (settings.source == SourceKind::dipole) {
    return {0.3, 0.65, 1500, 1.6};
  }
  if (settings.prior == Prior::laplacian) {
    return {0.15, 0.4, 4000, 1.0};
  }
  if (settings.prior == Prior::local) {
    return constants::kLattice;
  }
  return {0.2, 0.5, 2400, 1.6};
}

/// The direction that most tracks run in at the data's centre.
Vec3d prevailing_heading(const Survey& survey, Vec3d centre) {
  const Frame local = local_frame(place_of(centre));
  double cosine = 0;
  double sine = 0;
  for (const Pass& pass : survey.passes) {
    const auto samples = survey.samples_of(pass);
    const Vec3d chord =
        local.from_body(cartesian(samples.back().position) - cartesian(samples.front().position));
    cosine += square(chord.y) - square(chord.x);
    sine += 2 * chord.x * chord.y;
  }
  const double azimuth = std::atan2(sine, cosine) / 2;
  return local.to_body({std::sin(azimuth), std::cos(azimuth), 0});
}

Footprint footprint_of_data(const Survey& survey) {
  std::vector<Vec3d> directions;
  directions.reserve(survey.samples.size());
  Vec3d centre;
  for (const Sample& sample : survey.samples) {
    directions.push_back(direction_of(sample.position.place()));
    centre = centre + directions.back();
  }
  return footprint_around(directions, prevailing_heading(survey, centre));
}

/// The box without the outer seventh at each end of the tracks, as in Toyoshima et al. (2008), and
/// at least two altitudes across.
Region short_of_track_ends(const Survey& survey, const Footprint& footprint, double altitude) {
  Region box = footprint.box;
  if (box.circles_globe()) {
    return box.widened(altitude);
  }
  const Vec3d centre = footprint.direction(box.centre());
  const Vec3d heading =
      local_frame(footprint.globe, centre).from_body(prevailing_heading(survey, centre));
  const auto trim = [&](double& low, double& high, bool along) {
    const double inset =
        std::min(along ? std::min(high - low, kLongestArc) / 7 : 0, (high - low) / 2 - altitude);
    low += inset;
    high -= inset;
  };
  const bool north_south = std::abs(heading.y) >= std::abs(heading.x);
  trim(box.south, box.north, north_south);
  trim(box.west, box.east, !north_south);
  return box;
}

/// A grid's cells vanish at a pole, so there it is laid on a turned globe.
Footprint footprint_of_region(const Region& region, Lattice lattice) {
  constexpr double kLastGridLatitude = 88;
  if (lattice != Lattice::grid ||
      (region.highest_latitude() < kLastGridLatitude && !region.circles_globe())) {
    return {{}, region};
  }
  std::vector<Vec3d> directions;
  for (const LonLat place : region.lattice(33)) {
    directions.push_back(direction_of(place));
  }
  const Footprint turned = footprint_around(directions);
  return turned.globe.is_body() ? Footprint{{}, region} : turned;
}

/// Km between successive samples of the passes that come down to this altitude: nothing finer can
/// be seen, however low they are. If those are few, the next lowest count too.
double sample_step(const Survey& survey, double altitude, const Body& body) {
  constexpr std::size_t kLeastPasses = 5;
  std::multimap<double, std::span<const Sample>> by_altitude;
  for (const Pass& pass : survey.passes) {
    double lowest = kInfinity;
    for (const Sample& sample : survey.samples_of(pass)) {
      lowest = std::min(lowest, altitude_of(sample.position, body));
    }
    if (pass.count > 1) {
      by_altitude.emplace(lowest, survey.samples_of(pass).first(std::min<Index>(pass.count, 32)));
    }
  }
  std::vector<double> steps;
  for (const auto& [lowest, some] : by_altitude) {
    if (lowest <= altitude || steps.size() < kLeastPasses) {
      steps.push_back(radians(arc_along(some).back()) * body.radius /
                      static_cast<double>(some.size() - 1));
    }
  }
  return steps.empty() ? 0 : median(steps);
}

/// The usual distance in km from a flown sample to the next line; zero in orbit.
double line_gap(const Survey& survey, const Body& body) {
  constexpr Index kProbes = 2000;
  constexpr Index kSearched = 256;
  std::vector<Vec3d> places;
  std::vector<const Pass*> lines;
  for (const Pass& pass : survey.passes) {
    for (Index i = 0; i < pass.count && is_flown(survey.samples_of(pass), body); ++i) {
      places.push_back(body.radius * direction_of(survey.samples[pass.first + i].position.place()));
      lines.push_back(&pass);
    }
  }
  if (places.empty()) {
    return 0;
  }
  const Neighbours tree(places);
  std::vector<double> gaps;
  for (std::size_t i = 0; i < places.size(); i += 1 + places.size() / kProbes) {
    const std::vector<Neighbour> near = tree.nearest(places[i], kSearched);
    const auto other =
        std::ranges::find_if(near, [&](Neighbour n) { return lines[n.index] != lines[i]; });
    gaps.push_back(std::sqrt((other == near.end() ? near.back() : *other).squared_distance));
  }
  return median(gaps);
}

/// The altitude that sets what the data resolve: that of the lowest twentieth, unless a hundredth
/// lie well below it, as where most of an archive is from a high orbit.
double resolving_altitude(const std::vector<double>& altitudes, const Survey& survey, double gap,
                          const Body& body) {
  const double low = std::min(quantile(altitudes, 0.05), 1.1 * quantile(altitudes, 0.01));
  return std::max(
      {low, sample_step(survey, low, body), constants::kGapsOfAltitude * gap, 1e-5 * body.radius});
}

double default_depth(const Layout& layout, const Settings& settings) {
  // Deep enough that the field at the surface shows no trace of the lattice.
  const double spacing = layout.spacing_km(settings.body);
  if (settings.source == SourceKind::monopole && settings.prior == Prior::local) {
    return std::clamp(constants::kFirstDepth * layout.altitude, constants::kLeastBurial * spacing,
                      spacing);
  }
  return (settings.source == SourceKind::dipole ? 1.3 : 1.0) * spacing;
}

}  // namespace

Layout choose_layout(const Survey& survey, const Settings& settings) {
  const Body& body = settings.body;
  const Proportions proportions = proportions_of(settings);
  std::vector<double> altitudes;
  altitudes.reserve(survey.samples.size());
  for (const Sample& sample : survey.samples) {
    altitudes.push_back(altitude_of(sample.position, body));
  }

  Layout layout;
  const double gap = line_gap(survey, body);
  layout.altitude = resolving_altitude(altitudes, survey, gap, body);
  const double altitude = std::min(degrees(layout.altitude / body.radius), 20.0);

  if (settings.source_region) {
    layout.footprint =
        footprint_of_region(*settings.source_region, settings.lattice.value_or(Lattice::grid));
  } else {
    layout.margin = settings.margin.value_or(proportions.margin * altitude);
    layout.footprint = footprint_of_data(survey);
    if (anchors_trends(settings) && !settings.margin) {
      layout.margin = 0;
      layout.footprint.box = short_of_track_ends(survey, layout.footprint, altitude);
    }
    layout.footprint.box = layout.footprint.box.widened(std::max(layout.margin, 1e-6));
    if (settings.region && layout.footprint.globe.is_body()) {
      layout.footprint.box = layout.footprint.box.in_convention_of(*settings.region);
    }
  }

  const Region& box = layout.footprint.box;
  const bool fits_grid = !box.circles_globe() && box.highest_latitude() < 89 && box.height() < 60;
  layout.lattice = settings.lattice.value_or(fits_grid ? Lattice::grid : Lattice::equal_area);

  const double affordable = degrees(std::sqrt(box.area() / proportions.sources));
  layout = layout.respaced(settings.spacing.value_or(
      std::clamp(affordable, proportions.finest * altitude, proportions.coarsest * altitude)));
  if (settings.spacing) {
    layout.lon_spacing = layout.spacing;
  }
  layout.depth = settings.depth.value_or(std::min(
      std::max(default_depth(layout, settings), constants::kGapsOfDepth * gap), body.radius / 2));
  layout.trend = settings.trend.value_or(settings.fits_external_vectors() ? 0 : 1);

  if (layout.expected_sources() > limits::kSources) {
    refuse(
        "a spacing of {:.3g} degrees over {} gives {:.3g} sources, and the limit is {}; widen "
        "--spacing or shrink the region",
        layout.spacing, format_region(layout.footprint.geographic()), layout.expected_sources(),
        limits::kSources);
  }
  if (*std::min_element(altitudes.begin(), altitudes.end()) + layout.depth < 1e-6 * body.radius) {
    refuse(
        "some data lie on the sphere that holds the sources, where the field is infinite; bury "
        "them with --depth");
  }
  return layout;
}

Settings settings_for(const Survey& survey, const Options& options) {
  Settings settings = parse_settings(options);
  settings.flown = std::ranges::all_of(survey.passes, [&](const Pass& pass) {
    return is_flown(survey.samples_of(pass), settings.body);
  });
  if (settings.flown) {
    settings.navigation = options.contains("navigation") ? settings.navigation : Shifts::none;
    settings.zero_charge = options.contains("zero-charge") && settings.zero_charge;
  }
  Body& body = settings.body = surface_under(survey.samples, settings.body);
  if (body.flattened && (settings.source != SourceKind::monopole || settings.prior_on_br() ||
                         settings.prior == Prior::laplacian)) {
    const double polemost = bounding_region(survey).highest_latitude();
    body = {body.planet, std::floor(10 * surface_radius(body, polemost)) / 10};
  }
  return settings;
}

Survey data_for_map(const Survey& survey, const Region& region, const Body& body) {
  constexpr double kAltitudes = 5;
  std::vector<double> altitudes;
  for (const Sample& sample : survey.samples) {
    if (region.contains(sample.position.place())) {
      altitudes.push_back(altitude_of(sample.position, body));
    }
  }
  if (altitudes.empty()) {
    refuse("no data lie over --map-region {}, but some lie in {}; move it there",
           format_region(region), format_region(bounding_region(survey), 4));
  }
  const double altitude = resolving_altitude(altitudes, survey, line_gap(survey, body), body);
  const Region wide =
      region.widened(std::min(kAltitudes * degrees(altitude / body.radius), kWidestMapMargin));
  std::vector<Index> inside = indices_below(survey.size());
  std::erase_if(inside,
                [&](Index i) { return !wide.contains(survey.samples[i].position.place()); });
  return subset(survey, inside);
}

bool anchors_trends(const Settings& settings) {
  return settings.prior == Prior::laplacian && settings.rows == RowKind::vector &&
         settings.trend.value_or(1) > 1;
}

SourceSet make_sources(const Layout& layout, const Settings& settings) {
  const double radius = settings.body.radius - layout.depth;
  std::vector<LonLat> places;
  std::vector<double> solid_angles;

  if (layout.lattice == Lattice::grid) {
    const Grid grid = layout.grid();
    if (grid.region.circles_globe() || grid.region.highest_latitude() >= 90) {
      refuse(
          "one grid of sources cannot circle the globe or reach over a pole from {}; "
          "use --solver iterative, or --lattice equal-area with a prior other than laplacian",
          format_region(grid.region));
    }
    for (Index i = 0; i < grid.size(); ++i) {
      places.push_back(grid.node(i));
      solid_angles.push_back(radians(grid.lon_step()) * radians(grid.lat_step()) *
                             std::cos(radians(places.back().lat)));
    }
  } else {
    const auto points = layout.lattice == Lattice::spiral ? spiral_points : equal_area_points;
    places = points(layout.footprint.box, layout.spacing);
    solid_angles.assign(places.size(), square(radians(layout.spacing)));
  }
  if (places.size() < 2) {
    refuse("a spacing of {:.3g} degrees leaves under two sources in {}; give a smaller --spacing",
           layout.spacing, format_region(layout.footprint.geographic()));
  }

  SourceSet layer;
  layer.kind = settings.source;
  for (std::size_t i = 0; i < places.size(); ++i) {
    layer.positions.push_back(radius * layout.footprint.direction(places[i]));
    if (layer.kind == SourceKind::surface) {
      layer.areas.push_back(solid_angles[i] * square(radius));
    }
  }
  if (!settings.source_region && settings.prior != Prior::laplacian) {
    add_guards(layer, layout.footprint, layout.spacing);
  }
  for (Vec3d& position :
       settings.body.flattened ? std::span(layer.positions) : std::span<Vec3d>()) {
    position =
        (surface_radius(settings.body, place_of(position).lat) - layout.depth) * unit(position);
  }
  return layer;
}

}  // namespace crustmag
