#pragma once

#include "physics/pass_terms.hpp"
#include "tasks/symmetric.hpp"

namespace crustmag::task {

/// What one pass's own data say of one of its errors: a shift along one axis, or its gain.
struct PseudoObservation {
  double time;  ///< Rising from one to the next in a mission; NaN where it is not known.
  double value;
  double information;  ///< One over its variance; zero if the pass sees no anomaly.
  double side;         ///< What a unit error of the whole map would add to it.
  double hour;         ///< The time of day, from -1/2 at one midnight to 1/2 at the next.
};

/// The generalised least-squares sums of a mission's pseudo-observations and their regressors.
struct ChainSums {
  enum Series : Index { value, side, constant, hour, count };

  double log_determinant;
  Symmetric<count> products;
};

/// A pass is conditioned on at least so many before it, and as many after. The longest memory has
/// faded by then, so a long mission can be shared among threads.
inline constexpr Index kChainReach = 128;

/// The passes' own errors as a Markov chain in time, with a small part that each has alone.
struct ShiftChain {
  double spread = 0;
  double memory = 0;     ///< Seconds; zero if passes share nothing.
  double own_share = 0;  ///< Of the variance.

  /// Over a mission's passes from `first` on, up to kChainReach of them.
  CRUSTMAG_HOST_DEVICE ChainSums sums(Span<PseudoObservation> seen, Index first) const {
    ChainSums result{};
    Belief belief{{}, shared()};
    for (Index i = greater(first - kChainReach, 0); i < lesser(first + kChainReach, seen.count);
         ++i) {
      belief = carried(belief, seen, i - 1, i);
      if (i >= first && seen[i].information > 0) {
        const double variance = belief.variance + scatter(seen[i]);
        result.log_determinant += log(variance);
        for (Index a = 0; a < ChainSums::count; ++a) {
          for (Index b = 0; b <= a; ++b) {
            result.products(a, b) +=
                innovation(belief, seen[i], a) * innovation(belief, seen[i], b) / variance;
          }
        }
      }
      belief = corrected(belief, seen[i]);
    }
    return result;
  }

  /// What the other passes say of one's error. value(i) is what pass i has seen of its own.
  template <class Value>
  CRUSTMAG_HOST_DEVICE Estimate without_own(Span<PseudoObservation> seen, Index pass,
                                            const Value& value) const {
    if (spread == 0) {
      return {};
    }
    double precision = -1 / shared();
    double weighted = 0;
    for (Index step = -1; step <= 1; step += 2) {
      const Index reach = memory > 0 ? kChainReach : 0;
      Belief belief{{}, shared()};
      for (Index i = lesser(greater(pass - step * reach, 0), seen.count - 1); i != pass;
           i += step) {
        PseudoObservation own = seen[i];
        own.value = value(i);
        belief = carried(corrected(belief, own), seen, i, i + step);
      }
      precision += 1 / belief.variance;
      weighted += belief.mean[ChainSums::value] / belief.variance;
    }
    return {weighted / precision, sqrt(1 / precision + own_share * square(spread))};
  }

 private:
  /// The state of a Kalman filter of the shared part, run on each series.
  struct Belief {
    double mean[ChainSums::count]{};
    double variance = 0;
  };

  CRUSTMAG_HOST_DEVICE double shared() const { return (1 - own_share) * square(spread); }

  /// The variance of a pseudo-observation about the shared part.
  CRUSTMAG_HOST_DEVICE double scatter(const PseudoObservation& own) const {
    return own_share * square(spread) + 1 / own.information;
  }

  CRUSTMAG_HOST_DEVICE static double innovation(const Belief& belief, const PseudoObservation& own,
                                                Index series) {
    const double values[]{own.value, own.side, 1, own.hour};
    return values[series] - belief.mean[series];
  }

  CRUSTMAG_HOST_DEVICE Belief carried(Belief belief, Span<PseudoObservation> seen, Index from,
                                      Index to) const {
    const double apart =
        from >= 0 && from < seen.count ? fabs(seen[to].time - seen[from].time) : -1;
    const double kept = memory > 0 && apart >= 0 ? exp(-apart / memory) : 0;
    for (double& mean : belief.mean) {
      mean *= kept;
    }
    belief.variance = shared() + square(kept) * (belief.variance - shared());
    return belief;
  }

  CRUSTMAG_HOST_DEVICE Belief corrected(Belief belief, const PseudoObservation& own) const {
    const double gain = belief.variance / (belief.variance + scatter(own));
    for (Index series = 0; series < ChainSums::count; ++series) {
      belief.mean[series] += gain * innovation(belief, own, series);
    }
    belief.variance *= 1 - gain;
    return belief;
  }
};

}  // namespace crustmag::task
