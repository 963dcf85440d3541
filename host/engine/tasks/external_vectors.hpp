#pragma once

#include "tasks/amounts.hpp"
#include "tasks/fold.hpp"

// A pass's two constant vectors: the steady external field, which is fixed in inertial space, and
// the offset, which is fixed in the local frame. Only their turning tells them apart.
namespace crustmag::task {

/// In the body's axes, a vector that is fixed in space, once the body has spun by this angle.
CRUSTMAG_HOST_DEVICE Vec3d after_spin(Vec3d vector, double angle) {
  const double cosine = cos(angle);
  const double sine = sin(angle);
  return {cosine * vector.x + sine * vector.y, cosine * vector.y - sine * vector.x, vector.z};
}

/// What a unit of each vector's components adds to each row: the first six rows of `out`.
struct VectorShapes {
  RowTables rows;
  View stated_axes;  ///< Those of the local frame.
  View axes;
  View out;

  Extent extent() const { return {1, rows.points.count, 60}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index point) const {
    const Vec3d x = after_spin({1, 0, 0}, rows.points[point].spin);
    for (Index k = 0; k < rows.components; ++k) {
      const Index row = rows.components * point + k;
      const Vec3d axis = vector_at(axes, 3 * k, point);
      put_vector({dot(axis, x), x.x * axis.y - x.y * axis.x, axis.z}, out, Amount::steady, row);
      for (Index j = 0; j < 3; ++j) {
        out(Amount::offset + j, row) =
            j < rows.components ? dot(axis, vector_at(stated_axes, 3 * j, point)) : 0;
      }
    }
  }
};

/// Each strip's cost under each trial of the two deviations.
struct CostVectors {
  StripProducts products;
  Span<VectorDeviations> trials;
  View costs;

  Extent extent() const { return {costs.rows, costs.cols, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index trial, Index s) const {
    costs(trial, s) = products.cost(s, products.prior_of(s, trials[trial]));
  }
};

/// Passes that are close in time share their steady field, and a prior that took them for
/// independent would map what they share as crust. So that field is left free, unless the passes
/// show that they have none: it must be ruled out, by this `evidence`, that it is as large as the
/// offset, and no smaller one may have as much in its favour.
struct AdoptVectors {
  Span<VectorDeviations> trials;
  View costs;
  double evidence;
  Span<VectorDeviations> adopted;

  Extent extent() const { return {}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index /*j*/) const {
    const Index none = best_with(0);
    bool absent = true;
    for (Index k = 0; k < trials.count; ++k) {
      const double margin = trials[k].steady >= trials[k].offset ? evidence : -evidence;
      absent = absent && costs(k, 0) > costs(none, 0) + margin;
    }
    adopted[0] = refined(absent || best_with(kFree) < 0 ? none : best_with(kFree));
  }

  /// At the least of a parabola through a trial and those beside it, whose offsets rise in a ratio.
  CRUSTMAG_HOST_DEVICE VectorDeviations refined(Index k) const {
    VectorDeviations best = trials[k];
    if (k > 0 && k + 1 < trials.count && trials[k - 1].offset > 0 &&
        trials[k - 1].offset < best.offset && best.offset < trials[k + 1].offset) {
      const double curvature = costs(k - 1, 0) - 2 * costs(k, 0) + costs(k + 1, 0) + 1e-300;
      best.offset *= pow(trials[k + 1].offset / best.offset,
                         (costs(k - 1, 0) - costs(k + 1, 0)) / (2 * curvature));
    }
    return best;
  }

  CRUSTMAG_HOST_DEVICE Index best_with(double steady) const {
    Index best = -1;
    for (Index k = 0; k < trials.count; ++k) {
      best = trials[k].steady == steady && (best < 0 || costs(k, 0) < costs(best, 0)) ? k : best;
    }
    return best;
  }
};

/// Each strip's offset under the adopted deviations.
struct FitOffsets {
  StripProducts products;
  Span<VectorDeviations> adopted;
  Span<Vec3d> offsets;

  Extent extent() const { return {1, offsets.count, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index s) const {
    const Amounts fitted = AmountPosterior(products.of(s), products.prior_of(s, adopted[0]))
                               .solve(products.with_row(s, Amount::count));
    offsets[s] = {fitted[Amount::offset], fitted[Amount::offset + 1], fitted[Amount::offset + 2]};
  }
};

/// Sums the offsets over runs of 1, 2, 4... consecutive passes.
struct AddRuns {
  Span<Vec3d> offsets;  ///< They are overwritten.
  View squares;         ///< A row for each length of run, which holds those of the runs' sums.

  CRUSTMAG_HOST_DEVICE void operator()(Index a, Index b, Index level) const {
    const Vec3d other = b < offsets.count ? offsets[b] : Vec3d{};
    if (level == 0) {
      squares(0, a) = dot(offsets[a], offsets[a]) + dot(other, other);
    }
    offsets[a] = offsets[a] + other;
    squares(level + 1, a) = dot(offsets[a], offsets[a]);
  }
};

/// Passes may share their offsets too, as they do a sensor's bias. So the prior takes the long-run
/// variance: the largest that those sums imply, less two of that estimate's standard errors.
struct WidenOffsets {
  View squares;  ///< Of AddRuns, with the totals in the first column.
  Span<VectorDeviations> adopted;

  Extent extent() const { return {}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index /*j*/) const {
    const double alone = squares(0, 0);
    double most = alone;
    for (Index level = 1, runs = squares.cols; level < squares.rows; ++level) {
      runs = (runs + 1) / 2;
      most = fmax(most, squares(level, 0) / (1 + 2 * sqrt(2 / real(3 * runs))));
    }
    adopted[0].offset *= alone > 0 ? sqrt(most / alone) : 1;
  }
};

/// For each strip, the logarithm of half the squared difference of its level from its neighbour's.
struct CompareOffsets {
  Span<Vec3d> offsets;
  Span<Index> neighbours;
  View logs;

  Extent extent() const { return {1, offsets.count}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index s) const {
    logs(0, s) = log(square(offsets[s].x - offsets[neighbours[s]].x) / 2 + 1e-6);
  }
};

/// What neighbouring flight lines share is the crust. So the prior of their levels takes no more
/// variance than their usual difference implies. That is a geometric mean, since the few lines over
/// strong anomalies differ by far more.
struct NarrowOffsets {
  View total;  ///< Of CompareOffsets' logarithms.
  Index count;
  Span<VectorDeviations> adopted;

  Extent extent() const { return {}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index /*j*/) const {
    constexpr double kMeanLogOfNormalSquare = -1.2704;
    adopted[0].offset =
        fmin(adopted[0].offset, exp((total(0, 0) / real(count) - kMeanLogOfNormalSquare) / 2));
  }
};

}  // namespace crustmag::task
