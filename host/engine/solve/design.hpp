#pragma once

#include "model/fit.hpp"
#include "solve/gram.hpp"

namespace crustmag {

/// Dropping columns whose squares sum to t lowers the log-determinant by at most t / alpha^2, in
/// practice by a quarter of that, and raises the misfit term by about as much. The error is the
/// difference of the two, estimated as half of either. bench/accuracy.py measures how well that
/// holds.
inline constexpr double kTruncationShare = 0.125;

/// An error of size e in H moves ABIC by about this times e / alpha. The worst case has 2, but the
/// errors of bundles lie in short waves, of which a solution has little. The search checks it.
inline constexpr double kBundleShare = 1;

/// A problem under one set of weights: minimise |y - H z|^2 + alpha^2 |z|^2, where y = W d and
/// H = W G T S for filters W, kernel G, basis T and the prior's deviations S. Here alpha is in nT
/// per unit coefficient. A design is a value: it ranks the columns of H, and never changes.
class Design {
 public:
  /// The problem must outlive this.
  Design(const Problem& problem, const PlacedWeights& weights);
  Design(const Problem& problem, const Weights& weights)
      : Design(problem, place_weights(problem.context.backend, weights)) {}

  /// The same with a Gram matrix, if there is room, that outlasts a change of the variances. It is
  /// good to `tolerance` near these variances and this alpha. One that is only for rounds is then
  /// trusted at any others.
  Design with_gram(double alpha, double tolerance) const;

  /// The same ranking, without the memory that a Gram matrix takes.
  Design without_gram() const;

  /// Takes the rows of other weights, and never holds those of both. Its variances stay.
  void reweigh(const PlacedWeights& weights);

  /// The same rows under other variances, which multiply the basis's own. They are a row on the
  /// prior's back end, or the host's.
  Design with_variances(Matrix variances) const;
  Design with_variances(std::span<const double> variances) const;

  /// Empty if all are alike.
  std::vector<double> variances() const;

  /// ABIC is stationary where alpha^2 is the noise's variance times the effective parameters, over
  /// the squares of the standardised coefficients (MacKay 1992). This is that alpha for a variance
  /// of 1, from a Solution's `seen` on the prior's back end.
  double stationary_alpha(View seen) const;

  const Problem& problem() const { return *problem_; }
  Context& context() const { return problem_->context; }
  const WeightedRows& rows() const { return *rows_; }
  Index size() const { return problem_->size(); }

  /// For all the coefficients, unscaled.
  struct KeptGram {
    Matrix matrix;  ///< Both triangles.
    std::vector<double> diagonal;
    std::vector<double> errors;  ///< As in a Compression.
  };
  const KeptGram* kept_gram() const { return gram_.get(); }

  /// The prior's deviation of each coefficient: as a row on the prior's back end, and for the host.
  View placed_deviations() const { return prior_->deviations; }
  const std::vector<double>& deviations() const;

  /// The coefficients, those with the largest columns first.
  std::span<const Index> ranking() const { return ranked().order; }

  /// Some coefficients' columns of G T S, in this basis or in one that stands in for it.
  std::unique_ptr<Columns> columns(std::span<const Index> chosen,
                                   const Basis* basis = nullptr) const;

  /// The squares of all but the first k columns, and |H|^2.
  double tail(Index k) const { return ranked().tails[k]; }
  double trace() const;

  /// At a high ratio of signal to noise.
  double usual_alpha() const { return 1e-4 * std::sqrt(trace()); }

  Plan exact_plan() const { return {size(), size(), {}}; }

  /// The cheapest plan whose errors at `alpha` and above are within `tolerance`.
  Plan plan_for(double alpha, double tolerance, double truncation_share = kTruncationShare) const;

  /// A plan that is only good enough to find roughly the best alpha.
  Plan rough_plan() const;

  /// The errors of a plan that follow from the ranking.
  ErrorBudget errors_of(const Plan& plan, double alpha, double truncation_share) const;

  /// The error in ABIC that rounding in normal equations can cause.
  double rounding_at(double alpha, double objective) const;

  /// The alpha below which that error may exceed `error`, whatever the objective.
  double least_alpha(double error) const;

 private:
  struct Variances {
    Matrix values;
    Matrix deviations;
    mutable std::vector<double> on_host;
  };
  struct Ranking {
    std::vector<Index> order;
    std::vector<double> tails;
  };

  /// Made when it is first wanted, since one that is given a Gram matrix needs no estimate.
  const Ranking& ranked() const;
  std::vector<double> estimated_squares() const;
  double slack_at(double alpha, double tolerance) const;

  const Problem* problem_;
  std::shared_ptr<const WeightedRows> rows_;
  std::shared_ptr<const KeptGram> gram_;
  std::shared_ptr<const Variances> prior_;
  mutable std::shared_ptr<const Ranking> ranking_;
  mutable std::optional<double> trace_;
};

}  // namespace crustmag
