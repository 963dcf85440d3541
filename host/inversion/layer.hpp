#pragma once

#include <vector>

#include "backend/matrix.hpp"
#include "core/text.hpp"
#include "geometry/sphere.hpp"

namespace crustmag {

template <>
inline constexpr auto kNames<SourceKind> = std::to_array<std::string_view>({"monopole", "dipole",
                                                                            "surface"});

/// Sources of one kind, and their strengths.
struct Layer {
  SourceKind kind = SourceKind::monopole;
  std::vector<Vec3d> positions;
  std::vector<double> strengths;
  std::vector<Vec3d> axes;    ///< Of dipoles; radial if empty.
  std::vector<double> areas;  ///< Of surface patches, in km^2.

  /// Point patches are lumpy from close by. There a surface layer's field is that of these charges,
  /// which lie beneath the patches and give the same radial field at each.
  std::vector<double> twin_charges;
  double twin_depth = 0;

  Index size() const { return std::ssize(positions); }

  /// The field formula's weight for unit strength of source i.
  double unit_weight(Index i) const;

  /// Webers carried by unit strength of source i.
  double unit_charge(Index i) const;
  double total_charge() const;

  /// A surface layer's twin.
  Layer twin() const;
};

/// Sources in a back end's memory.
class DeviceSources {
 public:
  DeviceSources() = default;

  /// All of a layer, with the given strengths.
  DeviceSources(Backend& backend, const Layer& layer, std::span<const double> strengths);

  /// The chosen sources, one strength for each.
  DeviceSources(Backend& backend, const Layer& layer, std::span<const Index> chosen,
                std::span<const double> strengths);

  SourceTable table() const { return {kind_, matrix_, radius_}; }

 private:
  SourceKind kind_ = SourceKind::monopole;
  double radius_ = 0;
  Matrix matrix_;
};

/// Vectors as the columns of a matrix, `per_column` of them stacked in each.
Matrix vectors_on(Backend& backend, std::span<const Vec3d> vectors, Index per_column = 1);

std::vector<Vec3d> cartesian(std::span<const Position> positions);

}  // namespace crustmag
