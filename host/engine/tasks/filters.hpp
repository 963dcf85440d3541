#pragma once

#include "core/log_product.hpp"
#include "physics/noise_recursion.hpp"
#include "tasks/row_tables.hpp"
#include "tasks/symmetric.hpp"

namespace crustmag::task {

/// A BlockNoise, as tasks need it.
struct BlockRecord {
  double scale = 1;
  double correlation = 0;
  double white_share = 0;
  double drifts[kDriftTerms]{};
  Index outliers = 0;
  Index codes[kMostOutliers]{};

  /// The variances of its two parts, and of the wander's innovation over kCorrelationLag.
  CRUSTMAG_HOST_DEVICE double white() const { return square(scale) * white_share; }
  CRUSTMAG_HOST_DEVICE double wander() const { return square(scale) * (1 - white_share); }
  CRUSTMAG_HOST_DEVICE double kick() const { return wander() * (1 - square(correlation)); }

  CRUSTMAG_HOST_DEVICE void set(double kick, double white, double next_correlation) {
    const double total = kick / (1 - square(next_correlation)) + white + 1e-30;
    scale = sqrt(total);
    correlation = next_correlation;
    white_share = fmin(fmax(white / total, kLeastShare), 1 - kLeastShare);
  }
};

/// An outlier as one number.
CRUSTMAG_HOST_DEVICE Index outlier_code(Index point, bool step) {
  return 2 * point + (step ? 1 : 0);
}
CRUSTMAG_HOST_DEVICE Index point_of(Index code) {
  return code / 2;
}
CRUSTMAG_HOST_DEVICE bool is_step(Index code) {
  return code % 2 == 1;
}

CRUSTMAG_HOST_DEVICE double outlier_at(Index code, Index i) {
  return i == point_of(code) || (is_step(code) && i > point_of(code)) ? 1 : 0;
}

CRUSTMAG_HOST_DEVICE double chebyshev(Index degree, double x) {
  double term = 1;
  double next = x;
  for (Index k = 0; k < degree; ++k) {
    const double after = 2 * x * next - term;
    term = next;
    next = after;
  }
  return term;
}

/// Makes row k of `set` orthonormal to those above it. Returns the length that was new in it: zero
/// if none was.
CRUSTMAG_HOST_DEVICE double orthonormalise(View set, Index k) {
  const Line own = across(set, k);
  const double before = sqrt(dot(own, own));
  // A second sweep restores orthogonality to rounding.
  for (Index other = 0; other < 2 * k; ++other) {
    take_out(across(set, other % k), own);
  }
  const double length = k == 0 ? before : sqrt(dot(own, own));
  if (!(length > 1e-9 * before)) {
    return 0;
  }
  copy(own, own, 1 / length);
  return length;
}

struct Softened {
  Index vectors = 0;
  double log_determinant = 0;
};

/// For noise that is independent but for the rows of `shapes`, whose amounts have these deviations.
/// The first rows become orthogonal vectors v: to whiten is to take v v' of the values out for
/// each. That operator is symmetric, and so is its own transpose. `mixtures` is scratch.
template <Index kMost>
CRUSTMAG_HOST_DEVICE Softened soften(View shapes, const double* deviations,
                                     Eigenvectors<kMost>& mixtures) {
  const Index count = shapes.rows;
  Symmetric<kMost> products{count};
  for (Index j = 0; j < shapes.cols; ++j) {
    for (Index a = 0; a < count; ++a) {
      shapes(a, j) *= deviations[a];
      add_multiple(shapes(a, j), &shapes(0, j), &products(a, 0), a + 1);
    }
  }
  mixtures.reset();
  products.diagonalise(mixtures);

  Softened result;
  for (Index a = 0; a < count; ++a) {
    if (const double variance = products(a, a); variance > 1e-9) {
      copy({mixtures.vector[a], count}, {mixtures.vector[result.vectors++], count},
           sqrt((1 - 1 / sqrt(1 + variance)) / variance));
      result.log_determinant += log1p(variance);
    }
  }
  for (Index j = 0; j < shapes.cols; ++j) {
    double held[kMost];
    copy(down(shapes, j), {held, count});
    for (Index a = 0; a < count; ++a) {
      shapes(a, j) = a < result.vectors ? dot({mixtures.vector[a], count}, {held, count}) : 0;
    }
  }
  return result;
}

/// The operator of each block, which whitens, and projects out the trend and the outliers.
struct Filters {
  /// `log_determinant` is log|C| + log|X' C^-1 X|, for covariance C and orthonormal free shapes X.
  enum Total : Index { independent_rows, log_determinant, trend_terms, total_rows };

  RowTables rows;
  Index terms;  ///< Of the trend.
  Span<BlockRecord> noise;
  View weights;  ///< Robust ones for each row; empty for none.
  View sizes;    ///< Of the wander's innovations at each point; empty if all are 1.

  View segments;  ///< These three are as in RowFilters.
  View steps;
  View vectors;
  View lengths;  ///< For each block: not zero for each free shape that has a vector.
  View totals;

  CRUSTMAG_HOST_DEVICE Index free_shapes(Index block) const {
    return terms + noise[block].outliers;
  }
  CRUSTMAG_HOST_DEVICE Index vector_count(Index block) const { return whole(segments(2, block)); }
  CRUSTMAG_HOST_DEVICE Line vector(Index block, Index k) const {
    return across(rows.of_block(vectors, block), k);
  }
  CRUSTMAG_HOST_DEVICE bool drifts(Index block) const {
    return largest_magnitude({noise[block].drifts, kDriftTerms}) > 0;
  }

  /// A term of the trend, or after those an outlier.
  CRUSTMAG_HOST_DEVICE void free_shape(Index block, Index k, Line out) const {
    const Span<PointRecord> points = rows.points_of(block);
    for (Index i = 0; i < out.count; ++i) {
      out[i] = k < terms ? chebyshev(k, points[i].abscissa)
                         : outlier_at(noise[block].codes[k - terms], i);
    }
  }

  /// A term of the drift, times its deviation.
  CRUSTMAG_HOST_DEVICE void drift_shape(Index block, Index k, Line out) const {
    const Span<PointRecord> points = rows.points_of(block);
    const double deviation = noise[block].scale * noise[block].drifts[k];
    for (Index i = 0; i < out.count; ++i) {
      out[i] = deviation * chebyshev(terms + k, points[i].abscissa);
    }
  }

  /// Whitens, and takes out the first so many vectors.
  CRUSTMAG_HOST_DEVICE void apply(Index block, Line values, Index count) const {
    const View own = rows.of_block(steps, block);
    double previous = 0;
    double state = 0;
    for (Index i = 0; i < values.count; ++i) {
      values[i] = filter_sample(load_filter_step(&own(0, i)), values[i], previous, state);
    }
    for (Index k = 0; k < count; ++k) {
      take_out(vector(block, k), values);
    }
  }
  CRUSTMAG_HOST_DEVICE void apply(Index block, Line values) const {
    apply(block, values, vector_count(block));
  }

  CRUSTMAG_HOST_DEVICE void build(Index block) const {
    set_steps(block);
    Index count = set_free_vectors(block);
    if (drifts(block)) {
      const View soft = rows.of_block(vectors, block).row_range(count, kDriftTerms);
      for (Index k = 0; k < kDriftTerms; ++k) {
        drift_shape(block, k, across(soft, k));
        apply(block, across(soft, k), count);
      }
      const double ones[kDriftTerms]{1, 1, 1};
      Eigenvectors<kDriftTerms> mixtures;
      const Softened drift = soften(soft, ones, mixtures);
      count += drift.vectors;
      totals(log_determinant, block) += drift.log_determinant;
    }
    put_vector({real(rows.first_row(block)), real(rows.points_of(block).count), real(count)},
               segments, 0, block);
  }

  CRUSTMAG_HOST_DEVICE void set_steps(Index block) const {
    const StripRecord& strip = rows.strips[block / rows.components];
    const Index first = rows.first_of(block / rows.components);
    const Span<PointRecord> points = rows.points_of(block);
    const View own = rows.of_block(steps, block);
    NoiseRecursion recursion(noise[block].correlation, noise[block].white_share);
    Index active = 0;
    LogProduct scales;
    for (Index i = 0; i < points.count; ++i) {
      const double given = weights.size() == 0 ? 1 : rows.of_block(weights, block)(0, i);
      const double robust = block % rows.components < strip.filled ? given : 0;
      FilterStep step = recursion.next(points[i].lag, points[i].weight * robust, strip.link,
                                       sizes.size() == 0 ? 1 : sizes(0, first + i));
      if (step.scale > 0) {
        step.scale /= noise[block].scale;
        scales.multiply(step.scale);
        ++active;
      }
      store_filter_step(step, &own(0, i));
    }
    totals(independent_rows, block) = real(active);
    totals(log_determinant, block) = -2 * scales.value();
  }

  /// The shapes are made orthonormal as they are, to measure them, and then again once whitened.
  CRUSTMAG_HOST_DEVICE Index set_free_vectors(Index block) const {
    const View set = rows.of_block(vectors, block);
    for (Index k = 0, count = 0; k < free_shapes(block); ++k) {
      free_shape(block, k, across(set, count));
      lengths(k, block) = orthonormalise(set, count);
      count += lengths(k, block) > 0 ? 1 : 0;
    }

    Index count = 0;
    totals(trend_terms, block) = 0;
    for (Index k = 0; k < free_shapes(block); ++k) {
      const double raw = lengths(k, block);
      if (raw > 0) {
        free_shape(block, k, across(set, count));
        apply(block, across(set, count), 0);
        lengths(k, block) = orthonormalise(set, count);
      }
      if (lengths(k, block) > 0) {
        ++count;
        totals(log_determinant, block) += 2 * log(lengths(k, block) / raw);
        totals(trend_terms, block) += k < terms ? 1 : 0;
      }
    }
    totals(independent_rows, block) -= real(count);
    return count;
  }
};

struct BuildFilters {
  Filters filters;

  Extent extent() const { return {1, filters.rows.blocks(), 4 * kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index block) const { filters.build(block); }
};

}  // namespace crustmag::task
