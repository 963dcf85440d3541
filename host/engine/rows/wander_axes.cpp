#include "rows/wander_axes.hpp"

#include "tasks/task.hpp"

namespace crustmag {

Matrix axes_under(const PlacedRows& rows, const Batch& batch, const PlacedNoise& noise) {
  Matrix axes =
      copied(rows.backend(), rows.stations().axes.col_range(batch.first_point, batch.points));
  if (!noise.axes.empty() && rows.components == 3) {
    rows.backend().run(
        task::TurnAxes{rows.tables(batch), noise.axes.part(batch.first_strip, batch.strips), axes});
  }
  return axes;
}

void reexpress(const PlacedRows& rows, View from_axes, View to_axes, View from, View to) {
  if (rows.components == 3) {
    rows.backend().run(task::Reexpress{from_axes, to_axes, from, to});
  } else if (to.data != from.data) {
    rows.backend().copy(from, Op::plain, to);
  }
}

Rows along_wander_axes(Rows rows, const NoiseModel& noise) {
  for (std::size_t s = 0; s < noise.axes.size() && rows.components == 3; ++s) {
    const Strip& strip = rows.strips[s];
    for (Index point = strip.first; !strip.scalar && point < strip.first + strip.count; ++point) {
      Vec3d field;
      for (Index row = 3 * point; row < 3 * point + 3; ++row) {
        field = field + rows.data[row] * rows.axes[row];
        rows.axes[row] = task::after_spin(noise.axes[s].axis[row % 3], rows.points[point].spin);
      }
      for (Index row = 3 * point; row < 3 * point + 3; ++row) {
        rows.data[row] = dot(rows.axes[row], field);
      }
    }
  }
  return rows;
}

}  // namespace crustmag
