#pragma once

#include "tasks/external_vectors.hpp"

// The wander: an Ornstein-Uhlenbeck process along each of a pass's principal axes, under white
// noise. Its innovations have a size that changes along the pass. The disturbance smoother (Koopman
// 1993) gives, for each innovation and each white value, its squared score and its information.
// Every variance then moves to the ratio of their sums, pulled toward the level above it.
namespace crustmag::task {

/// The rows' axes, for three components: each strip's principal axes, as the body turns under them.
struct TurnAxes {
  RowTables rows;
  Span<WanderAxes> principal;
  View axes;

  Extent extent() const { return {1, rows.points.count, 60}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index point) const {
    for (Index k = 0; k < 3 && rows.strips[rows.strip_at(point)].filled == 3; ++k) {
      put_vector(after_spin(principal[rows.strip_at(point)].axis[k], rows.points[point].spin), axes,
                 3 * k, point);
    }
  }
};

/// Gives each point's three values along other axes. `to` may be `from`.
struct Reexpress {
  View from_axes;
  View to_axes;
  View from;
  View to;

  Extent extent() const { return {1, to_axes.cols, 10 * to.rows}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index point) const {
    Vec3d turn[3];
    for (Index k = 0; k < 3; ++k) {
      const Vec3d axis = vector_at(to_axes, 3 * k, point);
      turn[k] = {dot(axis, vector_at(from_axes, 0, point)),
                 dot(axis, vector_at(from_axes, 3, point)),
                 dot(axis, vector_at(from_axes, 6, point))};
    }
    for (Index row = 0; row < to.rows; ++row) {
      const Vec3d values{from(row, 3 * point), from(row, 3 * point + 1), from(row, 3 * point + 2)};
      for (Index k = 0; k < 3; ++k) {
        to(row, 3 * point + k) = dot(turn[k], values);
      }
    }
  }
};

/// What the smoother says of one row.
struct RowScores {
  double kick_information;  ///< Of the wander's innovation.
  double white_information;
  double white_squares;  ///< Over the whole table.
  double white_score;    ///< Of the residual alone.
};

/// Runs back along each block, and turns each row of a whitened table into its innovations' scores.
/// The table's last rows are first given the block's free vectors, whose amounts are unknown too.
struct SmoothBack {
  Filters filters;
  View table;
  Span<RowScores> scores;

  Extent extent() const { return {1, filters.rows.blocks(), 4 * kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index block) const {
    const RowTables& rows = filters.rows;
    const View own = rows.of_block(table, block);
    const View steps = rows.of_block(filters.steps, block);
    const View vectors = rows.of_block(filters.vectors, block);
    double carry = 0;
    double information = 0;
    for (Index i = own.cols - 1; i >= 0; --i) {
      for (Index k = 0; k < vectors.rows; ++k) {
        own(own.rows - vectors.rows + k, i) = k < filters.vector_count(block) ? vectors(k, i) : 0;
      }
      const FilterStep step = load_filter_step(&steps(0, i));
      const Index later = lesser(i + 1, own.cols - 1);
      RowScores& out = scores[rows.first_row(block) + rows.components * i];
      out.white_score =
          step.scale * own(Amount::count, i) - step.gain * carry * own(Amount::count, later);
      double squares = 0;
      for (Index row = 0; row < own.rows; ++row) {
        const double ahead = carry * own(row, later);
        const double white = step.scale * own(row, i) - step.gain * ahead;
        squares += square(white);
        own(row, i) = white + ahead;
      }
      out.white_squares = squares;
      out.white_information = square(step.scale) + square(step.gain * carry) * information;
      information = square(step.scale) + square((1 - step.gain) * carry) * information;
      out.kick_information = information;
      carry = step.carry;
    }
  }
};

/// What all the passes' noise has in common.
struct UsualNoise {
  double kick;  ///< The geometric means of the blocks' two variances.
  double white;
  double unit;  ///< That of their scales.
  double correlation;
  Index most_outliers;
};

/// How firmly each level of the noise holds to the one above, in degrees of freedom.
struct WanderHyperprior {
  double pass;
  double axes;
  double sizes;
  double window;  ///< Samples over which a size is learned, on either side; zero to keep them.
};

/// Sums for one point's size: its own, and with those of the points before it.
struct SizeSums {
  double squares;
  double freedom;
  double squares_so_far;
  double freedom_so_far;
};

/// One step of expectation-maximisation for each strip's variances, axes and sizes.
struct UpdateWander {
  Filters filters;
  View table;
  Span<RowScores> scores;
  View changed;  ///< Not zero for each strip whose scores a new outlier has spoiled.
  Span<UsualNoise> usual;
  WanderHyperprior hyperprior;
  Span<WanderAxes> principal;  ///< Empty if the rows keep their axes.
  Span<SizeSums> sums;

  Extent extent() const { return filters.rows.by_strip(); }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index s) const {
    if (changed(0, s) != 0) {
      return;
    }
    const Index components = filters.rows.strips[s].filled;
    const Span<BlockRecord> blocks =
        filters.noise.part(filters.rows.components * s, filters.rows.components);
    double freedom = 0;
    Symmetric<3> kicks = kick_covariance(s, freedom);

    double trace = 1e-300;
    for (Index k = 0; k < components; ++k) {
      trace += kicks(k, k);
    }
    const double mean = (freedom * trace + hyperprior.pass * usual[0].kick) /
                        (freedom * real(components) + hyperprior.pass);
    if (principal.count > 0 && components == 3) {
      Eigenvectors<3> turn;
      kicks.diagonalise(turn);
      const WanderAxes old = principal[s];
      for (Index k = 0; k < 3; ++k) {
        principal[s].axis[k] = turn.vector[k][0] * old.axis[0] + turn.vector[k][1] * old.axis[1] +
                               turn.vector[k][2] * old.axis[2];
      }
    }

    const double white = white_variance(s, blocks[0].white());
    for (Index k = 0; k < components; ++k) {
      // Its logarithm is pulled toward zero. One added degree of freedom keeps that finite.
      const double ratio =
          pow((freedom * real(components) * kicks(k, k) / trace + 1) / (freedom + 1),
              freedom / (freedom + hyperprior.axes));
      blocks[k].set(ratio * mean, white, blocks[k].correlation);
    }
    for (Index k = components; k < blocks.count; ++k) {
      blocks[k] = blocks[0];
    }
    if (hyperprior.window > 0) {
      update_sizes(s);
    }
  }

  /// The covariance of the innovations that the data alone ask for, and each axis's degrees of
  /// freedom. Each point's share of them is left in `sums`.
  CRUSTMAG_HOST_DEVICE Symmetric<3> kick_covariance(Index s, double& freedom) const {
    const RowTables& rows = filters.rows;
    const Span<BlockRecord> blocks = filters.noise.part(rows.components * s, rows.components);
    const Index filled = rows.strips[s].filled;
    Symmetric<3> products{filled};
    double information[3]{};
    for (Index point = rows.first_of(s); point < rows.first_of(s) + rows.count_of(s); ++point) {
      const Index row = rows.components * point;
      const double share = (1 - square(load_filter_step(&filters.steps(0, row)).carry)) *
                           square(filters.sizes(0, point));
      sums[point] = {};
      for (Index k = 0; k < filled; ++k) {
        for (Index other = 0; other <= k; ++other) {
          const double product = share * dot(down(table, row + k), down(table, row + other));
          products(k, other) += product;
          sums[point].squares += other == k ? blocks[k].wander() * product : 0;
        }
        information[k] += share * scores[row + k].kick_information;
        sums[point].freedom += blocks[k].wander() * share * scores[row + k].kick_information;
      }
    }
    for (Index k = 0; k < filled; ++k) {
      freedom += blocks[k].wander() * information[k] / real(filled);
      for (Index other = 0; other <= k; ++other) {
        products(k, other) *= sqrt(blocks[k].kick() * blocks[other].kick() /
                                   (information[k] * information[other] + 1e-300));
      }
    }
    return products;
  }

  CRUSTMAG_HOST_DEVICE double white_variance(Index s, double old) const {
    const RowTables& rows = filters.rows;
    const Span<RowScores> own =
        scores.part(rows.components * rows.first_of(s), rows.components * rows.count_of(s));
    double squares = 0;
    double freedom = 0;
    for (Index row = 0; row < own.count; ++row) {
      squares += old * own[row].white_squares;
      freedom += old * own[row].white_information;
    }
    const double next =
        (old * squares + hyperprior.pass * usual[0].white) / (freedom + hyperprior.pass);

    // The smaller its share of the rows, the shorter that step falls. Up to twice it is stable.
    return old *
           pow(next / old, 2 - (freedom + hyperprior.pass) / (real(own.count) + hyperprior.pass));
  }

  /// Each size follows the innovations around it, under an exponential window.
  CRUSTMAG_HOST_DEVICE void update_sizes(Index s) const {
    const Span<SizeSums> own = sums.part(filters.rows.first_of(s), filters.rows.count_of(s));
    const Line sizes = across(filters.sizes, 0).part(filters.rows.first_of(s), own.count);
    const double kept = exp(-1 / hyperprior.window);
    double all_squares = 1e-300;
    double all_freedom = 1e-300;
    for (Index i = 0; i < own.count; ++i) {
      all_squares += own[i].squares;
      all_freedom += own[i].freedom;
      own[i].squares *= square(sizes[i]);
      own[i].squares_so_far = own[i].squares + (i > 0 ? kept * own[i - 1].squares_so_far : 0);
      own[i].freedom_so_far = own[i].freedom + (i > 0 ? kept * own[i - 1].freedom_so_far : 0);
    }

    double squares = 0;
    double freedom = 0;
    for (Index i = own.count - 1; i >= 0; --i) {
      sizes[i] =
          sqrt(((own[i].squares_so_far + squares) * all_freedom / all_squares + hyperprior.sizes) /
               (own[i].freedom_so_far + freedom + hyperprior.sizes));
      squares = kept * (squares + own[i].squares);
      freedom = kept * (freedom + own[i].freedom);
    }
  }
};

/// A column for each block: the logarithms of its two variances and of its scale, and then a 1 for
/// each of its outliers.
struct MeasureNoise {
  static constexpr Index kLogarithms = 3;

  Span<BlockRecord> noise;
  View out;

  Extent extent() const { return {1, noise.count, 60}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index block) const {
    const BlockRecord& own = noise[block];
    put_vector({log(own.kick()), log(own.white()), log(own.scale)}, out, 0, block);
    for (Index k = kLogarithms; k < out.rows; ++k) {
      out(k, block) = k - kLogarithms < own.outliers ? 1 : 0;
    }
  }
};

struct FindUsualNoise : MeasureNoise {  // Whose first column now holds the sum of all.
  Span<UsualNoise> usual;

  Extent extent() const { return {}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index /*j*/) const {
    const Vec3d logs = 1 / real(noise.count) * vector_at(out, 0, 0);
    usual[0] = {exp(logs.x), exp(logs.y), exp(logs.z), noise[0].correlation, 0};
    for (Index k = kLogarithms; k < out.rows; ++k) {
      usual[0].most_outliers += out(k, 0) > 0 ? 1 : 0;
    }
  }
};

/// Makes the geometric mean of the scales 1.
struct NormaliseScales {
  Span<BlockRecord> noise;
  Span<UsualNoise> usual;

  Extent extent() const { return {noise.count}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index block, Index /*j*/) const {
    noise[block].scale /= usual[0].unit;
  }
};

/// Each strip's whole cost, for one trial of the wander's memory.
struct CostMemory {
  StripProducts products;
  Span<VectorDeviations> vectors;
  View block_totals;  ///< Filters::totals.
  View costs;

  Extent extent() const { return {1, costs.cols, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index s) const {
    costs(0, s) = products.cost(s, products.prior_of(s, vectors[0])) +
                  sum(across(block_totals, Filters::log_determinant)
                          .part(products.rows.components * s, products.rows.components));
  }
};

/// Lengthens the memory by `ratio`, within its bounds, and keeps the innovations as they are. Given
/// the costs of that much less, no change and that much more, it goes to their parabola's least.
struct ChangeMemory {
  RowTables rows;
  Span<BlockRecord> noise;
  double ratio;
  double shortest;
  double longest_in_orbit;
  double longest_flown;
  View costs;

  Extent extent() const { return {noise.count, 1, 40}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index block, Index /*j*/) const {
    BlockRecord& own = noise[block];
    const double longest =
        rows.strips[block / rows.components].in_orbit ? longest_in_orbit : longest_flown;
    const double memory =
        -kCorrelationLag / log(own.correlation) * (costs.size() > 0 ? 1 / best_rate() : ratio);
    own.set(own.kick(), own.white(), exp(-kCorrelationLag / fmin(fmax(memory, shortest), longest)));
  }

  /// The cost is nearly quadratic in the rate of decay, and far from it in the memory.
  CRUSTMAG_HOST_DEVICE double best_rate() const {
    const double faster = (costs(0, 0) - costs(1, 0)) / (ratio - 1);
    const double slower = (costs(1, 0) - costs(2, 0)) / (1 - 1 / ratio);
    const double curvature = fmax((faster - slower) / (ratio - 1 / ratio), 1e-30);
    return fmin(fmax((1 + 1 / ratio - slower / curvature) / 2, 1 / ratio), ratio);
  }
};

}  // namespace crustmag::task
