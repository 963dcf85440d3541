#pragma once

#include <cstdint>

#include "physics/row_filter.hpp"
#include "tasks/row_tables.hpp"

// The steps of conjugate gradients and their preconditioner. Several systems are solved side by
// side, and each has a row in every matrix.
namespace crustmag::task {

struct SparseEntry {
  Index column = 0;
  double value = 0;
};

/// A sparse matrix by rows. The columns of each rise.
struct SparseRows {
  Span<Index> starts;  ///< Each row's first entry, and then their number.
  Span<SparseEntry> entries;
};

/// Each row of `to` becomes `keep` times itself, plus the matrix times that row of `from`.
struct SparseProduct {
  SparseRows matrix;
  View from;
  double keep;
  View to;

  Extent extent() const { return {to.rows, to.cols, 1 + matrix.entries.count / (to.cols + 1)}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index v, Index j) const {
    double total = keep == 0 ? 0 : keep * to(v, j);
    for (Index e = matrix.starts[j]; e < matrix.starts[j + 1]; ++e) {
      total += matrix.entries[e].value * from(v, matrix.entries[e].column);
    }
    to(v, j) = total;
  }
};

/// Gives the entries of `out`, which must be those of left * right, the values of
/// left * diag(between) * right. An empty `between` is all ones.
struct MultiplySparse {
  SparseRows left;
  View between;
  SparseRows right;
  SparseRows out;

  Extent extent() const {
    return {1, out.starts.count - 1, 1 + out.entries.count / out.starts.count};
  }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index row) const {
    for (Index e = out.starts[row]; e < out.starts[row + 1]; ++e) {
      out.entries[e].value = 0;
    }
    for (Index l = left.starts[row]; l < left.starts[row + 1]; ++l) {
      const Index inner = left.entries[l].column;
      const double factor = left.entries[l].value * (between.size() == 0 ? 1 : between(0, inner));
      Index e = out.starts[row];
      for (Index r = right.starts[inner]; r < right.starts[inner + 1]; ++r, ++e) {
        e = place_of(right.entries[r].column, e, out.starts[row + 1]);
        out.entries[e].value += factor * right.entries[r].value;
      }
    }
  }

  /// By bisection, unless it is the first: neighbours mostly follow each other.
  CRUSTMAG_HOST_DEVICE Index place_of(Index column, Index first, Index end) const {
    while (out.entries[first].column != column) {
      const Index middle = (first + end) / 2;
      (out.entries[middle].column <= column ? first : end) = middle;
    }
    return first;
  }
};

/// Multiplies each column by `factor`, and by its own element of the row `by`.
struct ScaleColumns {
  View values;
  double factor;
  View by;

  Extent extent() const { return {values.rows, values.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index v, Index j) const {
    values(v, j) *= factor * by(0, j);
  }
};

/// to = to + sign * ratio * from or, to turn a direction, from + ratio * to. Each row's ratio is of
/// the diagonals of two square matrices, and is zero once its system is solved.
struct StepAlong {
  View over;
  View under;
  double sign;
  bool turns;
  View from;
  View to;

  Extent extent() const { return {to.rows, to.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index v, Index j) const {
    const double ratio = over(v, v) > 0 && under(v, v) > 0 ? sign * over(v, v) / under(v, v) : 0;
    to(v, j) = turns ? from(v, j) + ratio * to(v, j) : to(v, j) + ratio * from(v, j);
  }
};

/// 1 or -1, by the SplitMix64 generator.
CRUSTMAG_HOST_DEVICE double random_sign(std::uint64_t seed, Index row, Index column) {
  const auto mixed = [](std::uint64_t bits, Index count) {
    bits += 0x9e3779b97f4a7c15U * static_cast<std::uint64_t>(count + 1);
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31U);
  };
  return 1 - 2 * static_cast<double>(mixed(mixed(seed, row), column) >> 63U);
}

/// Adds random signs. Rows and columns count from those given, so parts agree with the whole.
struct AddSigns {
  View values;
  std::uint64_t seed;
  Index first_row = 0;
  Index first_column = 0;

  Extent extent() const { return {values.rows, values.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index v, Index j) const {
    values(v, j) += random_sign(seed, first_row + v, first_column + j);
  }
};

/// The transpose of each block's recursion in Backend::filter, which runs from its end back.
struct FilterBackward {
  View segments;  ///< These four are as in RowFilters.
  View steps;
  Index interleave;
  Index origin;
  View values;

  Extent extent() const { return {values.rows, segments.cols, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index v, Index block) const {
    const Index first = whole(segments(0, block)) - origin;
    double previous = 0;
    double state = 0;
    for (Index i = whole(segments(1, block)) - 1; i >= 0; --i) {
      const Index row = first + interleave * i;
      values(v, row) = filter_sample_transposed(load_filter_step(&steps(0, row)), values(v, row),
                                                previous, state);
    }
  }
};

/// For each strip, two sums over its rows: of their squared gains, and of those times the share of
/// the row before that each takes away.
struct MeasureFilters {
  RowTables rows;
  View steps;
  View out;

  Extent extent() const { return {1, rows.strips.count, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index s) const {
    const View own = rows.of_strip(steps, s);
    for (Index row = 0; row < own.cols; ++row) {
      const FilterStep step = load_filter_step(&own(0, row));
      out(0, s) += square(step.weight * step.scale);
      out(1, s) += square(step.weight * step.scale) * (step.link + step.carry * step.gain);
    }
  }
};

/// For each strip that has a gain in both of two tables from MeasureFilters, its number of points
/// times each of the terms that say how far they differ.
struct CompareFilters {
  enum Term : Index { points, log_gain, squared_log_gain, squared_memory, terms };

  RowTables rows;
  View before;
  View now;
  View out;

  Extent extent() const { return {1, rows.strips.count, 10}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index s) const {
    if (before(0, s) > 0 && now(0, s) > 0) {
      const double count = real(rows.count_of(s));
      const double change = log(now(0, s) / before(0, s));
      out(points, s) = count;
      out(log_gain, s) = count * change;
      out(squared_log_gain, s) = count * square(change);
      out(squared_memory, s) = count * square(now(1, s) / now(0, s) - before(1, s) / before(0, s));
    }
  }
};

/// Makes the steps for points picked from pieces of strips, with a random sign for each row. A step
/// that stands for several has their pole and zero to that power, and as much weight for long
/// waves.
struct CutFilters {
  View steps;
  View picks;  ///< For each point: its number, and the samples it stands for; none frees a level.
  Index components;
  View out;

  Extent extent() const { return {components, picks.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index c, Index p) const {
    const FilterStep one = load_filter_step(&steps(0, components * whole(picks(0, p)) + c));
    const double samples = picks(1, p);
    double carry = 1;
    double kept = 1;
    double zeros = 0;
    double poles = 0;
    for (Index k = 0; k < whole(samples); ++k) {
      zeros += carry;
      poles += carry * kept;
      carry *= one.carry;
      kept *= 1 - one.gain;
    }
    FilterStep step{one.link, one.weight, one.carry, 1 - one.link, 0};
    if (samples > 0) {
      step.carry = carry;
      step.gain = 1 - kept;
      step.scale = random_sign(0, c, whole(picks(0, p))) * one.scale * poles / zeros *
                   sqrt(one.link > 0 ? 1 / samples : samples);
    }
    store_filter_step(step, &out(0, components * p + c));
  }
};

/// Square blocks, side by side. Each keeps a Gram matrix above its diagonal.
struct Blocks {
  View blocks;

  CRUSTMAG_HOST_DEVICE Index order() const { return blocks.rows; }
  CRUSTMAG_HOST_DEVICE Index count() const { return blocks.cols / order(); }
  CRUSTMAG_HOST_DEVICE View block(Index b) const { return blocks.col_range(b * order(), order()); }
};

/// Sets each lower triangle to `scale` times the Gram matrix, plus its members' part of a sparse
/// matrix.
struct AssembleBlocks : Blocks {
  View diagonals;  ///< Of the Gram matrices, as one row.
  double scale;
  Span<Index> members;  ///< Rising within each block.
  SparseRows added;

  Extent extent() const { return {order(), count(), order()}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index j, Index b) const {
    constexpr double kRounding = 1e-11;  // Keeps the block positive definite.
    const View own = block(b);
    const Span<Index> numbers = members.part(b * order(), order());
    Index e = added.starts[numbers[j]];
    const Index end = added.starts[numbers[j] + 1];
    for (Index i = j; i < order(); ++i) {
      while (e < end && added.entries[e].column < numbers[i]) {
        ++e;
      }
      own(i, j) = scale * (i == j ? (1 + kRounding) * diagonals(0, b * order() + j) : own(j, i)) +
                  (e < end && added.entries[e].column == numbers[i] ? added.entries[e].value : 0);
    }
  }
};

}  // namespace crustmag::task
