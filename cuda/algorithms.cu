#include "algorithms.hpp"

#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include <cmath>

#include "device.hpp"
#include "physics/row_filter.hpp"
#include "thrust_policy.hpp"

namespace crustmag::gpu {
namespace {

/// Calls work(i, j) over a rectangle. Neighbouring threads take neighbouring i, so accesses down
/// a column coalesce.
template <class Work>
struct OverRectangle {
  Index rows;
  Work work;
  CRUSTMAG_HOST_DEVICE void operator()(Index k) const { work(k % rows, k / rows); }
};

template <class Work>
void for_each(cudaStream_t stream, Index rows, Index cols, Work work) {
  if (rows * cols > 0) {
    thrust::for_each_n(OnStream{stream}.policy(), thrust::counting_iterator<Index>(0), rows * cols,
                       OverRectangle<Work>{rows, work});
  }
}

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

template <class Real>
CRUSTMAG_HOST_DEVICE Vec3<Real> vector_of(double x, double y, double z) {
  return {static_cast<Real>(x), static_cast<Real>(y), static_cast<Real>(z)};
}

/// The field of source i at point p. The offset is taken in double precision whatever `Real` is.
template <class Real>
CRUSTMAG_HOST_DEVICE Vec3<Real> pair_field(const SourceTable& sources, Index i, const View& points,
                                           Index p) {
  const View& table = sources.table;
  const Vec3d point{points(0, p), points(1, p), points(2, p)};
  const auto offset =
      vector_of<Real>(point.x - table(i, SourceTable::x), point.y - table(i, SourceTable::y),
                      point.z - table(i, SourceTable::z));
  const Real inverse = 1 / std::sqrt(inner(offset, offset));
  const auto weight = static_cast<Real>(table(i, SourceTable::weight));

  if (sources.kind == SourceKind::monopole) {
    return monopole_field(offset, inverse, weight);
  }
  if (sources.kind == SourceKind::dipole) {
    return dipole_field(
        offset, inverse, weight,
        vector_of<Real>(table(i, SourceTable::axis_x), table(i, SourceTable::axis_y),
                        table(i, SourceTable::axis_z)));
  }
  const double distance = std::sqrt(inner(point, point));
  return surface_field(offset, inverse, weight,
                       vector_of<Real>(point.x / distance, point.y / distance, point.z / distance),
                       static_cast<Real>(distance),
                       static_cast<Real>(sources.radius * sources.radius));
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
      out(i, count * p + k) =
          inner(field, vector_of<Real>(axes(3 * k, p), axes(3 * k + 1, p), axes(3 * k + 2, p)));
    }
  }
};

/// One thread to a point: all the threads of a warp read the same source at once.
struct Field {
  SourceTable sources;
  View points;
  View out;
  CRUSTMAG_HOST_DEVICE void operator()(Index p, Index /*j*/) const {
    Vec3d total;
    for (Index i = 0; i < sources.table.rows; ++i) {
      const Vec3d part = pair_field<double>(sources, i, points, p);
      total = {total.x + part.x, total.y + part.y, total.z + part.z};
    }
    out(0, p) = total.x;
    out(1, p) = total.y;
    out(2, p) = total.z;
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

// Sums run in two steps: kLanes threads share each line, and then one adds their parts. Unlike
// thrust::reduce, this leaves the result on the device.
constexpr Index kLanes = 32;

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

template <class Term>
struct PartialSums {
  Term term;
  Index length;
  View parts;
  CRUSTMAG_HOST_DEVICE void operator()(Index lane, Index line) const {
    double total = 0;
    for (Index k = lane; k < length; k += kLanes) {
      total += term(line, k);
    }
    parts(lane, line) = total;
  }
};

struct AddParts {
  View parts;
  View out;
  CRUSTMAG_HOST_DEVICE void operator()(Index line, Index /*j*/) const {
    for (Index lane = 0; lane < kLanes; ++lane) {
      out(line, 0) += parts(lane, line);
    }
  }
};

/// Adds the sum of term(line, k) over k to out(line).
template <class Term>
void add_sums(cudaStream_t stream, Term term, Index length, View out) {
  const Buffer<double> storage(kLanes * out.rows, stream);
  const View parts{storage.get(), kLanes, out.rows, kLanes};
  for_each(stream, kLanes, out.rows, PartialSums<Term>{term, length, parts});
  for_each(stream, out.rows, 1, AddParts{parts, out});
}

/// One thread to a shift, eliminating from the last row up to the border.
struct Sweep {
  Tridiagonal matrix;
  View shifts;
  View out;
  CRUSTMAG_HOST_DEVICE void operator()(Index k, Index /*j*/) const {
    const double shift = shifts(0, k);
    double logs = 0;
    double corner = matrix.diagonal[matrix.order - 1];
    for (Index p = matrix.order - 1; p > 0; --p) {
      logs += std::log1p(corner / shift);
      corner =
          matrix.diagonal[p - 1] - matrix.below[p - 1] * matrix.below[p - 1] / (corner + shift);
    }
    out(0, k) = logs;
    out(1, k) = corner;
  }
};

struct Solve {
  Tridiagonal matrix;
  double shift;
  double* out;
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index /*j*/) const {
    double eliminated = 0;
    for (Index p = matrix.order - 1; p > 0; --p) {
      out[p] = matrix.below[p - 1] / (matrix.diagonal[p] + shift - eliminated);
      eliminated = matrix.below[p - 1] * out[p];
    }
    for (Index p = 2; p < matrix.order; ++p) {
      out[p] *= -out[p - 1];
    }
    out[0] = 0;
  }
};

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

void kernel(cudaStream_t stream, const SourceTable& sources, View points, View axes, View out,
            Arithmetic arithmetic) {
  if (arithmetic == Arithmetic::full) {
    for_each(stream, out.rows, points.cols, Kernel<double>{sources, points, axes, out});
  } else {
    for_each(stream, out.rows, points.cols, Kernel<float>{sources, points, axes, out});
  }
}

void field(cudaStream_t stream, const SourceTable& sources, View points, View out) {
  for_each(stream, points.cols, 1, Field{sources, points, out});
}

void filter(cudaStream_t stream, View block, const RowFilters& filters) {
  for_each(stream, block.rows, filters.segments.cols, Filter{block, filters});
}

void add_row_squares(cudaStream_t stream, View a, Op op, View out) {
  add_sums(stream, RowSquare{a, op}, op == Op::plain ? a.cols : a.rows, out);
}

void lower_column_squares(cudaStream_t stream, View a, View out) {
  fill(stream, out, 0);
  add_sums(stream, LowerSquare{a}, a.rows, out);
}

void sum_logs(cudaStream_t stream, View a, View out) {
  fill(stream, out, 0);
  add_sums(stream, Logarithm{a}, a.cols, out);
}

void sweep(cudaStream_t stream, Tridiagonal matrix, View shifts, View out) {
  for_each(stream, shifts.cols, 1, Sweep{matrix, shifts, out});
}

void solve(cudaStream_t stream, Tridiagonal matrix, double shift, double* out) {
  for_each(stream, 1, 1, Solve{matrix, shift, out});
}

}  // namespace crustmag::gpu
