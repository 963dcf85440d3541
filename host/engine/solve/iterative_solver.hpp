#pragma once

#include "prior/penalty.hpp"
#include "solve/conjugate_gradients.hpp"
#include "solve/design.hpp"
#include "solve/schwarz.hpp"

namespace crustmag {

/// `factor` times the prior's deviations to a power, as a row.
Matrix deviations_to(const Design& design, double power, double factor = 1);

/// Solves a design's normal equations in the strengths m, with no matrix:
///
///     (G'W'W G + alpha^2 P) m = G'W' y + b,    P = Q' S^-2 Q
///
/// for the penalty Q and the prior's deviations S. Several systems are solved side by side, each a
/// row of every matrix here. The matrix is the inverse of the posterior's covariance, so the energy
/// of an error counts it in squared standard deviations. A problem keeps one solver, whose
/// preconditioner serves the next round.
class IterativeSolver {
 public:
  explicit IterativeSolver(const Problem& problem);

  /// About what it takes on the back end.
  static double bytes_for(const Rows& rows, Index sources);

  /// Right-hand sides. Either member may be empty.
  struct Sides {
    bool first_is_data = false;  ///< Then the first system's y is the design's own.

    /// Adds the y of the systems to some of their columns, the first of which has this number.
    std::function<void(View y, Index first)> add_data{};
    View b{};
  };

  /// How much energy may be left: for the data, in units of the noise's variance.
  struct Accuracy {
    double data = 0;
    double others = 0;
    double share = 0;  ///< Of what it has gained, which each may leave too.
    Index most_steps = 1000;
    Index least_steps = 0;
  };

  /// Improves the strengths `x`.
  Convergence solve(const Design& design, double alpha, const Sides& sides, Accuracy accuracy,
                    View x);

  /// Takes the strengths `x` on until they are the answer, and returns whether they are.
  bool finish(const Design& design, double alpha, View x);

  /// Warns, unless a solve has converged. `what` is its result.
  void warn_unless(const Convergence& convergence, const char* what) const;

  /// Sets `out` to the residuals of `x`, and returns |y - W G x|^2 for the data.
  Matrix residual(const Design& design, double alpha, const Sides& sides, View x, View out);

  /// factor P x.
  Matrix prior_times(const Design& design, double factor, View x);

  /// The random signs eta of so many systems, from `first` on.
  Matrix prior_signs(Index systems, std::uint64_t seed, Index first);

  /// Fills `out` with factor Q' S^-1 eta.
  void prior_probes(const Design& design, double factor, std::uint64_t seed, Index first, View out);

  /// Improves draws of the strengths' error under noise of unit variance, from the `first` on,
  /// until so much energy is left.
  Convergence draw(const Design& design, double alpha, std::uint64_t seed, Index first,
                   double energy, View x);

  /// Improves the strengths, in the first row of `x`, and such draws in the rest.
  void solve_and_draw(const Design& design, double alpha, std::uint64_t seed, Accuracy accuracy,
                      View x);

  /// How many systems it takes side by side: more where that costs little.
  Index width() const;

  /// Below this, rounding and slow convergence leave nothing to trust.
  static double least_alpha(const Design& design);

  Penalty& penalty() { return *penalty_; }

 private:
  FastProduct& product() { return own_product_ ? *own_product_ : problem_.rows.product(); }
  View rows_for(Index systems);
  void take_up(const Design& design);
  Matrix residual_of(const WeightedRows& rows, double alpha, const Sides& sides, View x, View out);
  Matrix prior_times(double factor, View x);
  void factor(const Design& design, double alpha);
  void precondition(View from, View to);
  Convergence iterate(const Design& design, double alpha, const Sides& sides, Accuracy accuracy,
                      View x);

  const Problem& problem_;
  Context& context_;
  Backend& backend_;
  Batch share_;  // This process's strips.
  std::optional<FastProduct> own_product_;
  std::unique_ptr<Penalty> penalty_;
  Schwarz schwarz_;
  Matrix precisions_;  // S^-2, as a row.
  Matrix charges_;     // For zero total charge, strengths are held at right angles to these...
  Matrix balancing_;   // ...by taking out some of this.
  Matrix room_;        // For the rows.
};

}  // namespace crustmag
