#pragma once

#include "solve/equations.hpp"

namespace crustmag {

/// One system of sources and rows. It keeps its factorisation on the back end, so that another
/// alpha, an uncertainty or a resolution test costs little. Alphas are in the user's unit.
class TileSystem {
 public:
  /// The context must outlive this; the survey need not.
  TileSystem(Context& context, const Survey& survey, const Settings& settings, const Layout& layout,
             SourceSet sources);

  /// Takes up an earlier fit of the same survey, with its weights and alpha.
  TileSystem(Context& context, const Survey& survey, const Settings& settings, const Fit& earlier);

  TileSystem(const TileSystem&) = delete;
  TileSystem& operator=(const TileSystem&) = delete;

  /// Learns the weights, if the settings have any to learn, and solves at the settings' damping.
  /// It goes on from the weights `start`; `alpha` is a guess at the damping.
  const Fit& run(Weights start = {}, std::optional<double> alpha = std::nullopt);

  /// Solves at another alpha under the same weights.
  const Fit& solve_at(double alpha);

  /// ABIC at rising alphas, under the same weights.
  std::vector<AbicPoint> sweep(std::span<const double> alphas);

  /// The alpha below which rounding in normal equations may put this error into ABIC.
  double least_alpha(double error) {
    return design().least_alpha(error) / settings().alpha_scale();
  }

  /// Prefers a solver that makes further alphas cheap.
  void expect_more_alphas() { expected_alphas_ = 1000; }

  /// At the fit's alpha. A fit in two stages counts as one whose prior is the sum of theirs. For
  /// errors the first stage has the variance that ABIC found, and for responses the one it was
  /// given.
  enum class Purpose { errors, responses };
  PosteriorErrors& posterior(Purpose purpose);

  /// Seeded draws of the posterior's error in the sources' strengths, in their own unit. A draw
  /// added to the fit's strengths is a model that explains the data as well as they warrant.
  std::vector<std::vector<double>> strength_errors(Index count, std::uint64_t seed);

  /// The covariance of those errors times each vector, which has a value for each source.
  std::vector<std::vector<double>> covariance_times(std::span<const std::vector<double>> vectors);

  /// The basis through which a surface layer's twin is seen.
  const Basis& twin_basis();

  const Fit& fit() const { return fit_; }
  const Problem& problem() const { return problem_; }
  const Settings& settings() const { return problem_.settings; }

  /// The problem under the fit's weights.
  const Design& design() { return search().design(); }

 private:
  DampingSearch& search();
  const Fit& choose_damping(std::optional<double> guess);
  void warn_of_search();
  void settle(const AbicPoint& point);
  std::vector<AbicPoint> in_user_units(std::vector<AbicPoint> curve) const;
  std::vector<AbicPoint> internal_sweep(std::span<const double> alphas);
  void add_twin();

  Problem problem_;
  Fit fit_;
  double expected_alphas_ = 0;
  std::unique_ptr<DampingSearch> search_;
  std::unique_ptr<Basis> twin_basis_;
  std::unique_ptr<PosteriorErrors> posterior_;
  double added_variance_ = 0;  // To each of the posterior's variances.
};

}  // namespace crustmag
