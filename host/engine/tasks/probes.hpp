#pragma once

#include "physics/row_filter.hpp"
#include "tasks/fold.hpp"
#include "tasks/row_tables.hpp"

// Tasks that tell how much the filtered rows weigh, and draw a few to stand for all.
namespace crustmag::task {

/// An upper bound on a row's weight.
CRUSTMAG_HOST_DEVICE double largest_gain(View steps, Index row) {
  const FilterStep step = load_filter_step(&steps(0, row));
  return step.weight * step.scale * (1 + step.link) * (1 + step.carry * step.gain);
}

struct Weighing {
  RowTables rows;
  View steps;

  CRUSTMAG_HOST_DEVICE double squared_gains(Index point) const {
    double total = 0;
    for (Index k = 0; k < rows.components; ++k) {
      total += square(largest_gain(steps, rows.components * point + k));
    }
    return total;
  }
};

/// For each strip, two sums over its points: of their squared gains times the first row of
/// `factors`, and of its second row.
struct WeighStrips : Weighing {
  View factors;
  View out;

  Extent extent() const { return {1, rows.strips.count, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index s) const {
    for (Index p = rows.first_of(s); p < rows.first_of(s) + rows.count_of(s); ++p) {
      out(0, s) += squared_gains(p) * factors(0, p);
      out(1, s) += factors(1, p);
    }
  }
};

/// A point's chance is the mean of its shares in those two sums, which AddColumns has folded. Each
/// column of `draws` starts with a place among the chances, from 0 to 1, and becomes the point that
/// lies there and its chance.
struct DrawPoints : WeighStrips {
  View draws;

  Extent extent() const { return {1, draws.cols, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index k) const {
    const double first = 0.5 / out(0, 0);
    const double second = 0.5 / out(1, 0);
    Index half = 1;
    while (2 * half < out.cols) {
      half *= 2;
    }

    // Down the tree, with the chances of the group that begins at strip s.
    double left = draws(0, k);
    Index s = 0;
    for (double group = 1; half > 0; half /= 2) {
      const double later =
          s + half < out.cols ? first * out(0, s + half) + second * out(1, s + half) : 0;
      if (later > 0 && left >= group - later) {
        left -= group - later;
        s += half;
        group = later;
      } else {
        group -= later;
      }
    }
    for (Index p = rows.first_of(s); p < rows.first_of(s) + rows.count_of(s); ++p) {
      draws(0, k) = real(p);
      draws(1, k) = first * squared_gains(p) * factors(0, p) + second * factors(1, p);
      left -= draws(1, k);
      if (left < 0) {
        return;
      }
    }
  }
};

/// The axes of drawn points, each times its row's gain and the root of the points it stands for.
struct ScaleProbes : Weighing {
  View draws;
  View axes;

  Extent extent() const { return {axes.rows, axes.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index k) const {
    axes(i, k) *= largest_gain(steps, rows.components * whole(draws(0, k)) + i / 3) /
                  sqrt(draws(1, k) * real(draws.cols));
  }
};

}  // namespace crustmag::task
