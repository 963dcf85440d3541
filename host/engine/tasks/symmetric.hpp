#pragma once

#include "tasks/line.hpp"

namespace crustmag::task {

/// A small symmetric matrix that one thread works on.
template <Index kMost>
struct Symmetric {
  Index order = kMost;
  double values[kMost * (kMost + 1) / 2]{};

  CRUSTMAG_HOST_DEVICE double& operator()(Index a, Index b) {
    return values[a > b ? a * (a + 1) / 2 + b : b * (b + 1) / 2 + a];
  }

  /// Makes it diagonal by Jacobi's rotations. Each is handed to turn(a, b, cosine, sine), after
  /// which vector a is cosine a + sine b, and vector b is cosine b - sine a.
  template <class Turn>
  CRUSTMAG_HOST_DEVICE void diagonalise(Turn& turn) {
    constexpr int kMostSweeps = 30;
    Symmetric& m = *this;
    bool turned = true;
    for (int sweep = 0; turned && sweep < kMostSweeps; ++sweep) {
      turned = false;
      for (Index a = 1; a < order; ++a) {
        for (Index b = 0; b < a; ++b) {
          if (square(m(a, b)) > 1e-26 * fabs(m(a, a) * m(b, b))) {
            const double angle = atan(2 * m(a, b) / (m(a, a) - m(b, b))) / 2;
            rotate(a, b, cos(angle), sin(angle));
            turn(a, b, cos(angle), sin(angle));
            turned = true;
          }
        }
      }
    }
  }

 private:
  CRUSTMAG_HOST_DEVICE void rotate(Index a, Index b, double cosine, double sine) {
    Symmetric& m = *this;
    m(a, a) += sine / cosine * m(a, b);
    m(b, b) -= sine / cosine * m(a, b);
    m(a, b) = 0;
    for (Index k = 0; k < order; ++k) {
      if (k != a && k != b) {
        const double held = m(a, k);
        m(a, k) = cosine * held + sine * m(b, k);
        m(b, k) = cosine * m(b, k) - sine * held;
      }
    }
  }
};

/// Vectors that follow such rotations: at first, the unit ones.
template <Index kMost>
struct Eigenvectors {
  double vector[kMost][kMost];

  CRUSTMAG_HOST_DEVICE Eigenvectors() { reset(); }
  CRUSTMAG_HOST_DEVICE void reset() {
    for (Index k = 0; k < kMost * kMost; ++k) {
      vector[k / kMost][k % kMost] = k / kMost == k % kMost ? 1 : 0;
    }
  }

  CRUSTMAG_HOST_DEVICE void operator()(Index a, Index b, double cosine, double sine) {
    for (Index k = 0; k < kMost; ++k) {
      const double held = vector[a][k];
      vector[a][k] = cosine * held + sine * vector[b][k];
      vector[b][k] = cosine * vector[b][k] - sine * held;
    }
  }
};

}  // namespace crustmag::task
