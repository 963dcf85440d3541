#pragma once

#include "inversion/fit.hpp"

namespace crustmag {

/// Whether the noise or the prior depends on the solution.
bool needs_rounds(const Settings& settings);

/// Alternates between solving and learning the weights, starting from `weights` and leaving the
/// design under the result. Returns an estimate of the best alpha there, in the design's unit.
double reweigh(Design& design, const Layer& sources, const Layout& layout, const Settings& settings,
               Weights& weights);

}  // namespace crustmag
