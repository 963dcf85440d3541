#pragma once

#include <memory>

#include "backend/matrix.hpp"
#include "model/layout.hpp"

namespace crustmag {

/// A prior whose variances depend on the solution. It is learned on one back end.
class AdaptivePrior {
 public:
  virtual ~AdaptivePrior() = default;

  /// The variances for the next solve, as a row with the largest as 1. The two rows of `seen` are a
  /// solution's coefficients and the diagonal of its resolution matrix, and are overwritten.
  virtual Matrix variances(View seen) = 0;
};

/// A quadratic prior that acts as an L1 norm near the last solution.
std::unique_ptr<AdaptivePrior> make_sparse_prior(Backend& backend);

/// Variances that change smoothly from place to place, at several scales; see local_prior.cpp.
std::unique_ptr<AdaptivePrior> make_local_prior(Backend& backend, std::span<const Vec3d> positions,
                                                const Layout& layout, const Settings& settings);

/// A local prior's variances, carried over to other sources in the same region.
std::vector<double> variances_at(std::span<const Vec3d> places, std::span<const Vec3d> known,
                                 std::span<const double> variances);

/// The mean of each source's value and its nearest neighbours'.
std::vector<double> local_means(std::span<const Vec3d> positions, std::span<const double> values);

/// The sizes of a row of values, with the largest as 1, softened below that share of it. None
/// vanishes.
Matrix normalised(Backend& backend, View values, double softening = 0);

}  // namespace crustmag
