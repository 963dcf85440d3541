#pragma once

#include "analysis/map.hpp"

namespace crustmag {

/// A model's charges on a grid, and three sets of dipoles that each give the same field:
/// `moment_east`, `moment_north` and `moment_up`, in A m^2 at each node.
///
/// These are flat-plane results. A line of horizontal dipoles can carry no net charge, so its
/// total is left at the line's end; the vertical dipoles have a long tail beyond the grid.
FieldMap dipole_grids(const Model& model);

}  // namespace crustmag
