#pragma once

#include "learn/adaptive_prior.hpp"
#include "learn/positions.hpp"
#include "solve/equations.hpp"

namespace crustmag {

/// The parts of the weights that a step improves.
struct Learned {
  bool noise = false;
  const PositionSearch* positions = nullptr;
  AdaptivePrior* prior = nullptr;  ///< On the back end that the problem's equations name for it.

  /// Whether the rows change, so that their Gram matrix must be made again.
  bool changes_rows() const { return noise || positions != nullptr; }
};

/// The M step of expectation-maximisation, from the solution of a design. It improves the weights
/// that gave the design's rows, and the design's own variances. Returns the alpha that suits them.
double learn(Design& design, const Solution& solution, const Learned& parts,
             PlacedWeights& weights);

}  // namespace crustmag
