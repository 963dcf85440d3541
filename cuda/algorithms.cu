#include "algorithms.hpp"

#include <cmath>

#include "for_each.hpp"
#include "physics/row_filter.hpp"
#include "tasks/multipole.hpp"

namespace crustmag::gpu {
namespace {

struct Copy {
  View from;
  Op op;
  View to;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    to(i, j) = op == Op::plain ? from(i, j) : from(j, i);
  }
};

struct Fill {
  View a;
  double value;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const { a(i, j) = value; }
};

struct Add {
  View a;
  double value;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const { a(i, j) += value; }
};

struct Mirror {
  View a;
  Triangle from;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    if (from == Triangle::lower ? i < j : i > j) {
      a(i, j) = a(j, i);
    }
  }
};

struct ClearBelow {
  View a;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    if (i > j) {
      a(i, j) = 0;
    }
  }
};

struct PickRows {
  View from;
  View picks;
  View to;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    to(i, j) = picks(i, 1) * from(static_cast<Index>(picks(i, 0)), j);
  }
};

struct Narrow {
  View from;
  float* to;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    to[i + j * from.rows] = static_cast<float>(from(i, j));
  }
};

struct AddLower {
  const float* from;
  View to;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    if (i >= j) {
      to(i, j) += from[i + j * to.rows];
    }
  }
};

struct MarkFailure {
  const int* info;
  View a;
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index /*j*/) const {
    if (*info != 0) {
      a(0, 0) = NAN;
    }
  }
};

struct PointAtBlocks {
  View a;
  Index width;
  double** starts;
  CRUSTMAG_HOST_DEVICE void operator()(Index block, Index /*j*/) const {
    starts[block] = &a(0, width * block);
  }
};

struct CopyFactors {
  View from;
  const int* infos;
  View to;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    if (i >= j % to.rows) {
      to(i, j) = infos[j / to.rows] == 0 ? from(i, j) : NAN;
    }
  }
};

CRUSTMAG_HOST_DEVICE double inverse_root(double x) {
#ifdef __CUDA_ARCH__
  return rsqrt(x);
#else
  return 1 / std::sqrt(x);
#endif
}

/// Correctly rounded: the two units of error in rsqrtf would be raised to the fifth power.
CRUSTMAG_HOST_DEVICE float inverse_root(float x) {
#ifdef __CUDA_ARCH__
  return __frsqrt_rn(x);
#else
  return 1 / std::sqrt(x);
#endif
}

/// The field of source i at point p. The offset is taken in double precision whatever `Real` is.
template <class Real>
CRUSTMAG_HOST_DEVICE Vec3<Real> pair_field(const SourceTable& sources, Index i, const View& points,
                                           Index p) {
  const View& table = sources.table;
  const Vec3d point{points(0, p), points(1, p), points(2, p)};
  const auto offset = task::converted<Real>(Vec3d{point.x - table(i, SourceTable::x),
                                                  point.y - table(i, SourceTable::y),
                                                  point.z - table(i, SourceTable::z)});
  const Real inverse = inverse_root(inner(offset, offset));
  const auto weight = static_cast<Real>(table(i, SourceTable::weight));

  if (sources.kind == SourceKind::monopole) {
    return monopole_field(offset, inverse, weight);
  }
  if (sources.kind == SourceKind::dipole) {
    return dipole_field(
        offset, inverse, weight,
        task::converted<Real>(Vec3d{table(i, SourceTable::axis_x), table(i, SourceTable::axis_y),
                                    table(i, SourceTable::axis_z)}));
  }
  const double squared = inner(point, point);
  const double scale = inverse_root(squared);
  return surface_field(
      offset, inverse, weight,
      task::converted<Real>(Vec3d{point.x * scale, point.y * scale, point.z * scale}),
      static_cast<Real>(squared * scale), static_cast<Real>(sources.radius * sources.radius));
}

template <class Real>
struct Kernel {
  SourceTable sources;
  View points;
  View axes;
  View out;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index p) const {
    const Vec3<Real> field = pair_field<Real>(sources, i, points, p);
    const Index count = axes.rows / 3;
    for (Index k = 0; k < count; ++k) {
      out(i, count * p + k) = inner(
          field,
          task::converted<Real>(Vec3d{axes(3 * k, p), axes(3 * k + 1, p), axes(3 * k + 2, p)}));
    }
  }
};

/// One thread to a point and a part of the sources: those of a warp read the same source at once.
struct PartialField {
  SourceTable sources;
  View points;
  View parts;
  CRUSTMAG_HOST_DEVICE void operator()(Index p, Index part) const {
    const Index end = sources.table.rows * (part + 1) / parts.cols;
    Vec3d total;
    for (Index i = sources.table.rows * part / parts.cols; i < end; ++i) {
      const Vec3d one = pair_field<double>(sources, i, points, p);
      total = {total.x + one.x, total.y + one.y, total.z + one.z};
    }
    parts(3 * p, part) = total.x;
    parts(3 * p + 1, part) = total.y;
    parts(3 * p + 2, part) = total.z;
  }
};

struct Filter {
  View block;
  RowFilters filters;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index segment) const {
    const Index first = static_cast<Index>(filters.segments(0, segment)) - filters.origin;
    const Index end = first + filters.interleave * static_cast<Index>(filters.segments(1, segment));

    double previous = 0;
    double state = 0;
    for (Index j = first; j < end; j += filters.interleave) {
      block(i, j) =
          filter_sample(load_filter_step(&filters.steps(0, j)), block(i, j), previous, state);
    }

    for (Index k = 0; k < static_cast<Index>(filters.segments(2, segment)); ++k) {
      double amount = 0;
      for (Index j = first; j < end; j += filters.interleave) {
        amount += filters.trends(k, j) * block(i, j);
      }
      for (Index j = first; j < end; j += filters.interleave) {
        block(i, j) -= amount * filters.trends(k, j);
      }
    }
  }
};

struct RowSquare {
  View a;
  Op op;
  CRUSTMAG_HOST_DEVICE double operator()(Index line, Index k) const {
    const double value = op == Op::plain ? a(line, k) : a(k, line);
    return value * value;
  }
};

struct LowerSquare {
  View a;
  CRUSTMAG_HOST_DEVICE double operator()(Index line, Index k) const {
    return k >= line ? a(k, line) * a(k, line) : 0;
  }
};

struct Logarithm {
  View a;
  CRUSTMAG_HOST_DEVICE double operator()(Index /*line*/, Index k) const {
    return std::log(std::fabs(a(0, k)));
  }
};

/// Which of a term's two indices runs down a column, and so from one thread to the next.
enum class Adjacent { lines, terms };

template <class Term>
struct PartialSums {
  Term term;
  Index length;
  Adjacent adjacent;
  View parts;
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    const Index line = adjacent == Adjacent::lines ? i : j;
    const Index part = adjacent == Adjacent::lines ? j : i;
    double total = 0;
    for (Index k = part; k < length; k += parts.cols) {
      total += term(line, k);
    }
    parts(line, part) = total;
  }
};

/// Sums term(line, k) over k into out(line). It neither waits nor allocates.
template <class Term>
void sum_lines(Arena& arena, Term term, Index length, Adjacent adjacent, bool keep, View out) {
  const Index count = parts_for(out.rows, length);
  const Buffer<double> storage(out.rows * count, arena);
  const View parts{storage.get(), out.rows, count, out.rows};
  const bool by_line = adjacent == Adjacent::lines;
  for_each(arena.stream(), by_line ? out.rows : count, by_line ? count : out.rows,
           PartialSums<Term>{term, length, adjacent, parts});
  for_each(arena.stream(), out.rows, 1, AddParts{parts, keep, out});
}

}  // namespace

void copy(cudaStream_t stream, View from, Op op, View to) {
  for_each(stream, to.rows, to.cols, Copy{from, op, to});
}

void fill(cudaStream_t stream, View a, double value) {
  for_each(stream, a.rows, a.cols, Fill{a, value});
}

void add(cudaStream_t stream, View a, double value) {
  for_each(stream, a.rows, a.cols, Add{a, value});
}

void mirror(cudaStream_t stream, View a, Triangle from) {
  for_each(stream, a.rows, a.cols, Mirror{a, from});
}

void clear_below_diagonal(cudaStream_t stream, View a) {
  for_each(stream, a.rows, a.cols, ClearBelow{a});
}

void pick_rows(cudaStream_t stream, View from, View picks, View to) {
  for_each(stream, to.rows, to.cols, PickRows{from, picks, to});
}

void narrow_to_float(cudaStream_t stream, View from, float* to) {
  for_each(stream, from.rows, from.cols, Narrow{from, to});
}

void add_lower(cudaStream_t stream, const float* from, View to) {
  for_each(stream, to.rows, to.cols, AddLower{from, to});
}

void mark_failure(cudaStream_t stream, const int* info, View a) {
  for_each(stream, 1, 1, MarkFailure{info, a});
}

void point_at_blocks(cudaStream_t stream, View a, Index width, double** starts) {
  for_each(stream, a.cols / width, 1, PointAtBlocks{a, width, starts});
}

void copy_factors(cudaStream_t stream, View from, const int* infos, View to) {
  for_each(stream, to.rows, to.cols, CopyFactors{from, infos, to});
}

void kernel(cudaStream_t stream, const SourceTable& sources, View points, View axes, View out,
            Arithmetic arithmetic) {
  if (arithmetic == Arithmetic::full) {
    for_each(stream, out.rows, points.cols, Kernel<double>{sources, points, axes, out});
  } else {
    for_each(stream, out.rows, points.cols, Kernel<float>{sources, points, axes, out});
  }
}

void field(Arena& arena, const SourceTable& sources, View points, View out) {
  const Index count = parts_for(points.cols, sources.table.rows);
  const Buffer<double> storage(out.size() * count, arena);
  const View parts{storage.get(), out.size(), count, out.size()};
  for_each(arena.stream(), points.cols, count, PartialField{sources, points, parts});
  for_each(arena.stream(), out.rows, out.cols, AddParts{parts, false, out});
}

void filter(cudaStream_t stream, View block, const RowFilters& filters) {
  for_each(stream, block.rows, filters.segments.cols, Filter{block, filters});
}

void add_row_squares(Arena& arena, View a, Op op, View out) {
  sum_lines(arena, RowSquare{a, op}, op == Op::plain ? a.cols : a.rows,
            op == Op::plain ? Adjacent::lines : Adjacent::terms, true, out);
}

void lower_column_squares(Arena& arena, View a, View out) {
  sum_lines(arena, LowerSquare{a}, a.rows, Adjacent::terms, false, out);
}

void sum_logs(Arena& arena, View a, View out) {
  sum_lines(arena, Logarithm{a}, a.cols, Adjacent::terms, false, out);
}

}  // namespace crustmag::gpu
