#pragma once

#include "physics/pass_terms.hpp"
#include "rows/placed_rows.hpp"

namespace crustmag {

/// Moves a track's points along it, to its left and up.
void move_track(std::span<Vec3d> track, Vec3d shift);

/// The rows' points, moved from these places by their passes' shifts, if any, and by `more`.
Matrix moved_places(const PlacedRows& rows, View places, task::Span<PassShift> shifts,
                    Vec3d more = {});

}  // namespace crustmag
