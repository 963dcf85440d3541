#pragma once

#include <complex>

#include "model/model.hpp"

namespace crustmag {

/// A line of dipoles under a great circle. It adds the same field to every sample of a pass that
/// runs beside it, so the pass's external field can take it all.
struct Ridge {
  Vec3d pole;                   ///< Of the great circle.
  double radius = 0;            ///< Of the line, in km.
  std::complex<double> moment;  ///< In nT km^2. Its argument is the dipoles' turn about the line.
  Position above;               ///< The middle of the pass under which it lies.

  /// Body-fixed.
  Vec3d field_at(Vec3d point) const;

  /// The same, with its dipoles turned by a right angle.
  Ridge turned() const { return {pole, radius, moment * std::complex<double>(0, 1), above}; }
};

/// External fields do not follow the ground, so neighbouring passes whose fitted ones outline a
/// ridge have probably hidden it. Returns the likeliest, if the evidence favours there being one.
/// Only the default method's regional fits of vectors are searched.
std::optional<Ridge> hidden_ridge(const Model& model);

}  // namespace crustmag
