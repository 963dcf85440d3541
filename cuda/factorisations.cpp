#include "factorisations.hpp"

#include "algorithms.hpp"
#include "tridiagonal.hpp"

namespace crustmag::gpu {
namespace {

/// Runs one of the 64-bit calls, which want a workspace on the device and another on the host.
/// Its `info` stays on the device, where a failure turns result(0, 0) into NaN.
template <class Query, class Call>
void with_workspaces(Device& device, const char* name, View result, Query query, Call call) {
  std::size_t device_bytes = 0;
  std::size_t host_bytes = 0;
  check(query(&device_bytes, &host_bytes), name);

  Arena& arena = device.arena();
  const Buffer<char> on_device(static_cast<Index>(device_bytes), arena);
  const Buffer<int> info(1, arena);
  check(call(on_device.get(), device_bytes, device.host_workspace(host_bytes), host_bytes,
             info.get()),
        name);
  mark_failure(arena.stream(), info.get(), result);
}

double cube(Index order) {
  const auto n = static_cast<double>(order);
  return n * n * n;
}

class TridiagonalReduction final : public Reduction {
 public:
  TridiagonalReduction(Device& device, View bordered)
      : device_(device),
        matrix_(bordered),
        order_(static_cast<int>(bordered.rows)),
        stride_(static_cast<int>(bordered.stride)),
        diagonal_(order_, device.arena()),
        below_(order_, device.arena()),
        scales_(order_, device.arena()),
        info_(1, device.arena()) {
    cusolverDnHandle_t solver = device_.solver({matrix_});
    int size = 0;
    check(cusolverDnDsytrd_bufferSize(solver, CUBLAS_FILL_MODE_LOWER, order_, matrix_.data, stride_,
                                      diagonal_.get(), below_.get(), scales_.get(), &size),
          "cusolverDnDsytrd");

    const Buffer<double> work(size, device_.arena());
    check(cusolverDnDsytrd(solver, CUBLAS_FILL_MODE_LOWER, order_, matrix_.data, stride_,
                           diagonal_.get(), below_.get(), scales_.get(), work.get(), size,
                           info_.get()),
          "cusolverDnDsytrd");
    mark_failure(device_.stream(), info_.get(), {diagonal_.get(), 1, 1, 1});
  }

  void sweep(View shifts, View out) override {
    gpu::sweep(device_.stream({shifts, out}), tridiagonal(), shifts, out);
  }

  void search(const ShiftSearch& wanted, View out) override {
    gpu::search(device_.arena({out}), tridiagonal(), wanted, out);
  }

  void solve(double shift, View out) override {
    cudaStream_t stream = device_.stream({out});
    const Buffer<double> solution(order_, device_.arena());
    gpu::solve(stream, tridiagonal(), shift, solution.get());

    cusolverDnHandle_t solver = device_.solver({});
    int size = 0;
    check(cusolverDnDormtr_bufferSize(solver, CUBLAS_SIDE_LEFT, CUBLAS_FILL_MODE_LOWER, CUBLAS_OP_N,
                                      order_, 1, matrix_.data, stride_, scales_.get(),
                                      solution.get(), order_, &size),
          "cusolverDnDormtr");
    const Buffer<double> work(size, device_.arena());
    check(cusolverDnDormtr(solver, CUBLAS_SIDE_LEFT, CUBLAS_FILL_MODE_LOWER, CUBLAS_OP_N, order_, 1,
                           matrix_.data, stride_, scales_.get(), solution.get(), order_, work.get(),
                           size, info_.get()),
          "cusolverDnDormtr");

    copy(stream, {solution.get() + 1, out.rows, 1, order_}, Op::plain, out);
    mark_failure(stream, info_.get(), out);
  }

 private:
  Tridiagonal tridiagonal() const { return {diagonal_.get(), below_.get(), order_}; }

  Device& device_;
  View matrix_;
  int order_;
  int stride_;
  Buffer<double> diagonal_;
  Buffer<double> below_;
  Buffer<double> scales_;
  Buffer<int> info_;
};

}  // namespace

void cholesky(Device& device, View a) {
  cusolverDnHandle_t solver = device.solver({a});
  with_workspaces(
      device, "cusolverDnXpotrf", a,
      [&](auto... sizes) {
        return cusolverDnXpotrf_bufferSize(solver, device.parameters(), CUBLAS_FILL_MODE_LOWER,
                                           a.rows, CUDA_R_64F, a.data, a.stride, CUDA_R_64F,
                                           sizes...);
      },
      [&](auto... workspaces) {
        return cusolverDnXpotrf(solver, device.parameters(), CUBLAS_FILL_MODE_LOWER, a.rows,
                                CUDA_R_64F, a.data, a.stride, CUDA_R_64F, workspaces...);
      });
  device.pace(cube(a.rows) / 3);
}

// The batched call uses the other triangle as its workspace, so it is given a copy.
void cholesky_blocks(Device& device, View blocks) {
  const Index order = blocks.rows;
  const Index most = std::max<Index>(device.facts().scratch_bytes / (8 * order * order), 1);
  for (Index first = 0; first < blocks.cols / order; first += most) {
    const Index count = std::min(most, blocks.cols / order - first);
    const View some = blocks.col_range(first * order, count * order);
    cusolverDnHandle_t solver = device.solver({some});
    const Buffer<double> storage(some.size(), device.arena());
    const Buffer<double*> starts(count, device.arena());
    const Buffer<int> infos(count, device.arena());
    const View factors{storage.get(), order, some.cols, order};
    copy(device.stream(), some, Op::plain, factors);
    point_at_blocks(device.stream(), factors, order, starts.get());
    check(cusolverDnDpotrfBatched(solver, CUBLAS_FILL_MODE_LOWER, static_cast<int>(order),
                                  starts.get(), static_cast<int>(order), infos.get(),
                                  static_cast<int>(count)),
          "cusolverDnDpotrfBatched");
    copy_factors(device.stream(), factors, infos.get(), some);
    device.pace(static_cast<double>(count) * cube(order) / 3);
  }
}

void solve_blocks(Device& device, View factors, View values) {
  cublasHandle_t blas = device.blas({factors, values});
  const Index order = factors.rows;
  const Index count = factors.cols / order;
  const Buffer<double*> starts(2 * count, device.arena());
  point_at_blocks(device.stream(), factors, order, starts.get());
  point_at_blocks(device.stream(), values, order, starts.get() + count);
  const double one = 1;
  for (const cublasOperation_t op : {CUBLAS_OP_T, CUBLAS_OP_N}) {
    check(cublasDtrsmBatched_64(blas, CUBLAS_SIDE_RIGHT, CUBLAS_FILL_MODE_LOWER, op,
                                CUBLAS_DIAG_NON_UNIT, values.rows, order, &one, starts.get(),
                                factors.stride, starts.get() + count, values.stride, count),
          "cublasDtrsmBatched");
  }
}

void inverse_diagonal(Device& device, View l, View out) {
  cusolverDnHandle_t solver = device.solver({l, out});
  with_workspaces(
      device, "cusolverDnXtrtri", l,
      [&](std::size_t* device_bytes, std::size_t* host_bytes) {
        const cusolverStatus_t status = cusolverDnXtrtri_bufferSize(
            solver, CUBLAS_FILL_MODE_LOWER, CUBLAS_DIAG_NON_UNIT, l.rows, CUDA_R_64F, l.data,
            l.stride, device_bytes, host_bytes);
        // Early cuSOLVERs of CUDA 12 count elements, not bytes. Later ones ask for only 512 KiB.
        *device_bytes *= sizeof(double);
        return status;
      },
      [&](auto... workspaces) {
        return cusolverDnXtrtri(solver, CUBLAS_FILL_MODE_LOWER, CUBLAS_DIAG_NON_UNIT, l.rows,
                                CUDA_R_64F, l.data, l.stride, workspaces...);
      });
  lower_column_squares(device.arena(), l, out);
  device.pace(cube(l.rows) / 3);
}

// cuSOLVER has no QR update, so factor the stacked matrix [l'; b'].
void absorb(Device& device, View l, View b) {
  cusolverDnHandle_t solver = device.solver({l, b});
  cudaStream_t stream = device.stream();
  const Index rows = l.rows + b.cols;
  const Buffer<double> storage(rows * l.rows, device.arena());
  const Buffer<double> scales(l.rows, device.arena());
  const View stacked{storage.get(), rows, l.rows, rows};
  const View top = stacked.row_range(0, l.rows);

  copy(stream, l, Op::transposed, top);
  clear_below_diagonal(stream, top);
  copy(stream, b, Op::transposed, stacked.row_range(l.rows, b.cols));
  with_workspaces(
      device, "cusolverDnXgeqrf", stacked,
      [&](auto... sizes) {
        return cusolverDnXgeqrf_bufferSize(solver, device.parameters(), rows, l.rows, CUDA_R_64F,
                                           stacked.data, rows, CUDA_R_64F, scales.get(), CUDA_R_64F,
                                           sizes...);
      },
      [&](auto... workspaces) {
        return cusolverDnXgeqrf(solver, device.parameters(), rows, l.rows, CUDA_R_64F, stacked.data,
                                rows, CUDA_R_64F, scales.get(), CUDA_R_64F, workspaces...);
      });
  copy(stream, top, Op::transposed, l);
  device.pace(2 * static_cast<double>(stacked.size() * l.rows));
}

std::unique_ptr<Reduction> reduce(Device& device, View bordered) {
  if (bordered.stride * bordered.cols > std::numeric_limits<int>::max()) {
    raise("cusolverDnDsytrd", "the matrix is too large for it; use --solver cholesky");
  }
  return std::make_unique<TridiagonalReduction>(device, bordered);
}

}  // namespace crustmag::gpu
