#pragma once

#include "core/statistics.hpp"
#include "core/view.hpp"
#include "inversion/rows.hpp"
#include "physics/row_filter.hpp"

namespace crustmag {

/// Correlations are quoted at this lag, in seconds.
inline constexpr double kCorrelationLag = 5;

/// A spike at one point of a block, or a step from that point on, whose size is fitted freely.
struct Outlier {
  Index point = 0;
  bool step = false;
};

/// One block's noise: a share of white noise, and the rest correlated exponentially in time.
struct BlockNoise {
  double scale = 1;
  double correlation = 0;
  double white_share = 0;
  std::vector<Outlier> outliers;
};

/// Scales are relative, with a geometric mean of 1.
struct NoiseModel {
  std::vector<BlockNoise> blocks;
  std::vector<double> weights;  ///< Robust weights on the rows' amplitudes; empty for none.
};

/// The operator of one block: whitens, then projects out the trend and the outliers.
class BlockFilter {
 public:
  BlockFilter() = default;

  /// `trend` is the polynomial's order; `weights` is NoiseModel::weights.
  BlockFilter(const Rows& rows, Index block, int trend, const BlockNoise& noise,
              std::span<const double> weights);

  /// Fits one more shape freely, if it is not already fitted.
  void free_shape(const std::vector<double>& shape);

  /// Filters each row of `values`, whose columns are the block's points.
  void apply(View values) const;
  std::vector<double> apply(std::vector<double> values) const;

  /// The weighted least-squares fit of the first `count` free shapes to some values, when all the
  /// shapes are fitted together. The polynomial's terms come first.
  std::vector<double> fitted(std::span<const double> values, Index count) const;

  /// Rows left after gaps, zero weights and free shapes.
  Index independent_rows() const { return active_ - std::ssize(shapes_); }

  /// log|C| + log|X' C^-1 X|, for covariance C and orthonormal free shapes X.
  double log_determinant() const { return log_determinant_; }

  Index trend_terms() const { return trend_terms_; }
  const std::vector<FilterStep>& steps() const { return steps_; }
  const std::vector<std::vector<double>>& projected_out() const { return whitened_.vectors(); }

 private:
  std::vector<double> whiten(std::span<const double> values) const;

  std::vector<FilterStep> steps_;
  OrthonormalSet raw_;
  std::vector<std::vector<double>> shapes_;
  OrthonormalSet whitened_;
  Index active_ = 0;
  Index trend_terms_ = 0;
  double log_determinant_ = 0;
};

/// The Chebyshev polynomial of a degree, at a strip's points.
std::vector<double> trend_shape(const Rows& rows, const Strip& strip, int degree);
std::vector<double> outlier_shape(const Strip& strip, Outlier outlier);

std::vector<BlockFilter> make_filters(const Rows& rows, int trend, const NoiseModel& noise);

/// A value for each row, through its block's filter.
std::vector<double> filtered(const Rows& rows, std::span<const BlockFilter> filters,
                             std::span<const double> values);

}  // namespace crustmag
