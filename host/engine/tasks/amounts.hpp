#pragma once

#include "physics/pass_terms.hpp"
#include "tasks/filters.hpp"

// The terms of a pass that are a known shape times an unknown amount. All are treated alike: the
// shapes are whitened with the data, and the amounts, which have independent normal priors, are
// integrated out.
namespace crustmag::task {

/// Where each term's shapes stand among the rows of a table that has a column for each row of data.
struct Amount {
  enum Row : Index { steady = 0, offset = 3, shift = 6, gain = 9, count = 10 };
};

/// A number for each shape.
struct Amounts {
  double values[Amount::count]{};

  CRUSTMAG_HOST_DEVICE double& operator[](Index k) { return values[k]; }
  CRUSTMAG_HOST_DEVICE double operator[](Index k) const { return values[k]; }

  CRUSTMAG_HOST_DEVICE double dot(const Amounts& other) const {
    double total = 0;
    for (Index k = 0; k < Amount::count; ++k) {
      total += values[k] * other[k];
    }
    return total;
  }
};

/// The prior deviations of a pass's amounts. Its gain is its mission's, and so has none.
CRUSTMAG_HOST_DEVICE Amounts amount_prior(const StripRecord& strip, VectorDeviations vectors,
                                          Vec3d shift) {
  Amounts prior;
  for (Index k = 0; k < 3; ++k) {
    prior[Amount::steady + k] = strip.in_orbit ? vectors.steady : 0;
    prior[Amount::offset + k] = vectors.offset;
    prior[Amount::shift + k] = component(shift, k);
  }
  return prior;
}

/// The Cholesky factor L of I + S F S, for the shapes' products F and the prior deviations S.
class AmountPosterior {
 public:
  CRUSTMAG_HOST_DEVICE AmountPosterior(View products, const Amounts& prior) : prior_(prior) {
    for (Index a = 0; a < Amount::count; ++a) {
      for (Index b = 0; b <= a; ++b) {
        double value = prior[a] * products(a, b) * prior[b];
        for (Index k = 0; k < b; ++k) {
          value -= lower_[place(a, k)] * lower_[place(b, k)];
        }
        lower_[place(a, b)] = a == b ? 1 / sqrt(1 + fmax(value, 0.0)) : value * lower_[place(b, b)];
      }
    }
  }

  CRUSTMAG_HOST_DEVICE double log_determinant() const {
    double product = 1;
    for (Index a = 0; a < Amount::count; ++a) {
      product *= lower_[place(a, a)];
    }
    return -2 * log(product);
  }

  /// L^-1 S p.
  CRUSTMAG_HOST_DEVICE Amounts half(Amounts p) const {
    for (Index a = 0; a < Amount::count; ++a) {
      p[a] *= prior_[a];
      for (Index b = 0; b < a; ++b) {
        p[a] -= lower_[place(a, b)] * p[b];
      }
      p[a] *= lower_[place(a, a)];
    }
    return p;
  }

  /// The posterior mean of the amounts in values whose products with the shapes are p.
  CRUSTMAG_HOST_DEVICE Amounts solve(const Amounts& p) const {
    Amounts x = half(p);
    for (Index a = Amount::count - 1; a >= 0; --a) {
      x[a] *= lower_[place(a, a)];
      for (Index b = 0; b < a; ++b) {
        x[b] -= lower_[place(a, b)] * x[a];
      }
      x[a] *= prior_[a];
    }
    return x;
  }

 private:
  CRUSTMAG_HOST_DEVICE static Index place(Index a, Index b) { return a * (a + 1) / 2 + b; }

  Amounts prior_;
  double lower_[Amount::count * (Amount::count + 1) / 2];  // With its diagonal inverted.
};

/// A whitened table holds the shapes, then the residual, then draws of the prediction's error. For
/// each strip, these are the products of its rows with each shape, and then those of the rest with
/// themselves.
struct StripProducts {
  static constexpr Index kWidth = Amount::count + 1;

  RowTables rows;
  View products;
  Span<PassShift> shifts;  ///< Empty if positions are trusted.

  CRUSTMAG_HOST_DEVICE View of(Index s) const { return products.col_range(kWidth * s, kWidth); }

  CRUSTMAG_HOST_DEVICE Amounts with_row(Index s, Index row) const {
    Amounts p;
    for (Index a = 0; a < Amount::count; ++a) {
      p[a] = of(s)(row, a);
    }
    return p;
  }

  CRUSTMAG_HOST_DEVICE Amounts prior_of(Index s, VectorDeviations vectors) const {
    return amount_prior(rows.strips[s], vectors,
                        shifts.count == 0 ? Vec3d{} : shifts[rows.pass_of(s)].prior_deviation);
  }

  /// The mean of -2 log likelihood over the sources' posterior, less the whitening's determinant.
  CRUSTMAG_HOST_DEVICE double cost(Index s, const Amounts& prior) const {
    const AmountPosterior posterior(of(s), prior);
    double total = posterior.log_determinant();
    for (Index row = Amount::count; row < products.rows; ++row) {
      const Amounts half = posterior.half(with_row(s, row));
      total += of(s)(row, Amount::count) - half.dot(half);
    }
    return total;
  }
};

struct SumProducts : StripProducts {
  View table;

  Extent extent() const { return {products.rows * kWidth, rows.strips.count, kLong / 50}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index i, Index s) const {
    const Index row = i % products.rows;
    const Index a = i / products.rows;
    if (a == Amount::count && row < Amount::count) {
      return;
    }
    const View own = rows.of_strip(table, s);
    of(s)(row, a) = dot(across(own, row), across(own, a < Amount::count ? a : row));
  }
};

/// Fits each strip's amounts to the residual and to each draw.
struct FitAmounts : StripProducts {
  Span<VectorDeviations> vectors;
  View fitted;  ///< A row for each of those, and a column for each amount of each strip.

  Extent extent() const { return {fitted.rows, rows.strips.count, kLong / 10}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index k, Index s) const {
    const Amounts own =
        AmountPosterior(of(s), prior_of(s, vectors[0])).solve(with_row(s, Amount::count + k));
    for (Index a = 0; a < Amount::count; ++a) {
      fitted(k, Amount::count * s + a) = own[a];
    }
  }
};

/// Takes those amounts out of the residual and of each draw, and turns the shapes into draws of the
/// amounts' own error. The squares of a column then sum to the noise's expected square.
struct RemoveAmounts : FitAmounts {
  static constexpr Index kParts = 16;

  View table;

  Extent extent() const { return {kParts, rows.strips.count, 4 * kLong / kParts}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index part, Index s) const {
    const AmountPosterior posterior(of(s), prior_of(s, vectors[0]));
    const View own = rows.of_strip(table, s);
    for (Index j = own.cols * part / kParts; j < own.cols * (part + 1) / kParts; ++j) {
      Amounts shapes;
      for (Index a = 0; a < Amount::count; ++a) {
        shapes[a] = own(a, j);
        add_multiple(-shapes[a], &fitted(0, Amount::count * s + a), &own(Amount::count, j),
                     fitted.rows);
      }
      shapes = posterior.half(shapes);
      for (Index a = 0; a < Amount::count; ++a) {
        own(a, j) = shapes[a];
      }
    }
  }
};

/// Turns whitened shapes, from the `first` on, into the vectors of a filter that takes their
/// amounts for noise. An amount moves all of a strip's components, so they make one segment.
struct SoftenAmounts {
  RowTables rows;
  VectorDeviations vectors;
  Span<PassShift> shifts;
  double noise_deviation;  ///< In nT, as the shifts' shapes are.
  Index first;
  View shapes;
  View segments;
  View totals;  ///< For each strip: what this adds to the independent rows and log-determinant.
  Span<Eigenvectors<Amount::gain>> scratch;  ///< Too large for a device's stack.

  Extent extent() const { return rows.by_strip(); }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index s) const {
    const View own = rows.of_strip(shapes, s);
    const Vec3d shift = shifts.count == 0 ? Vec3d{} : shifts[rows.pass_of(s)].prior_deviation;
    const Amounts prior = amount_prior(rows.strips[s], vectors, 1 / noise_deviation * shift);
    const Softened soft = soften(own, &prior.values[first], scratch[s]);
    put_vector({real(rows.components * rows.first_of(s)), real(own.cols), real(soft.vectors)},
               segments, 0, s);

    // A free vector uses up rows, and its arbitrary variance is no part of the evidence.
    const double free = prior[Amount::steady] == kFree ? real(lesser(own.cols, 3)) : 0;
    totals(0, s) = -free;
    totals(1, s) = soft.log_determinant - 2 * free * log(kFree);
  }
};

}  // namespace crustmag::task
