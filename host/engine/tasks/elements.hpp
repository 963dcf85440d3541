#pragma once

#include "tasks/line.hpp"

// Tasks with a piece for each element of their result.
namespace crustmag::task {

/// to += amount * from.
struct AddTo {
  View to;
  double amount;
  View from;

  Extent extent() const { return {to.rows, to.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const { to(i, j) += amount * from(i, j); }
};

/// Multiplies each element by its own in `by`, or all by its only one.
struct Multiply {
  View values;
  View by;

  Extent extent() const { return {values.rows, values.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    values(i, j) *= by.size() == 1 ? by(0, 0) : by(i, j);
  }
};

/// The same, dividing.
struct Divide {
  View values;
  View by;

  Extent extent() const { return {values.rows, values.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    values(i, j) /= by.size() == 1 ? by(0, 0) : by(i, j);
  }
};

/// to = factor * |from|^exponent.
struct Power {
  View from;
  double exponent;
  double factor;
  View to;

  Extent extent() const { return {to.rows, to.cols, 10}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    to(i, j) = factor * pow(fabs(from(i, j)), exponent);
  }
};

/// Columns go in groups of `width`. The k-th group of `to` is group picks(0, k) of `from`.
struct PickColumns {
  View from;
  View picks;
  Index width;
  View to;

  Extent extent() const { return {to.rows, picks.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index k) const {
    for (Index j = 0; j < width; ++j) {
      to(i, width * k + j) = from(i, width * whole(picks(0, k)) + j);
    }
  }
};

/// Picks and scales the rows of a square matrix as Backend::pick_rows does, and its columns too.
struct PickSquare {
  View from;
  View picks;
  View to;

  Extent extent() const { return {to.rows, to.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index j) const {
    to(i, j) = picks(i, 1) * picks(j, 1) * from(whole(picks(i, 0)), whole(picks(j, 0)));
  }
};

/// A value for each row, from a body-fixed field at each point.
struct AlongAxes {
  View axes;
  View fields;
  View out;

  Extent extent() const { return {axes.rows / 3, axes.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index k, Index point) const {
    out(0, axes.rows / 3 * point + k) =
        dot(vector_at(axes, 3 * k, point), vector_at(fields, 0, point));
  }
};

/// Turns the diagonal of (N + alpha^2 I)^-1 into that of the resolution matrix.
struct Resolve {
  View diagonal;
  double alpha;

  Extent extent() const { return {diagonal.rows}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index /*j*/) const {
    const double value = 1 - square(alpha) * diagonal(i, 0);
    diagonal(i, 0) = value < 0 ? 0 : value;
  }
};

/// Turns the squares that a solution fits into the deviation of the noise that it leaves.
struct NoiseLeft {
  View fitted;
  double data_squares;
  double count;

  Extent extent() const { return {}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index /*j*/) const {
    fitted(0, 0) = sqrt(fmax(data_squares - fitted(0, 0), 1e-15 * data_squares) / count);
  }
};

}  // namespace crustmag::task
