#pragma once

#include "solve/normal_equations.hpp"
#include "solve/posterior_errors.hpp"

namespace crustmag {

/// The posterior, from a Cholesky factor of the normal equations.
class Posterior final : public PosteriorErrors {
 public:
  Posterior(const Design& design, const Plan& plan, double alpha)
      : form_(design, plan), cholesky_(form_, false), alpha_(alpha) {}

  const StandardForm& form() const { return form_; }

  /// The error in ABIC that its plan may have, for error bars.
  static double tolerance_under(const Settings& settings) {
    return settings.zero_charge ? 0 : settings.tolerance;
  }

  /// Another alpha costs one factorisation and no new normal equations.
  bool move_to(double alpha) override {
    alpha_ = alpha;
    return alpha >= form_.design().least_alpha(1) &&
           form_.errors_at(alpha).total() <= tolerance_under(form_.design().problem().settings);
  }

  /// These stay on the back end. The noise's deviation is that of a row of unit weight.
  Matrix coefficients() { return form_.coefficients(cholesky_.solve(alpha_)); }
  Matrix noise_deviation();

  /// The diagonal of the resolution matrix, by coefficient. It spends the factor.
  Matrix resolution() { return form_.scattered(cholesky_.resolution(alpha_)); }

  /// Fills each row of `out` with a seeded draw of the prediction's error, under noise of this
  /// deviation. The squares of a column sum to its variance.
  void draw_errors(View deviation, View out);

  /// The dropped columns' prior is included.
  std::vector<double> variances(const Stations& stations, const Basis* basis) override;

  /// The variances of linear functions of z, each a column of `functions`, which is overwritten.
  /// Rows beyond the adopted columns belong to the dropped ones.
  std::vector<double> variances(View functions);

  Matrix strength_errors(Index count, std::uint64_t seed) override;
  Matrix covariance_times(View vectors) override;
  std::vector<std::vector<double>> recover(std::span<const std::vector<double>> measurements,
                                           double noise, Index seed) override;

 private:
  /// In place, op(L)^-1 z. L is the Cholesky factor, which for a dropped column is alpha.
  void solve_factor(Op op, View z);

  StandardForm form_;
  ShiftedCholesky cholesky_;
  double alpha_;
  std::optional<Matrix> kernel_;  // H, if it is small, so that the next `recover` is quick.
};

}  // namespace crustmag
