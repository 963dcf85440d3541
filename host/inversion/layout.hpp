#pragma once

#include "geometry/grid.hpp"
#include "inversion/layer.hpp"
#include "inversion/settings.hpp"
#include "survey/survey.hpp"

namespace crustmag {

/// Where the sources lie and what trend is fitted, with nothing left open.
struct Layout {
  Footprint footprint;
  Lattice lattice = Lattice::grid;
  double spacing = 0;      ///< Degrees.
  double lon_spacing = 0;  ///< Of a grid.
  double depth = 0;
  double margin = 0;    ///< Degrees beyond the data; zero if the user placed the sources.
  double altitude = 0;  ///< Of the lowest data, which sets what they resolve.
  int trend = kNoTrend;

  double expected_sources() const;
  double spacing_km(const Body& body) const { return radians(spacing) * body.radius; }

  /// The nodes, if the lattice is a grid.
  Grid grid() const;

  /// The same kind of layout at another spacing, with square cells.
  Layout respaced(double degrees) const;
};

/// Fills in what the settings leave open, from the data's extent, altitudes and sampling. For the
/// automatic method, depth and trend are first guesses that pilot.hpp then improves.
Layout choose_layout(const Survey& survey, const Settings& settings);

/// The Laplacian hardly damps long wavelengths, which a curved trend also fits. The two can be told
/// apart only if the passes run on beyond the sources, so there the sources stop short of the data.
bool anchors_trends(const Settings& settings);

/// The layout's sources, without strengths. Unless the user placed them, guards follow them.
Layer make_sources(const Layout& layout, const Settings& settings);

/// Whether a source lies beyond the layout's own, standing for the distant crust.
bool is_guard(const Layout& layout, Vec3d position);

/// The numbers of the sources that are not guards.
std::vector<Index> own_sources(const Layout& layout, const Layer& layer);

}  // namespace crustmag
