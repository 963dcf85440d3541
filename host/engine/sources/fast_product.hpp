#pragma once

#include "backend/array.hpp"
#include "sources/cell_tree.hpp"
#include "sources/device_sources.hpp"

namespace crustmag {

/// G and its transpose, in time linear in points plus sources, with no kernel stored.
///
/// This is the barycentric Lagrange dual tree traversal of Wilson, Vaughn and Krasny (2021). Points
/// and sources are sorted into cells. Between two cells that are far enough apart, the kernel is
/// interpolated through proxies at the Chebyshev points of both. The same steps run backward give
/// the transpose, which is therefore exact but for rounding.
class FastProduct {
 public:
  enum class Purpose {
    solving,  ///< In single precision, for points that may move.
    mapping,
  };

  /// The error at a point is below this times the sum of the sizes of the sources' fields there.
  static constexpr double error_for(Purpose purpose) {
    return purpose == Purpose::solving ? 1e-4 : 1e-6;
  }

  /// Whether the sources lie on one sphere and, if they are dipoles, are radial.
  static bool accepts(const SourceSet& sources);

  /// Plans the product. The strengths of `sources` are not used.
  FastProduct(Backend& backend, const SourceSet& sources, std::span<const Vec3d> points,
              Purpose purpose);

  /// Puts the points, a column each, at places that are near those of the plan.
  void move_points(View places);

  /// Each row of `rows` becomes the field of that row of `strengths` along the points' axes, which
  /// are as in Stations. With no axes it is the body-fixed field.
  void apply(View strengths, View axes, View rows) { run(strengths, axes, rows, false); }
  void apply_transposed(View rows, View axes, View strengths) { run(strengths, axes, rows, true); }

 private:
  /// One tree, as the back end holds it.
  struct Side {
    Array<task::NodePlace> places;
    Matrix within;
    Array<Index> node_of;
    Array<task::Cell> cells;
    std::vector<task::Range> levels;
    Array<task::Group> groups;
    Array<task::Range> senders;
    Matrix room;

    template <class Real>
    task::NodeValues<Real> values(Backend& backend, Index width);
  };
  class Plan;

  /// From the strengths to the rows or, transposed, the other way.
  void run(View strengths, View axes, View rows, bool transposed);
  template <class Real>
  void run_in(View strengths, View axes, View rows, bool transposed);
  template <class Real>
  void send(const Side& from, task::NodeValues<Real> from_values, const Side& to,
            task::NodeValues<Real> to_values);
  View axes_or_body(View axes) const;

  Backend& backend_;
  SourceKind kind_;
  double radius_;
  bool single_;
  Matrix weights_;
  std::tuple<Array<task::Lagrange<float>>, Array<task::Lagrange<double>>> lagrange_;
  Matrix body_axes_;
  Side sources_;
  Side points_;
};

}  // namespace crustmag
