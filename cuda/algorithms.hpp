#pragma once

#include <cuda_runtime_api.h>

#include "backend/backend.hpp"

// The Thrust algorithms of the CUDA back end. Those named like a Backend method do what it says.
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

void kernel(cudaStream_t stream, const SourceTable& sources, View points, View axes, View out,
            Arithmetic arithmetic);
void field(cudaStream_t stream, const SourceTable& sources, View points, View out);
void filter(cudaStream_t stream, View block, const RowFilters& filters);

void add_row_squares(cudaStream_t stream, View a, Op op, View out);
void lower_column_squares(cudaStream_t stream, View a, View out);
void sum_logs(cudaStream_t stream, View a, View out);

/// A bordered tridiagonal matrix; the border is row 0.
struct Tridiagonal {
  const double* diagonal;
  const double* below;
  Index order;
};

void sweep(cudaStream_t stream, Tridiagonal matrix, View shifts, View out);

/// Reduction::solve in the tridiagonal's own basis. `out` has the matrix's order and starts with 0.
void solve(cudaStream_t stream, Tridiagonal matrix, double shift, double* out);

}  // namespace crustmag::gpu
