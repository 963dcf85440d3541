#include "rows/shifts.hpp"

#include "tasks/task.hpp"

namespace crustmag {

void move_track(std::span<Vec3d> track, Vec3d shift) {
  std::vector<Vec3d> stated(track.begin(), track.end());
  const View columns{reinterpret_cast<double*>(stated.data()), 3, std::ssize(stated), 3};
  for (Index i = 0; i < columns.cols; ++i) {
    track[i] = task::moved_point(columns, i, shift);
  }
}

Matrix moved_places(const PlacedRows& rows, View places, task::Span<PassShift> shifts, Vec3d more) {
  Matrix moved(rows.backend(), 3, places.cols);
  rows.backend().run(task::MoveTracks{rows.tables(), places, shifts, more, moved});
  return moved;
}

}  // namespace crustmag
