#pragma once

#include "tasks/iteration.hpp"

// The steps that learn a prior's variances. Each source, or each node, has a column.
namespace crustmag::task {

/// What a solution says of a variance v: its coefficient's square over v, and its resolution.
struct Seen {
  enum Row : Index { found, expected, rows };
};

/// Turns a row of coefficients and one of resolutions into what they say of the part `own` of the
/// variances `whole`.
struct ShareOut {
  View own;
  View whole;
  View seen;

  Extent extent() const { return {1, seen.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index j) const {
    const double share = own(0, j) / whole(0, j);
    seen(Seen::found, j) = square(share * seen(Seen::found, j)) / own(0, j);
    seen(Seen::expected, j) *= share;
  }
};

/// A damped Newton step in the logarithm of a variance, for every node at once, which Jensen's
/// inequality allows. Nothing moves once the sweep before has moved by no more than `settled`.
struct StepNodes {
  View sums;    ///< Of what is seen, over each node's sources...
  View totals;  ///< ...and over all.
  View moved_before;
  double settled;
  double stiffness;
  View values;
  View changes;

  Extent extent() const { return {1, sums.cols, 4}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index k) const {
    const double mean = totals(Seen::found, 0) / totals(Seen::expected, 0);
    const double found = sums(Seen::found, k) / mean;
    const double expected = fmax(sums(Seen::expected, k), 0.0);  // Draws can put it below.
    changes(0, k) =
        moved_before(0, 0) > settled && mean > 0 && mean < kInfinity
            ? (found - expected - stiffness * values(0, k)) / (fmax(found, expected) + stiffness)
            : 0;
    values(0, k) += changes(0, k);
  }
};

/// Applies each source's change of log variance, and adds it to `moved`.
struct ChangeVariances {
  View changes;
  View variances;
  View seen;
  View moved;

  Extent extent() const { return {1, changes.cols, 10}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index j) const {
    const double factor = exp(changes(0, j));
    variances(0, j) *= factor;
    seen(Seen::found, j) /= factor;
    moved(0, j) += changes(0, j);
  }
};

/// Scales the sizes of values so that the largest is 1, rounds off those under `softening`, and
/// leaves none under `least`.
struct Normalise {
  View from;
  View minus_largest;
  double softening;
  double least;
  View to;

  Extent extent() const { return {1, to.cols, 10}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index j) const {
    const double largest = -minus_largest(0, 0);
    to(0, j) = largest > 0 ? fmax(sqrt((square(from(0, j) / largest) + square(softening)) /
                                       (1 + square(softening))),
                                  least)
                           : 1;
  }
};

}  // namespace crustmag::task
