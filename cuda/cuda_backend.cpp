#include "algorithms.hpp"
#include "backend/cuda_module.hpp"
#include "device.hpp"
#include "factorisations.hpp"

namespace crustmag::gpu {
namespace {

constexpr Index kValueBytes = sizeof(double);
constexpr double kOperationsPerPair = 40;

cublasOperation_t blas_op(Op op) {
  return op == Op::plain ? CUBLAS_OP_N : CUBLAS_OP_T;
}

class CudaBackend final : public Backend {
 public:
  CudaBackend(int number, double memory) : device_(number, memory) {}

  BackendFacts facts() const override { return device_.facts(); }
  StageClock& clock() override { return device_.clock(); }
  void finish() override { device_.finish(); }

  double* allocate(Index count) override {
    Arena& arena = device_.arena();
    void* const data = arena.take(count * kValueBytes);
    const cudaError_t status = cudaMemsetAsync(data, 0, count * kValueBytes, arena.stream());
    if (status != cudaSuccess) {
      arena.give_back(data);
    }
    check(status, "clearing a matrix");
    return static_cast<double*>(data);
  }

  void release(double* data, Index count) noexcept override {
    try {
      device_.arena({{data, count, 1, count}}).give_back(data);
    } catch (const std::exception&) {
      // The device has failed, and the next call reports that.
    }
  }

  void upload(const double* from, View to) override {
    device_.upload(from, to);
    traffic_.uploaded += to.size() * kValueBytes;
  }

  void download(View from, double* to) override {
    device_.download(from, to);
    traffic_.downloaded += from.size() * kValueBytes;
  }

  void download_later(View from, const std::shared_ptr<std::vector<double>>& to) override {
    device_.download_later(from, to);
    traffic_.downloaded += from.size() * kValueBytes;
  }
  void await_downloads() override { device_.await_downloads(); }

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
    gpu::kernel(device_.stream({sources.table, points, axes, out}), sources, points, axes, out,
                arithmetic);
  }

  void field(const SourceTable& sources, View points, View out) override {
    gpu::field(device_.arena({sources.table, points, out}), sources, points, out);
    device_.pace(kOperationsPerPair * static_cast<double>(sources.table.rows * points.cols));
  }

  // A few columns at a time, since the planner does not count the two products.
  void separable(View from, View left, View right, View picks, View to) override {
    const Index column_bytes = kValueBytes * left.rows * (right.rows + right.cols);
    const Index most = std::max<Index>(device_.facts().scratch_bytes / column_bytes, 1);
    for (Index first = 0; first < from.cols; first += most) {
      const Index count = std::min(most, from.cols - first);
      separable_at_once(from.col_range(first, count), left, right, picks,
                        to.col_range(first, count));
    }
  }

  void filter(View block, const RowFilters& filters) override {
    gpu::filter(device_.stream({block, filters.segments, filters.steps, filters.trends}), block,
                filters);
  }

  void run(const Task& task) override { gpu::run(device_.stream_after_products(), task); }

  void multiply(double scale, View a, Op op_a, View b, Op op_b, double keep, View c) override {
    check(cublasDgemm_64(device_.blas({a, b, c}), blas_op(op_a), blas_op(op_b), c.rows, c.cols,
                         op_a == Op::plain ? a.cols : a.rows, &scale, a.data, a.stride, b.data,
                         b.stride, &keep, c.data, c.stride),
          "cublasDgemm");
    device_.pace(2 * static_cast<double>(a.size() * c.cols));
  }

  void gram(View a, Op op, View c, Arithmetic arithmetic) override {
    if (a.size() == 0) {
      return;
    }
    const double operations = gram_tally_.add(a, c, arithmetic);
    if (arithmetic == Arithmetic::full) {
      device_.gram_aside(a, blas_op(op), c);
      device_.pace(operations);
      return;
    }

    cudaStream_t stream = device_.stream({a, c});
    const Buffer<float> factor(a.size(), device_.arena());
    const Buffer<float> product(c.size(), device_.arena());
    const float one = 1;
    const float zero = 0;
    narrow_to_float(stream, a, factor.get());
    check(cublasSsyrk_64(device_.blas({}), CUBLAS_FILL_MODE_LOWER, blas_op(op), c.rows,
                         op == Op::plain ? a.cols : a.rows, &one, factor.get(), a.rows, &zero,
                         product.get(), c.rows),
          "cublasSsyrk");
    add_lower(stream, product.get(), c);
    device_.pace(operations / device_.facts().single_speed);
  }

  void cholesky(View a) override { gpu::cholesky(device_, a); }

  void solve_lower(View l, Op op, View b) override {
    // Before CUDA 12.1, cuBLAS's batched solve fails past 524,280 columns. This may share its code.
    constexpr Index kMostColumns = 1 << 18;
    const double one = 1;
    for (Index first = 0; first < b.cols; first += kMostColumns) {
      const View some = b.col_range(first, std::min(kMostColumns, b.cols - first));
      check(cublasDtrsm_64(device_.blas({l, b}), CUBLAS_SIDE_LEFT, CUBLAS_FILL_MODE_LOWER,
                           blas_op(op), CUBLAS_DIAG_NON_UNIT, some.rows, some.cols, &one, l.data,
                           l.stride, some.data, some.stride),
            "cublasDtrsm");
    }
    device_.pace(static_cast<double>(l.size() * b.cols));
  }

  void cholesky_blocks(View blocks) override { gpu::cholesky_blocks(device_, blocks); }
  void solve_blocks(View factors, View values) override {
    gpu::solve_blocks(device_, factors, values);
  }

  void inverse_diagonal(View l, View out) override { gpu::inverse_diagonal(device_, l, out); }
  void absorb(View l, View b, bool /*b_is_diagonal*/) override { gpu::absorb(device_, l, b); }
  std::unique_ptr<Reduction> reduce(View bordered) override {
    return gpu::reduce(device_, bordered);
  }

  void add_row_squares(View a, Op op, View out) override {
    gpu::add_row_squares(device_.arena({a, out}), a, op, out);
  }

  void sum_logs(View a, View out) override { gpu::sum_logs(device_.arena({a, out}), a, out); }

 private:
  void separable_at_once(View from, View left, View right, View picks, View to) {
    cublasHandle_t blas = device_.blas({from, left, right, picks, to});
    Arena& arena = device_.arena();
    const Index half_size = left.rows * right.rows;
    const Index whole_size = left.rows * right.cols;
    const Buffer<double> half(half_size * from.cols, arena);
    const Buffer<double> whole(whole_size * from.cols, arena);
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
    gpu::pick_rows(arena.stream(), {whole.get(), whole_size, from.cols, whole_size}, picks, to);
  }

  Device device_;
};

}  // namespace
}  // namespace crustmag::gpu

crustmag::Backend* crustmag_make_cuda_backend(int device, double memory) {
  return new crustmag::gpu::CudaBackend(device, memory);
}
