#pragma once

#include "solve/iterative_solver.hpp"
#include "solve/posterior_errors.hpp"

namespace crustmag {

/// The posterior, from the iterative solver. Variances are mean squares over seeded draws.
class SampledPosterior final : public PosteriorErrors {
 public:
  /// The solver and the design's fit must outlive this.
  SampledPosterior(IterativeSolver& solver, Design design, const Fit& fit, double alpha)
      : solver_(solver), design_(std::move(design)), fit_(fit), alpha_(alpha) {}

  bool move_to(double alpha) override { return alpha == alpha_; }

  /// The draws of the strengths' error that variances come from, with the seed 0: fewer where rows
  /// are many.
  const std::vector<std::vector<double>>& draws();

  std::vector<double> variances(const Stations& stations, const Basis* twin) override;
  Matrix strength_errors(Index count, std::uint64_t seed) override;
  Index draws_at_hand() const override;
  Matrix covariance_times(View vectors) override;
  std::vector<std::vector<double>> recover(std::span<const std::vector<double>> measurements,
                                           double noise, Index seed) override;

 private:
  Matrix drawn(Index count, std::uint64_t seed) const;

  /// So many answers as columns, from solve(the number of the first, some of them as rows).
  Matrix in_batches(Index count, const std::function<void(Index, View)>& solve) const;

  IterativeSolver& solver_;
  Design design_;
  const Fit& fit_;
  double alpha_;
  std::vector<std::vector<double>> draws_;
};

}  // namespace crustmag
