#pragma once

#include "tasks/amounts.hpp"
#include "tasks/fold.hpp"
#include "tasks/shift_chain.hpp"

// The prior of one kind of error, a shift along one axis or a gain, over all the passes:
//
//     pass's error = its mission's offset + its mission's daily drift * hour + Markov chain
//
// The data cannot see an error of the whole map, so that is a further, free, regressor.
namespace crustmag::task {

/// Kinds of error 0 to 2 are the shifts.
inline constexpr Index kGain = Amount::gain - Amount::shift;

/// What is learned of all the passes together.
struct NavigationSummary {
  double spread[kGain + 1];
  double common_deviation[kGain + 1];
  double memory;
  Vec3d heading;
};

/// One choice of that prior's deviations, and how well it accounts for the pseudo-observations.
struct Hypothesis {
  Index chain;
  double offset;
  double drift;
  double cost;  ///< -2 log evidence; it starts as the penalty on its parameters.
  Estimate common;
};

/// Up to kChainReach passes of a mission, whose sums one thread takes.
struct Stretch {
  Index mission;
  Index mission_first;  ///< The place of its mission's first pass among all.
  Index first;          ///< That of its own first, within the mission.
};

/// The pseudo-observations stand mission after mission.
struct Missions {
  Span<MissionErrors> errors;
  Span<Stretch> stretches;
  Span<PseudoObservation> seen;
  Span<ShiftChain> chains;
  Span<ChainSums> sums;  ///< For each chain, each mission's.

  CRUSTMAG_HOST_DEVICE Span<PseudoObservation> seen_by(const Stretch& stretch) const {
    return seen.part(stretch.mission_first, errors[stretch.mission].passes);
  }

  /// Integrates a regressor of this prior deviation out of the sums.
  CRUSTMAG_HOST_DEVICE static ChainSums without(ChainSums own, Index series, double deviation) {
    ChainSums rest = own;
    const double total = 1 + square(deviation) * own.products(series, series);
    rest.log_determinant += log(total);
    for (Index a = 0; a < ChainSums::count; ++a) {
      for (Index b = 0; b <= a; ++b) {
        rest.products(a, b) -=
            square(deviation) * own.products(a, series) * own.products(b, series) / total;
      }
    }
    return rest;
  }

  /// That regressor's amount, from sums that the other has been integrated out of.
  CRUSTMAG_HOST_DEVICE static Estimate amount(ChainSums own, Index series, double deviation,
                                              double common) {
    const double variance =
        square(deviation) / (1 + square(deviation) * own.products(series, series));
    return {variance * (own.products(series, ChainSums::value) -
                        common * own.products(series, ChainSums::side)),
            sqrt(variance)};
  }
};

struct SumChains : Missions {
  Span<ChainSums> parts;  ///< For each chain, each stretch's.

  Extent extent() const { return {stretches.count, chains.count, 10 * kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index k, Index chain) const {
    parts[stretches.count * chain + k] =
        chains[chain].sums(seen_by(stretches[k]), stretches[k].first);
  }
};

struct AddStretches : SumChains {
  Extent extent() const { return {stretches.count, chains.count, 10}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index first, Index chain) const {
    const Index mission = stretches[first].mission;
    for (Index k = first;
         stretches[first].first == 0 && k < stretches.count && stretches[k].mission == mission;
         ++k) {
      ChainSums& total = sums[errors.count * chain + mission];
      const ChainSums& part = parts[stretches.count * chain + k];
      total.log_determinant += part.log_determinant;
      add_multiple(1, part.products.values, total.products.values,
                   sizeof(part.products.values) / sizeof(double));
    }
  }
};

struct JudgeHypotheses : Missions {
  Span<Hypothesis> hypotheses;
  View ranks;  ///< For KeepLeast: each one's cost and number.
  Span<NavigationSummary> summary;
  double rebate;  ///< On a shift to the side or upward, once passes are known to be misplaced.

  Extent extent() const { return {hypotheses.count, 1, 100 * errors.count}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index k, Index /*j*/) const {
    Hypothesis& own = hypotheses[k];
    double product = 0;
    double weight = 1e-300;
    for (Index mission = 0; mission < errors.count; ++mission) {
      ChainSums left =
          without(without(sums[errors.count * own.chain + mission], ChainSums::hour, own.drift),
                  ChainSums::constant, own.offset);
      own.cost += left.log_determinant + left.products(ChainSums::value, ChainSums::value);
      product += left.products(ChainSums::value, ChainSums::side);
      weight += left.products(ChainSums::side, ChainSums::side);
    }
    own.cost += log(weight) - square(product) / weight;

    // Where the passes are too poor to place the map, it rests on what they state.
    const double prior = norm({chains[own.chain].spread, own.offset, own.drift / 2});
    own.common = {product / weight, fmin(1 / sqrt(weight), prior)};
    const bool misplaced = summary[0].common_deviation[0] > 0;
    ranks(0, k) = own.cost - (misplaced && chains[own.chain].spread > 0 ? rebate : 0);
    ranks(1, k) = real(k);
  }
};

}  // namespace crustmag::task
