#pragma once

#include "solve/design.hpp"

namespace crustmag {

/// What the data leave unknown at one alpha: z is normal with covariance (H'H + alpha^2 I)^-1 times
/// the noise's variance. Results here are for a noise variance of 1.
class PosteriorErrors {
 public:
  PosteriorErrors() = default;
  PosteriorErrors(const PosteriorErrors&) = delete;
  PosteriorErrors& operator=(const PosteriorErrors&) = delete;
  virtual ~PosteriorErrors() = default;

  /// Takes up another alpha, and returns true, unless it must be made again for that.
  virtual bool move_to(double alpha) = 0;

  /// The variance of the field along each axis of each station. `twin` is null, or the basis
  /// through which a surface layer's twin is seen.
  virtual std::vector<double> variances(const Stations& stations, const Basis* twin) = 0;

  /// Seeded draws of the strengths' error, one in each column.
  virtual Matrix strength_errors(Index count, std::uint64_t seed) = 0;

  /// How many draws with the seed 0 cost next to nothing beside `variances`.
  virtual Index draws_at_hand() const { return std::numeric_limits<Index>::max(); }

  /// The strengths' covariance times each column of `vectors`, which is overwritten.
  virtual Matrix covariance_times(View vectors) = 0;

  /// The strengths that would be fitted to other data, given row by row, for each set in turn.
  /// `noise` is the deviation of seeded noise added to the filtered rows, so it has the model's
  /// form.
  virtual std::vector<std::vector<double>> recover(
      std::span<const std::vector<double>> measurements, double noise, Index seed) = 0;

 protected:
  /// The y of such data, a column for each set.
  static Matrix filtered_measurements(const Design& design,
                                      std::span<const std::vector<double>> measurements,
                                      double noise, Index seed);
};

}  // namespace crustmag
