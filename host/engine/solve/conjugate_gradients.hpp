#pragma once

#include "backend/context.hpp"
#include "backend/matrix.hpp"

namespace crustmag {

/// Sets each row of `to` to a symmetric, positive matrix times that row of `from`.
using LinearMap = std::function<void(View from, View to)>;

/// How far conjugate gradients came. The energy of an error e is e' A e.
struct Convergence {
  Index steps = 0;
  bool converged = false;
  std::vector<double> gained;     ///< For each system, the energy that the steps took away...
  std::vector<double> remaining;  ///< ...and an estimate of what is left.
};

struct StoppingRule {
  /// The energy that may be left in a system that has gained so much.
  std::function<double(Index system, double gained)> allowed;
  Index most_steps = 0;
  Index least_steps = 0;
};

/// Improves each row of `x`, whose residual is that row of `residual`, by preconditioned conjugate
/// gradients. Each step takes a known energy from the error (Hestenes and Stiefel 1952), so what is
/// left is extrapolated from the last steps' gains.
Convergence conjugate_gradients(Context& context, const LinearMap& matrix,
                                const LinearMap& preconditioner, const StoppingRule& rule, View x,
                                View residual);

}  // namespace crustmag
