#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/portable.hpp"

namespace crustmag {

/// Minimises x'Nx - 2 b'x over x >= 0 by Lawson and Hanson's active-set method, on the normal
/// equations. Each solve starts from the last one's solution, so a run of similar problems costs
/// only their differences, and only the columns of N that enter the solution are ever formed.
class NonNegativeSolver {
 public:
  using Column = std::function<void(Index j, double* out)>;

  explicit NonNegativeSolver(Index size);

  /// Returns b'x, by which the solution lowers the squared misfit.
  double solve(const Column& column, std::span<const double> b);

  const std::vector<double>& solution() const { return x_; }

 private:
  bool activate(const Column& column, Index j);
  void deactivate(Index place);
  void descend(std::span<const double> b);
  double& upper(Index i, Index j) { return factor_[i + j * size_]; }

  Index size_;
  std::vector<double> x_;
  std::vector<Index> active_;
  std::vector<double> columns_;  // Of N, by index; valid where `formed_`.
  std::vector<bool> formed_;
  std::vector<double> factor_;  // U with U'U = N on the active set.
};

}  // namespace crustmag
