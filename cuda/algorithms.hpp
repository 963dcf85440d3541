#pragma once

#include "arena.hpp"
#include "backend/backend.hpp"

// The launched algorithms of the CUDA back end. Those named like a Backend method do what it says.
// All are queued on the stream, and none waits or copies anything to the host.
namespace crustmag::gpu {

void copy(cudaStream_t stream, View from, Op op, View to);
void fill(cudaStream_t stream, View a, double value);
void add(cudaStream_t stream, View a, double value);
void mirror(cudaStream_t stream, View a, Triangle from);
void clear_below_diagonal(cudaStream_t stream, View a);
void pick_rows(cudaStream_t stream, View from, View picks, View to);

/// Packs `from` into single precision.
void narrow_to_float(cudaStream_t stream, View from, float* to);

/// Adds the lower triangle of a packed single-precision matrix.
void add_lower(cudaStream_t stream, const float* from, View to);

/// Sets a(0, 0) to NaN if the solver's `info` is not zero.
void mark_failure(cudaStream_t stream, const int* info, View a);

/// For a batched call: the address of each block of so many columns.
void point_at_blocks(cudaStream_t stream, View a, Index width, double** starts);

/// Copies the lower triangles of square blocks, or NaN for each whose `info` is not zero.
void copy_factors(cudaStream_t stream, View from, const int* infos, View to);

void kernel(cudaStream_t stream, const SourceTable& sources, View points, View axes, View out,
            Arithmetic arithmetic);
void field(Arena& arena, const SourceTable& sources, View points, View out);
void run(cudaStream_t stream, const Task& task);
void filter(cudaStream_t stream, View block, const RowFilters& filters);

void add_row_squares(Arena& arena, View a, Op op, View out);
void lower_column_squares(Arena& arena, View a, View out);
void sum_logs(Arena& arena, View a, View out);

}  // namespace crustmag::gpu
