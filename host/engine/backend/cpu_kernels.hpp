#pragma once

#include "backend/backend.hpp"

// The CPU back end's vector loops, dispatched at run time to the widest instructions present.
// Each runs on one thread.
namespace crustmag::cpu {

/// The `count` kernel columns of one point, starting at `out` and `stride` apart.
void kernel_at(const SourceTable& sources, Vec3d point, const double* axes, Index count,
               double* out, Index stride, Arithmetic arithmetic);

Vec3d field_at(const SourceTable& sources, Vec3d point);

/// Backend::filter for one segment, whose samples are the columns of all three views.
void filter_segment(View block, View steps, View trends);

/// task::FilterBackward, in the same way.
void filter_backward(View block, View steps);

/// Reduction::sweep for a band matrix, stored with band(d, j) = A(j + d, j), for at most
/// `kSweepBatch` shifts.
void sweep_band(View band, View shifts, View out);
inline constexpr Index kSweepBatch = 8;
inline constexpr Index kBandWidth = 32;

/// Runs `count` rounds of independent fused multiply-adds; returns the operations done.
double multiply_add_burst(Index count);

const char* instruction_set();

}  // namespace crustmag::cpu
