#pragma once

#include "solve/damping_search.hpp"
#include "solve/posterior_errors.hpp"

namespace crustmag {

/// What one solve tells those who learn from it. It is all on the back end, and nothing has waited
/// for it.
struct Solution {
  double alpha = 0;
  Matrix deviation;  ///< Of the noise of a row of unit weight.

  Matrix coefficients;
  Matrix strengths;   ///< Without any first stage.
  Matrix resolution;  ///< The diagonal of the resolution matrix; zero where dropped.

  Matrix predicted;  ///< A column for each row.

  /// A column for each row: its residual, then any draws of the prediction's error in nT, so scaled
  /// that their squares sum to its variance.
  Matrix misses;
  View residual() const { return misses->row_range(0, 1); }

  /// The coefficients and the resolution, as two rows.
  Matrix seen(Backend& backend) const {
    Matrix both(backend, 2, coefficients->rows);
    backend.copy(coefficients, Op::transposed, both->row_range(0, 1));
    backend.copy(resolution, Op::transposed, both->row_range(1, 1));
    return both;
  }
};

/// The normal equations of a problem's designs, and all that is had from solving them. They are
/// either formed and factored, or solved by iteration with no matrix. Each way accounts for its own
/// error, in the points of its search.
class Equations {
 public:
  Equations() = default;
  Equations(const Equations&) = delete;
  Equations& operator=(const Equations&) = delete;
  virtual ~Equations() = default;

  /// Whether there is a matrix, which a design can keep.
  virtual bool are_formed() const = 0;

  /// Where the prior's variances are used, and so where they are learned.
  virtual Backend& prior_backend() = 0;

  /// An estimate of |H|^2, which sets the scale of alpha.
  virtual double trace_of(const Design& design) = 0;

  /// A solve that is good enough to learn from.
  virtual Solution round(const Design& design, double alpha, bool with_draws) = 0;

  /// The strengths alone, with no shortcut.
  virtual std::vector<double> exact_strengths(const Design& design, double alpha) = 0;

  /// About the best alpha and, if the equations are formed, its ABIC.
  virtual AbicPoint least_abic(const Design& design) = 0;

  virtual std::unique_ptr<DampingSearch> search(Design design) = 0;

  /// Of a fit that has this design, and must outlive the result.
  virtual std::unique_ptr<PosteriorErrors> posterior(const Design& design, const Fit& fit,
                                                     double alpha) = 0;

  /// The basis through which a surface layer's twin is seen.
  virtual std::unique_ptr<Basis> twin_basis(const SourceSet& twin) = 0;
};

std::unique_ptr<Equations> make_factored_equations(const Problem& problem);
std::unique_ptr<Equations> make_iterative_equations(const Problem& problem);

}  // namespace crustmag
