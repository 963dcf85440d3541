#pragma once

#include "rows/placed_rows.hpp"
#include "rows/placed_weights.hpp"

// Along the principal axes of its wander, a pass's three components have independent noise. So
// where a noise model has such axes, the rows are taken along them.
namespace crustmag {

/// A batch's axes under a noise model, laid out as in Stations.
Matrix axes_under(const PlacedRows& rows, const Batch& batch, const PlacedNoise& noise);

/// Gives each row of `from`, whose columns are along some axes of the rows, along others. `to` may
/// be `from`.
void reexpress(const PlacedRows& rows, View from_axes, View to_axes, View from, View to);

/// The same rows and data, on the host, under a noise model.
Rows along_wander_axes(Rows rows, const NoiseModel& noise);

}  // namespace crustmag
