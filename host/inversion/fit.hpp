#pragma once

#include "inversion/damping.hpp"

namespace crustmag {

/// What reweighting has settled on.
struct Weights {
  NoiseModel noise;
  std::vector<double> variances;    ///< Of the prior's coefficients; empty if all are alike.
  std::vector<double> first_stage;  ///< Strengths that br-l2-l1 fitted first; else empty.
  double first_alpha = 0;           ///< ABIC's own choice for that stage, before it was raised.
  Index rounds = 0;
  bool converged = true;
};

/// One solved system: a whole model, or one tile of it. Alphas are in the user's unit.
struct Fit {
  Layout layout;
  Layer sources;
  Weights weights;

  double alpha = 0;
  double abic = 0;
  double noise_variance = 0;  ///< nT^2, of a row of unit weight.
  double effective_parameters = 0;
  std::vector<AbicPoint> curve;

  std::string solver;
  Index columns = 0;         ///< Of the standard form that were kept.
  Index single_columns = 0;  ///< Of those, the ones multiplied in single precision.
  double abic_error = 0;
  ErrorBudget errors;

  /// For each block of the noise model, the first of its samples.
  std::vector<Index> block_samples;

  Region core;                 ///< Of a tile.
  std::vector<Index> samples;  ///< A tile's samples in the model's survey; empty for all.
};

}  // namespace crustmag
