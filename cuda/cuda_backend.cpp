#include "algorithms.hpp"
#include "backend/cuda_module.hpp"
#include "device.hpp"
#include "factorisations.hpp"

namespace crustmag::gpu {
namespace {

constexpr Index kDoubleBytes = sizeof(double);

cublasOperation_t blas_op(Op op) {
  return op == Op::plain ? CUBLAS_OP_N : CUBLAS_OP_T;
}

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(int number) : device_(number) {
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, number), "reading the device's properties");
    name_ = properties.name;

    std::size_t total = 0;
    check(cudaMemGetInfo(&free_, &total), "reading the device's free memory");
  }

  BackendFacts facts() const override {
    const Index block = std::min<Index>(static_cast<Index>(free_ / 32), 256 << 20);
    return {
        .name = "cuda",
        .device = name_,
        .memory = 0.9 * static_cast<double>(free_),  // The rest is for the libraries' workspaces.
        .shares_host_memory = false,
        .block_bytes = block,
        .scratch_bytes = block,
        .blocks_in_flight = 2,
        .reduction_cost = 40};
  }

  void finish() override { device_.finish(); }

  double* allocate(Index count) override {
    void* data = nullptr;
    cudaStream_t stream = device_.stream();
    check(cudaMallocAsync(&data, count * kDoubleBytes, stream), "allocating a matrix");
    check(cudaMemsetAsync(data, 0, count * kDoubleBytes, stream), "clearing a matrix");
    return static_cast<double*>(data);
  }

  void release(double* data, Index count) noexcept override {
    try {
      cudaFreeAsync(data, device_.stream({{data, count, 1, count}}));
    } catch (const std::runtime_error&) {
      // The device has failed, and the next call reports that.
    }
  }

  void upload(const double* from, View to) override {
    traffic_.uploaded += transfer(to.data, to.stride, from, to.rows, to, cudaMemcpyHostToDevice);
  }

  void download(View from, double* to) override {
    traffic_.downloaded +=
        transfer(to, from.rows, from.data, from.stride, from, cudaMemcpyDeviceToHost);
  }

  void copy(View from, Op op, View to) override {
    gpu::copy(device_.stream({from, to}), from, op, to);
  }
  void fill(View a, double value) override { gpu::fill(device_.stream({a}), a, value); }
  void add(View a, double value) override { gpu::add(device_.stream({a}), a, value); }
  void mirror(View a, Triangle from) override { gpu::mirror(device_.stream({a}), a, from); }

  void pick_rows(View from, View picks, View to) override {
    gpu::pick_rows(device_.stream({from, picks, to}), from, picks, to);
  }

  void kernel(const SourceTable& sources, View points, View axes, View out,
              Arithmetic arithmetic) override {
    gpu::kernel(device_.stream({out}), sources, points, axes, out, arithmetic);
  }

  void field(const SourceTable& sources, View points, View out) override {
    gpu::field(device_.stream({out}), sources, points, out);
  }

  void separable(View from, View left, View right, View picks, View to) override {
    cublasHandle_t blas = device_.blas({from, left, right, to});
    cudaStream_t stream = device_.stream();
    const Index half_size = left.rows * right.rows;
    const Index whole_size = left.rows * right.cols;
    const Buffer<double> half(half_size * from.cols, stream);
    const Buffer<double> whole(whole_size * from.cols, stream);
    const double one = 1;
    const double zero = 0;

    check(cublasDgemmStridedBatched_64(blas, CUBLAS_OP_N, CUBLAS_OP_N, left.rows, right.rows,
                                       left.cols, &one, left.data, left.stride, 0, from.data,
                                       left.cols, from.stride, &zero, half.get(), left.rows,
                                       half_size, from.cols),
          "cublasDgemmStridedBatched");
    check(cublasDgemmStridedBatched_64(blas, CUBLAS_OP_N, CUBLAS_OP_N, left.rows, right.cols,
                                       right.rows, &one, half.get(), left.rows, half_size,
                                       right.data, right.stride, 0, &zero, whole.get(), left.rows,
                                       whole_size, from.cols),
          "cublasDgemmStridedBatched");
    gpu::pick_rows(stream, {whole.get(), whole_size, from.cols, whole_size}, picks, to);
  }

  void filter(View block, const RowFilters& filters) override {
    gpu::filter(device_.stream({block}), block, filters);
  }

  void multiply(double scale, View a, Op op_a, View b, Op op_b, double keep, View c) override {
    check(cublasDgemm_64(device_.blas({a, b, c}), blas_op(op_a), blas_op(op_b), c.rows, c.cols,
                         op_a == Op::plain ? a.cols : a.rows, &scale, a.data, a.stride, b.data,
                         b.stride, &keep, c.data, c.stride),
          "cublasDgemm");
  }

  void gram(View a, Op op, View c, Arithmetic arithmetic) override {
    if (a.size() == 0) {
      return;
    }
    if (arithmetic == Arithmetic::full) {
      device_.gram_aside(a, blas_op(op), c);
      return;
    }

    cudaStream_t stream = device_.stream({a, c});
    const Buffer<float> factor(a.size(), stream);
    const Buffer<float> product(c.size(), stream);
    const float one = 1;
    const float zero = 0;
    narrow_to_float(stream, a, factor.get());
    check(cublasSsyrk_64(device_.blas({}), CUBLAS_FILL_MODE_LOWER, blas_op(op), c.rows,
                         op == Op::plain ? a.cols : a.rows, &one, factor.get(), a.rows, &zero,
                         product.get(), c.rows),
          "cublasSsyrk");
    add_lower(stream, product.get(), c);
  }

  void cholesky(View a) override { gpu::cholesky(device_, a); }

  void solve_lower(View l, Op op, View b) override {
    const double one = 1;
    check(cublasDtrsm_64(device_.blas({l, b}), CUBLAS_SIDE_LEFT, CUBLAS_FILL_MODE_LOWER,
                         blas_op(op), CUBLAS_DIAG_NON_UNIT, b.rows, b.cols, &one, l.data, l.stride,
                         b.data, b.stride),
          "cublasDtrsm");
  }

  void inverse_diagonal(View l, View out) override { gpu::inverse_diagonal(device_, l, out); }
  void absorb(View l, View b, bool /*b_is_diagonal*/) override { gpu::absorb(device_, l, b); }
  std::unique_ptr<Reduction> reduce(View bordered) override {
    return gpu::reduce(device_, bordered);
  }

  void add_row_squares(View a, Op op, View out) override {
    gpu::add_row_squares(device_.stream({a, out}), a, op, out);
  }

  void sum_logs(View a, View out) override { gpu::sum_logs(device_.stream({a, out}), a, out); }

 private:
  /// Copies a matrix of the device view's shape and waits, so the host's side is free on return.
  Index transfer(double* to, Index to_stride, const double* from, Index from_stride, View view,
                 cudaMemcpyKind direction) {
    if (view.size() == 0) {
      return 0;
    }
    cudaStream_t stream = device_.stream({view});
    if (view.cols == 1 || view.stride == view.rows) {
      check(cudaMemcpyAsync(to, from, view.size() * kDoubleBytes, direction, stream), "copying");
    } else {
      check(cudaMemcpy2DAsync(to, to_stride * kDoubleBytes, from, from_stride * kDoubleBytes,
                              view.rows * kDoubleBytes, view.cols, direction, stream),
            "copying");
    }
    check(cudaStreamSynchronize(stream), "copying");
    return view.size() * kDoubleBytes;
  }

  Device device_;
  std::string name_;
  std::size_t free_ = 0;
};

}  // namespace
}  // namespace crustmag::gpu

crustmag::Backend* crustmag_make_cuda_backend(int device) {
  return new crustmag::gpu::CudaBackend(device);
}
