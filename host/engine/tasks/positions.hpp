#pragma once

#include "tasks/shared_errors.hpp"
#include "tasks/tracks.hpp"

// The steps of learning where the passes were and their missions' gains, in the order in which
// learn/positions.cpp takes them.
namespace crustmag::task {

/// One pass, in the order of missions and times.
struct PassRecord {
  Index pass;
  Index first_strip;
  Index strips;
  double time;
  double hour;
  Vec3d along;  ///< The direction of its track.
};

/// What a pass alone says of each error. The solve fitted its shifts with the sources, so their
/// prior is taken out again; its other amounts and the sources are integrated out.
struct ObserveErrors {
  StripProducts products;
  Span<VectorDeviations> vectors;
  Span<PassRecord> passes;
  Span<PseudoObservation> seen;  ///< For one kind of error after another.

  Extent extent() const { return {seen.count / passes.count, passes.count, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index kind, Index k) const {
    const PassRecord& pass = passes[k];
    Sums sums;
    for (Index s = pass.first_strip; s < pass.first_strip + pass.strips; ++s) {
      add_strip(s, Amount::shift + kind, sums);
    }
    const PassShift old = products.shifts.count == 0 ? PassShift{} : products.shifts[pass.pass];
    const double mean = kind == kGain ? old.log_gain : component(old.expected, kind);
    const double variance = kind == kGain ? 0 : square(component(old.prior_deviation, kind));

    // The sources can take up a part of the error, which a few draws measure only roughly.
    const double left = 1 / (1 + sums.information * variance);
    const double precision =
        left * fmax(sums.information - left * sums.absorbed, sums.information / 4);
    PseudoObservation& out = seen[kind * passes.count + k];
    out = {pass.time, 0, 0, 1, pass.hour};
    if (precision > 1e-12) {
      out.value = mean + left * sums.score / precision;
      out.information = precision / fmax(1 - precision * variance, 1e-9);
    }
  }

  struct Sums {
    double information = 0;
    double score = 0;
    double absorbed = 0;
  };

  CRUSTMAG_HOST_DEVICE void add_strip(Index s, Index shape, Sums& sums) const {
    Amounts prior = products.prior_of(s, vectors[0]);
    prior[shape] = 0;
    if (shape == Amount::gain) {
      prior[Amount::shift + 2] = 0;  // Else upward shifts, which look much the same, would hide it.
    }
    const AmountPosterior others(products.of(s), prior);
    const Amounts own = others.half(products.with_row(s, shape));
    sums.information += products.of(s)(shape, shape) - own.dot(own);

    for (Index row = Amount::count; row < products.products.rows; ++row) {
      const Amounts half = others.half(products.with_row(s, row));
      const double product = products.of(s)(row, shape) - own.dot(half);
      if (row == Amount::count) {
        sums.score += product;
      } else {
        sums.absorbed += square(product);
        // A gain scales the model's error too. Without this it would undo the damping.
        sums.score -=
            shape == Amount::gain ? products.of(s)(row, Amount::count) - half.dot(half) : 0;
      }
    }
  }
};

/// For KeepLeast: a column for each pass, which is least for the one that sees most of its shift.
struct RankPasses {
  Span<PseudoObservation> seen;
  View ranks;

  Extent extent() const { return {1, ranks.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index k) const {
    ranks(0, k) = -seen[k].information;
    ranks(1, k) = real(k);
  }
};

/// The whole map moves along the track of that pass, and to its left.
struct FindSides : RankPasses {
  Span<PassRecord> passes;
  Span<NavigationSummary> summary;

  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index k) const {
    const Vec3d heading = passes[whole(ranks(1, 0))].along;
    seen[k].side = seen[passes.count + k].side = dot(passes[k].along, heading);
    if (k == 0) {
      summary[0].heading = heading;
    }
  }
};

/// The hypothesis of least cost, as the prior of one kind of error.
struct BestHypothesis : Missions {
  Span<Hypothesis> hypotheses;
  View ranks;
  Index kind;

  CRUSTMAG_HOST_DEVICE const Hypothesis& best() const { return hypotheses[whole(ranks(1, 0))]; }

  /// A gain that scatters from pass to pass is only allowed for, and not fitted.
  CRUSTMAG_HOST_DEVICE bool is_fitted() const { return kind != kGain || best().offset > 0; }

  CRUSTMAG_HOST_DEVICE Estimate offset_of(Index mission) const {
    return amount(
        without(sums[errors.count * best().chain + mission], ChainSums::hour, best().drift),
        ChainSums::constant, best().offset, best().common.value);
  }
  CRUSTMAG_HOST_DEVICE Estimate drift_of(Index mission) const {
    return amount(
        without(sums[errors.count * best().chain + mission], ChainSums::constant, best().offset),
        ChainSums::hour, best().drift, best().common.value);
  }
};

/// Records it, and each mission's errors under it.
struct AdoptHypothesis : BestHypothesis {
  Span<NavigationSummary> summary;

  Extent extent() const { return {1, errors.count, 100}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index mission) const {
    if (is_fitted() && mission == 0) {
      summary[0].spread[kind] = chains[best().chain].spread;
      summary[0].common_deviation[kind] = best().common.deviation;
      summary[0].memory = kind == 0 ? chains[best().chain].memory : summary[0].memory;
    }
    if (kind == 0) {
      errors[mission].clock_offset = offset_of(mission);
      errors[mission].clock_drift = drift_of(mission);
    } else if (is_fitted() && kind == kGain) {
      errors[mission].log_gain = offset_of(mission);
    }
  }
};

/// Gives each pass its posterior. What all have in common is taken out, since the prior of the
/// sources would pull on it.
struct ShiftPasses : BestHypothesis {
  Span<PassRecord> passes;
  Span<PassShift> shifts;

  Extent extent() const { return {kChainReach, stretches.count, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index k) const {
    const Stretch& stretch = stretches[k];
    const Span<PseudoObservation> all = seen_by(stretch);
    const Index own = stretch.first + i;
    if (own >= all.count || !is_fitted()) {
      return;
    }
    PassShift& pass = shifts[passes[stretch.mission_first + own].pass];
    const Estimate offset = offset_of(stretch.mission);
    if (kind == kGain) {
      pass.log_gain = offset.value;
      return;
    }

    const Estimate drift = drift_of(stretch.mission);
    const auto clock = [&](Index p) { return offset.value + drift.value * all[p].hour; };
    const auto left = [&](Index p) {
      return all[p].value - clock(p) - best().common.value * all[p].side;
    };
    const Estimate prior = chains[best().chain].without_own(all, own, left);
    const double variance =
        square(prior.deviation) / (1 + square(prior.deviation) * all[own].information);
    element(pass.expected, kind) = clock(own) + prior.value;
    element(pass.prior_deviation, kind) = prior.deviation;
    element(pass.shift, kind) =
        clock(own) + prior.value + variance * all[own].information * (left(own) - prior.value);
    element(pass.deviation, kind) =
        norm({sqrt(variance), offset.deviation, drift.deviation * all[own].hour});
  }
};

/// The field's slopes hold only so far, so no pass moves by more than `longest` in a round.
struct LimitSteps {
  Span<PassShift> before;  ///< Empty if none had moved.
  Span<PassShift> after;
  double longest;

  Extent extent() const { return {after.count, 1, 10}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index pass, Index /*j*/) const {
    const Vec3d old = before.count == 0 ? Vec3d{} : before[pass].shift;
    const Vec3d step = after[pass].shift - old;
    after[pass].shift = old + fmin(1.0, longest / (norm(step) + 1e-300)) * step;
  }
};

}  // namespace crustmag::task
