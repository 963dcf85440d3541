#include "analysis/nonnegative.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/lapack.hpp"
#include "core/statistics.hpp"

namespace crustmag {
namespace {

/// A column is passed over if less than this share of its square is new to the active set.
constexpr double kLeastNovelty = 1e-11;

/// Converged when no gradient exceeds this share of the largest at x = 0.
constexpr double kFlatGradient = 1e-8;

}  // namespace

NonNegativeSolver::NonNegativeSolver(Index size)
    : size_(size), x_(size), columns_(size * size), formed_(size), factor_(size * size) {}

bool NonNegativeSolver::activate(const Column& column, Index j) {
  double* const own = &columns_[j * size_];
  if (!formed_[j]) {
    column(j, own);
    formed_[j] = true;
  }

  const auto count = static_cast<int>(active_.size());
  double* const added = &upper(0, count);
  for (int k = 0; k < count; ++k) {
    added[k] = own[active_[k]];
  }
  cblas_dtrsv(CblasColMajor, CblasUpper, CblasTrans, CblasNonUnit, count, factor_.data(),
              static_cast<int>(size_), added, 1);
  const double novelty = own[j] - cblas_ddot(count, added, 1, added, 1);
  if (!(novelty > kLeastNovelty * own[j])) {
    return false;
  }
  added[count] = std::sqrt(novelty);
  active_.push_back(j);
  return true;
}

// Closing the gap leaves one band below the diagonal, which plane rotations clear.
void NonNegativeSolver::deactivate(Index place) {
  x_[active_[place]] = 0;
  active_.erase(active_.begin() + place);
  std::vector<std::pair<double, double>> rotations;
  for (Index j = place; j < std::ssize(active_); ++j) {
    double* const values = &upper(0, j);
    std::copy_n(&upper(0, j + 1), j + 2, values);
    for (Index i = place; i < j; ++i) {
      const auto [cosine, sine] = rotations[i - place];
      const double above = values[i];
      values[i] = cosine * above + sine * values[i + 1];
      values[i + 1] = cosine * values[i + 1] - sine * above;
    }
    const double length = std::sqrt(values[j] * values[j] + values[j + 1] * values[j + 1]);
    rotations.emplace_back(values[j] / length, values[j + 1] / length);
    values[j] = length;
  }
}

/// Moves toward the unconstrained minimum on the active set, dropping whatever reaches zero.
void NonNegativeSolver::descend(std::span<const double> b) {
  while (!active_.empty()) {
    const auto count = static_cast<int>(active_.size());
    std::vector<double> target(count);
    std::ranges::transform(active_, target.begin(), [&](Index j) { return b[j]; });
    for (const CBLAS_TRANSPOSE op : {CblasTrans, CblasNoTrans}) {
      cblas_dtrsv(CblasColMajor, CblasUpper, op, CblasNonUnit, count, factor_.data(),
                  static_cast<int>(size_), target.data(), 1);
    }

    double step = 1;
    Index blocking = -1;
    for (Index k = 0; k < count; ++k) {
      const double x = x_[active_[k]];
      if (target[k] <= 0 && x <= step * (x - target[k])) {
        step = x > 0 ? x / (x - target[k]) : 0;
        blocking = k;
      }
    }
    for (Index k = 0; k < count; ++k) {
      x_[active_[k]] = std::max(x_[active_[k]] + step * (target[k] - x_[active_[k]]), 0.0);
    }
    if (blocking < 0) {
      return;
    }
    deactivate(blocking);
  }
}

double NonNegativeSolver::solve(const Column& column, std::span<const double> b) {
  formed_.assign(size_, false);
  std::vector<Index> start = std::exchange(active_, {});
  std::ranges::sort(start, std::greater(),
                    [&](Index j) { return x_[j]; });  // The weak leave first, cheaply.
  for (const Index j : start) {
    x_[j] = activate(column, j) ? x_[j] : 0;
  }
  descend(b);

  const double flat = kFlatGradient * largest_magnitude(b);
  std::vector<double> gradient(size_);
  for (Index round = 0; round < 10 * size_; ++round) {
    std::ranges::copy(b, gradient.begin());
    for (const Index j : active_) {
      cblas_daxpy(static_cast<int>(size_), -x_[j], &columns_[j * size_], 1, gradient.data(), 1);
    }
    for (const Index j : active_) {
      gradient[j] = 0;
    }

    // Take the steepest column that truly enters: rounding can bounce one straight back out.
    for (bool entered = false; !entered;) {
      const Index steepest = std::ranges::max_element(gradient) - gradient.begin();
      if (!(std::exchange(gradient[steepest], 0) > flat)) {
        return dot(b, x_);
      }
      if (activate(column, steepest)) {
        descend(b);
        entered = x_[steepest] > 0;
      }
    }
  }
  return dot(b, x_);
}

}  // namespace crustmag
