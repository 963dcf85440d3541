#include "backend/cpu_backend.hpp"

#include <fmt/core.h>
#include <malloc.h>
#include <sys/mman.h>

#include <cstdlib>
#include <cstring>

#include "backend/cpu_blas.hpp"
#include "backend/cpu_kernels.hpp"
#include "backend/cpu_multipole.hpp"
#include "backend/cpu_reduction.hpp"
#include "backend/machine.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

using cpu::blas_op;
using cpu::narrow;

/// From this size up, memory comes straight from the system: already zero, in huge pages, and
/// returned as soon as it is released.
constexpr Index kMappedBytes = 1 << 20;

/// Before so much is taken, the heap gives back what the filters of earlier rounds left in it.
constexpr Index kTrimmingBytes = 48 << 20;

/// But the last few small blocks are kept, as loops ask for the same sizes again.
constexpr Index kLargestKept = 8 << 20;
constexpr Index kMostKeptBytes = 24 << 20;

/// Fewer elements than this are not worth waking the other threads for.
constexpr Index kShared = 1 << 15;

Vec3d point_of(View points, Index p) {
  return {points(0, p), points(1, p), points(2, p)};
}

/// Calls work(j) for every column of `a`.
template <class Work>
void for_columns(View a, const Work& work) {
#pragma omp parallel for schedule(static) if (a.size() > kShared)
  for (Index j = 0; j < a.cols; ++j) {
    work(j);
  }
}

/// Calls work(i, j) for every element, in squares that suit a transposed access too.
template <class Work>
void for_squares(View a, const Work& work) {
  constexpr Index kSide = 32;
#pragma omp parallel for schedule(static, 1) if (a.size() > kShared)
  for (Index left = 0; left < a.cols; left += kSide) {
    for (Index top = 0; top < a.rows; top += kSide) {
      for (Index j = left; j < std::min(left + kSide, a.cols); ++j) {
        for (Index i = top; i < std::min(top + kSide, a.rows); ++i) {
          work(i, j);
        }
      }
    }
  }
}

template <class Work>
[[gnu::always_inline]] inline void each_piece(const Work& work, Index rows, Index j) {
  for (Index i = 0; i < rows; ++i) {
    work(i, j);
  }
}

template <class Work>
void do_column(const Work& work, Index rows, Index j) {
  each_piece(work, rows, j);
}

using cpu::do_column;

/// With a solver's usual number of vectors as a constant, the loops over them are unrolled.
void do_column(task::ProjectFields<float> work, Index rows, Index point) {
  const auto with = [&](auto vectors) {
    work.rows.rows = vectors;
    work.values.rows = 3 * vectors;
    each_piece(work, rows, point);
  };
  if (work.rows.rows == 4) {
    with(std::integral_constant<Index, 4>());
  } else if (work.rows.rows == 1) {
    with(std::integral_constant<Index, 1>());
  } else {
    with(work.rows.rows);
  }
}

void do_column(const task::SumProducts& work, Index /*rows*/, Index s) {
  const View own = work.rows.of_strip(work.table, s);
  const View sums = work.of(s);
  cpu::gemm(1, own, Op::plain, own.row_range(0, task::Amount::count), Op::transposed, 0,
            sums.col_range(0, task::Amount::count));
  for (Index j = 0; j < own.cols; ++j) {
    for (Index row = task::Amount::count; row < sums.rows; ++row) {
      sums(row, task::Amount::count) += square(own(row, j));
    }
  }
}

void do_column(const task::FilterBackward& work, Index /*rows*/, Index block) {
  const auto own = [&](View all) {
    return View{&all(0, task::whole(work.segments(0, block)) - work.origin), all.rows,
                task::whole(work.segments(1, block)), all.stride * work.interleave};
  };
  cpu::filter_backward(own(work.values), own(work.steps));
}

template <class Work>
void share_out(const Work& work) {
  const task::Extent extent = work.extent();
  const Index steps = std::max<Index>(extent.rows * extent.steps, 1);
#pragma omp parallel for schedule( \
    dynamic, 1 + kShared / 4 / steps) if (extent.cols > 1 && steps * extent.cols > kShared)
  for (Index j = 0; j < extent.cols; ++j) {
    do_column(work, extent.rows, j);
  }
}

void pick(const double* from, View picks, double* to) {
  for (Index i = 0; i < picks.rows; ++i) {
    to[i] = picks(i, 1) * from[static_cast<Index>(picks(i, 0))];
  }
}

SourceTable some_of(SourceTable sources, Index first, Index most) {
  sources.table = sources.table.row_range(first, std::min(most, sources.table.rows - first));
  return sources;
}

class CpuBackend final : public Backend {
 public:
  CpuBackend() { kept_.reserve(1 + kMostKeptBytes / kMappedBytes); }
  ~CpuBackend() override { keep_at_most(0); }

  BackendFacts facts() const override {
    return {.name = "cpu",
            .device = device_,
            .memory = memory_,
            .shares_host_memory = true,
            .block_bytes = 6 << 20,
            .scratch_bytes = Index{thread_count()} * (512 << 10),
            .cache_bytes = Index{thread_count()} * (4 << 20),
            .blocks_in_flight = 1,
            .reduction_cost = 4};
  }

  void finish() override {}

  double* allocate(Index count) override {
    const Index bytes = bytes_of(count);
    if (bytes < kMappedBytes) {
      void* data = std::aligned_alloc(64, bytes);
      if (data == nullptr) {
        throw std::bad_alloc();
      }
      return static_cast<double*>(std::memset(data, 0, bytes));
    }
    if (const auto block = std::ranges::find(kept_, bytes, &Block::bytes); block != kept_.end()) {
      double* const data = block->data;
      kept_.erase(block);
      return static_cast<double*>(std::memset(data, 0, count * sizeof(double)));
    }
    if (bytes > kTrimmingBytes) {
      keep_at_most(0);
      malloc_trim(0);
    }
    void* data = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (data == MAP_FAILED) {
      throw std::bad_alloc();
    }
    madvise(data, bytes, MADV_HUGEPAGE);
    return static_cast<double*>(data);
  }

  void release(double* data, Index count) noexcept override {
    if (bytes_of(count) < kMappedBytes) {
      std::free(data);
    } else if (bytes_of(count) <= kLargestKept) {
      kept_.push_back({data, bytes_of(count)});
      keep_at_most(kMostKeptBytes);
    } else {
      munmap(data, bytes_of(count));
    }
  }

  void upload(const double* from, View to) override {
    for_columns(to, [&](Index j) { std::copy_n(from + j * to.rows, to.rows, &to(0, j)); });
  }

  void download(View from, double* to) override {
    for_columns(from, [&](Index j) { std::copy_n(&from(0, j), from.rows, to + j * from.rows); });
  }

  void copy(View from, Op op, View to) override {
    if (op == Op::plain) {
      for_columns(to, [&](Index j) { std::copy_n(&from(0, j), to.rows, &to(0, j)); });
    } else {
      for_squares(to, [&](Index i, Index j) { to(i, j) = from(j, i); });
    }
  }

  void fill(View a, double value) override {
    for_columns(a, [&](Index j) { std::fill_n(&a(0, j), a.rows, value); });
  }

  void add(View a, double value) override {
    for_squares(a, [&](Index i, Index j) { a(i, j) += value; });
  }

  void mirror(View a, Triangle from) override {
    for_squares(a, [&](Index i, Index j) {
      if (from == Triangle::lower ? i < j : i > j) {
        a(i, j) = a(j, i);
      }
    });
  }

  void pick_rows(View from, View picks, View to) override {
    for_columns(to, [&](Index j) { pick(&from(0, j), picks, &to(0, j)); });
  }

  void kernel(const SourceTable& sources, View points, View axes, View out,
              Arithmetic arithmetic) override {
    const Index count = axes.rows / 3;

    // A block may hold only a few points, so their sources are shared out too.
    constexpr Index kSources = 1024;
#pragma omp parallel for collapse(2) schedule(static) if (out.size() > kShared / 4)
    for (Index p = 0; p < points.cols; ++p) {
      for (Index first = 0; first < sources.table.rows; first += kSources) {
        cpu::kernel_at(some_of(sources, first, kSources), point_of(points, p), &axes(0, p), count,
                       &out(first, count * p), out.stride, arithmetic);
      }
    }
  }

  void field(const SourceTable& sources, View points, View out) override {
    constexpr Index kPoints = 32;     // These meet...
    constexpr Index kSources = 4096;  // ...these while they are in the cache.
    fill(out, 0);
#pragma omp parallel for schedule(dynamic) if (points.cols * sources.table.rows > kShared)
    for (Index start = 0; start < points.cols; start += kPoints) {
      for (Index first = 0; first < sources.table.rows; first += kSources) {
        const SourceTable some = some_of(sources, first, kSources);
        for (Index p = start; p < std::min(start + kPoints, points.cols); ++p) {
          const Vec3d part = cpu::field_at(some, point_of(points, p));
          out(0, p) += part.x;
          out(1, p) += part.y;
          out(2, p) += part.z;
        }
      }
    }
  }

  void separable(View from, View left, View right, View picks, View to) override {
#pragma omp parallel
    {
      std::vector<double> scratch(left.rows * (right.rows + right.cols));
      const View half{scratch.data(), left.rows, right.rows, left.rows};
      const View whole{scratch.data() + half.size(), left.rows, right.cols, left.rows};
#pragma omp for schedule(static)
      for (Index j = 0; j < from.cols; ++j) {
        cpu::gemm(1, left, Op::plain, {&from(0, j), left.cols, right.rows, left.cols}, Op::plain, 0,
                  half);
        cpu::gemm(1, half, Op::plain, right, Op::plain, 0, whole);
        pick(whole.data, picks, &to(0, j));
      }
    }
  }

  void filter(View block, const RowFilters& filters) override {
    constexpr Index kRows = 256;
#pragma omp parallel for schedule(dynamic) collapse(2) if (block.size() > kShared)
    for (Index s = 0; s < filters.segments.cols; ++s) {
      for (Index row = 0; row < block.rows; row += kRows) {
        const Index first = static_cast<Index>(filters.segments(0, s)) - filters.origin;
        const auto samples = [&](View all, Index top, Index height) {
          return View{&all(top, first), height, static_cast<Index>(filters.segments(1, s)),
                      all.stride * filters.interleave};
        };
        cpu::filter_segment(samples(block, row, std::min(kRows, block.rows - row)),
                            samples(filters.steps, 0, filters.steps.rows),
                            samples(filters.trends, 0, static_cast<Index>(filters.segments(2, s))));
      }
    }
  }

  void run(const Task& task) override {
    task.visit([](const auto& work) { share_out(work); });
  }

  void multiply(double scale, View a, Op op_a, View b, Op op_b, double keep, View c) override {
    cpu::gemm(scale, a, op_a, b, op_b, keep, c);
  }

  void gram(View a, Op op, View c, Arithmetic arithmetic) override {
    if (a.size() == 0) {
      return;
    }
    gram_tally_.add(a, c, arithmetic);
    const int depth = narrow(op == Op::plain ? a.cols : a.rows);
    if (arithmetic == Arithmetic::full) {
      cblas_dsyrk(CblasColMajor, CblasLower, blas_op(op), narrow(c.rows), depth, 1, a.data,
                  narrow(a.stride), 1, c.data, narrow(c.stride));
      return;
    }

    const Index count = (a.size() + c.size()) / 2 + 1;
    const auto free = [&](double* data) { release(data, count); };
    const std::unique_ptr<double, decltype(free)> storage(allocate(count), free);
    auto* const factor = static_cast<float*>(static_cast<void*>(storage.get()));
    float* const product = factor + a.size();

    for_columns(a, [&](Index j) { std::copy_n(&a(0, j), a.rows, factor + j * a.rows); });
    cblas_ssyrk(CblasColMajor, CblasLower, blas_op(op), narrow(c.rows), depth, 1, factor,
                narrow(a.rows), 0, product, narrow(c.rows));
#pragma omp parallel for schedule(static, 16)
    for (Index j = 0; j < c.cols; ++j) {
      for (Index i = j; i < c.rows; ++i) {
        c(i, j) += product[i + j * c.rows];
      }
    }
  }

  void cholesky(View a) override {
    const int order = narrow(a.rows);
    const int stride = narrow(a.stride);
    int info = 0;
    LAPACK_dpotrf("L", &order, a.data, &stride, &info);
    if (info != 0) {
      a(0, 0) = kMissing;
    }
  }

  void solve_lower(View l, Op op, View b) override {
    if (b.cols == 1) {
      cblas_dtrsv(CblasColMajor, CblasLower, blas_op(op), CblasNonUnit, narrow(b.rows), l.data,
                  narrow(l.stride), b.data, 1);
      return;
    }
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, blas_op(op), CblasNonUnit, narrow(b.rows),
                narrow(b.cols), 1, l.data, narrow(l.stride), b.data, narrow(b.stride));
  }

  void cholesky_blocks(View blocks) override {
#pragma omp parallel for schedule(dynamic) if (blocks.cols > blocks.rows)
    for (Index first = 0; first < blocks.cols; first += blocks.rows) {
      cholesky(blocks.col_range(first, blocks.rows));
    }
  }

  void solve_blocks(View factors, View values) override {
#pragma omp parallel for schedule(dynamic) if (factors.cols > factors.rows)
    for (Index first = 0; first < factors.cols; first += factors.rows) {
      cpu::solve_block(factors.col_range(first, factors.rows),
                       values.col_range(first, factors.rows));
    }
  }

  void inverse_diagonal(View l, View out) override {
    const int order = narrow(l.rows);
    const int stride = narrow(l.stride);
    int info = 0;
    LAPACK_dtrtri("L", "N", &order, l.data, &stride, &info);
    for_columns(l, [&](Index j) {
      out(j, 0) = info == 0 ? cblas_ddot(narrow(l.rows - j), &l(j, j), 1, &l(j, j), 1) : kMissing;
    });
  }

  void absorb(View l, View b, bool b_is_diagonal) override {
    const int rows = narrow(b.cols);
    const int order = narrow(l.rows);
    const int triangular = b_is_diagonal ? rows : 0;
    const int block = std::min(order, 64);
    const int stride = narrow(l.stride);
    std::vector<double> below(b.size());
    std::vector<double> work(Index{2} * block * order);
    int info = 0;

    copy(b, Op::transposed, {below.data(), b.cols, b.rows, b.cols});
    mirror(l, Triangle::lower);
    LAPACK_dtpqrt(&rows, &order, &triangular, &block, l.data, &stride, below.data(), &rows,
                  work.data(), &block, work.data() + work.size() / 2, &info);
    mirror(l, Triangle::upper);
  }

  std::unique_ptr<Reduction> reduce(View bordered) override {
    return cpu::reduce_to_band(bordered);
  }

  void add_row_squares(View a, Op op, View out) override {
    if (op == Op::transposed) {
      for_columns(
          a, [&](Index j) { out(j, 0) += cblas_ddot(narrow(a.rows), &a(0, j), 1, &a(0, j), 1); });
      return;
    }
    constexpr Index kRows = 256;
#pragma omp parallel for schedule(static) if (a.size() > kShared)
    for (Index first = 0; first < a.rows; first += kRows) {
      const Index end = std::min(first + kRows, a.rows);
      for (Index j = 0; j < a.cols; ++j) {
#pragma omp simd
        for (Index i = first; i < end; ++i) {
          out(i, 0) += square(a(i, j));
        }
      }
    }
  }

  void sum_logs(View a, View out) override {
    out(0, 0) = 0;
    for (Index j = 0; j < a.cols; ++j) {
      out(0, 0) += std::log(std::abs(a(0, j)));
    }
  }

 private:
  struct Block {
    double* data;
    Index bytes;
  };

  void keep_at_most(Index bytes) {
    auto oldest = kept_.end();
    for (; oldest != kept_.begin() && oldest[-1].bytes <= bytes; --oldest) {
      bytes -= oldest[-1].bytes;
    }
    std::for_each(kept_.begin(), oldest, [](Block block) { munmap(block.data, block.bytes); });
    kept_.erase(kept_.begin(), oldest);
  }

  static Index bytes_of(Index count) {
    const Index unit = count * 8 < kMappedBytes ? 64 : kMappedBytes;
    return (count * 8 + unit - 1) / unit * unit;
  }

  std::string device_ = fmt::format("{}, {}", processor_name(), cpu::instruction_set());
  std::vector<Block> kept_;
  double memory_ = available_memory();
};

}  // namespace

std::unique_ptr<Backend> make_cpu_backend() {
  return std::make_unique<CpuBackend>();
}

}  // namespace crustmag
