#pragma once

#include "inversion/fit.hpp"
#include "inversion/posterior.hpp"

namespace crustmag {

/// One system of sources and rows. It keeps its factorisation on the back end, so that another
/// alpha, an uncertainty or a resolution test costs little. Alphas are in the user's unit.
class Inversion {
 public:
  /// The context must outlive this; the survey need not.
  Inversion(Context& context, const Survey& survey, Settings settings, const Layout& layout,
            Layer sources);

  /// Takes up an earlier fit of the same survey, with its weights and alpha.
  Inversion(Context& context, const Survey& survey, Settings settings, const Fit& earlier);

  Inversion(const Inversion&) = delete;
  Inversion& operator=(const Inversion&) = delete;

  /// Learns the weights, if the settings have any to learn, and solves at the settings' damping.
  /// It goes on from the weights `start`; `alpha` is a guess at the damping.
  const Fit& run(Weights start = {}, std::optional<double> alpha = std::nullopt);

  /// Solves at the alpha with the least ABIC under given weights.
  const Fit& run_with(Weights weights);

  /// Solves at another alpha under the same weights.
  const Fit& solve_at(double alpha);

  /// ABIC at rising alphas, under the same weights.
  std::vector<AbicPoint> sweep(std::span<const double> alphas);

  /// Prefers a solver that makes further alphas cheap.
  void expect_more_alphas() { system_.expect_evaluations(1000); }

  /// At the fit's alpha. A fit in two stages counts as one whose prior is the sum of theirs. For
  /// errors the first stage has the variance that ABIC found, and for responses the one it was
  /// given.
  enum class Purpose { errors, responses };
  Posterior& posterior(Purpose purpose);

  /// The basis through which a surface layer's twin is seen.
  Basis& twin_basis();

  const Fit& fit() const { return fit_; }
  const Settings& settings() const { return settings_; }
  const Rows& rows() const { return rows_; }
  Design& design() { return design_; }

  /// Data less the field of the fit, row by row.
  std::vector<double> residual() { return residual_of(fit_.sources.strengths); }

 private:
  std::vector<double> residual_of(std::span<const double> strengths);
  void apply_weights();
  void add_to_variances(double amount);
  const Fit& choose_damping(std::optional<double> guess);
  void warn_of_search() const;
  void settle(const AbicPoint& point);
  std::vector<AbicPoint> in_user_units(std::vector<AbicPoint> curve) const;
  std::vector<AbicPoint> internal_sweep(std::span<const double> alphas);
  void add_twin();

  Context& context_;
  Settings settings_;
  Fit fit_;
  Rows rows_;
  Design design_;
  DampedSystem system_;
  std::unique_ptr<Basis> twin_basis_;
  std::optional<Posterior> posterior_;
  Index posterior_version_ = -1;
  double added_variance_ = 0;
};

}  // namespace crustmag
