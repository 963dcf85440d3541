#pragma once

#include "physics/fields.hpp"
#include "tasks/line.hpp"

// The steps of a fast product (sources/fast_product.hpp). A node is a source, a point, or a proxy
// that stands for those in a cell. With k vectors, a source's node has k values, and a point's 3k:
// k for x, then for y, then for z. Values, and all arithmetic on pairs of nodes, are of type Real.
namespace crustmag::task {

inline constexpr Index kMostOrder = 12;
inline constexpr Index kMostVectors = 16;

/// A device shares one cell's nodes among so many threads, and their values in sets of so many.
inline constexpr Index kCellThreads = 64;
inline constexpr Index kThreadValues = 4;

CRUSTMAG_HOST_DEVICE Index threads_for(Index values) {
  return kCellThreads * ((values + kThreadValues - 1) / kThreadValues);
}

template <class To, class From>
CRUSTMAG_HOST_DEVICE Vec3<To> converted(Vec3<From> v) {
  return {static_cast<To>(v.x), static_cast<To>(v.y), static_cast<To>(v.z)};
}

/// A position as the sum of two in single precision, which is enough to take its difference from a
/// near one.
struct NodePlace {
  Vec3<float> high;
  Vec3<float> low;

  CRUSTMAG_HOST_DEVICE static NodePlace of(Vec3d place) {
    // Rounded by hand, since GCC 12 can drop a conversion to single precision and back.
    const Vec3d high = 1.0 / 64 * Vec3d{rint(64 * place.x), rint(64 * place.y), rint(64 * place.z)};
    return {converted<float>(high), converted<float>(place - high)};
  }

  template <class Real>
  CRUSTMAG_HOST_DEVICE Vec3<Real> from(const NodePlace& origin = {}) const {
    const auto apart = [](Real a, Real b, Real c, Real d) { return (a - b) + (c - d); };
    return {apart(high.x, origin.high.x, low.x, origin.low.x),
            apart(high.y, origin.high.y, low.y, origin.low.y),
            apart(high.z, origin.high.z, low.z, origin.low.z)};
  }
};

/// So many values for each node, packed.
template <class Real>
struct NodeValues {
  Real* data = nullptr;
  Index rows = 0;

  CRUSTMAG_HOST_DEVICE Real& operator()(Index row, Index node) const {
    return data[row + node * rows];
  }
};

/// Consecutive places in a list, or columns of a table.
struct Range {
  Index first = 0;
  Index count = 0;

  CRUSTMAG_HOST_DEVICE Index end() const { return first + count; }
};

/// The two angles of a point across one of a cube's six faces, and its distance from the centre.
CRUSTMAG_HOST_DEVICE Vec3d across_face(Index face, Vec3d point) {
  const double outward = (face < 3 ? 1 : -1) * component(point, face % 3);
  return {atan2(component(point, (face + 1) % 3), outward),
          atan2(component(point, (face + 2) % 3), outward), norm(point)};
}

/// A box in those three coordinates. Its proxies lie on a grid of Chebyshev points.
struct Cell {
  Index face = 0;
  Vec3d middle;
  Vec3d half_width;
  double tangents[2];  ///< Of the middle's angles.
  Vec3<Index> order;
  Range proxies;
  Range below;  ///< The proxies of its two children or, in a leaf, its members.
};

/// Lagrange's polynomials through the Chebyshev points, for each order.
template <class Real>
struct Lagrange {
  Real points[kMostOrder + 1][kMostOrder];
  Real scales[kMostOrder + 1][kMostOrder];  ///< One over each point's product of distances.

  CRUSTMAG_HOST_DEVICE Real operator()(Index order, Index j, Real x) const {
    Real value = scales[order][j];
    for (Index other = 0; other < order; ++other) {
      value *= other == j ? 1 : x - points[order][other];
    }
    return value;
  }
};

/// Puts points among the nodes.
struct PlaceNodes {
  View points;
  Span<Index> node_of;
  Span<NodePlace> places;

  Extent extent() const { return {1, points.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index p) const {
    places[node_of[p]] = NodePlace::of(vector_at(points, 0, p));
  }
};

/// Finds where each of these nodes lies in the cell above it, from -1 to 1.
struct LocateNodes {
  Span<Cell> cells;
  Span<NodePlace> places;
  View within;

  Extent extent() const { return {kCellThreads, cells.count, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index thread, Index c) const {
    const Cell& cell = cells[c];
    for (Index node = cell.below.first + thread; node < lesser(cell.below.end(), places.count);
         node += kCellThreads) {
      const Vec3d place = places[node].from<double>();
      const double outward = (cell.face < 3 ? 1 : -1) * component(place, cell.face % 3);
      for (Index k = 0; k < 2; ++k) {
        const double side = component(place, (cell.face + 1 + k) % 3);
        within(k, node) =
            atan((side - cell.tangents[k] * outward) / (outward + cell.tangents[k] * side)) /
            component(cell.half_width, k);
      }
      within(2, node) = (norm(place) - cell.middle.z) / cell.half_width.z;
    }
  }
};

/// For cells of one level: adds to the nodes below each what its proxies' values interpolate
/// there or, transposed, sets the proxies' values from those below.
template <class Real>
struct Interpolate {
  Span<Cell> cells;
  View within;
  Span<Lagrange<Real>> lagrange;
  bool transposed;
  NodeValues<Real> values;

  Extent extent() const { return {threads_for(values.rows), cells.count, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index thread, Index c) const {
    const Cell& cell = cells[c];
    const Range to = transposed ? cell.proxies : cell.below;
    const Range from = transposed ? cell.below : cell.proxies;
    const Index first = thread / kCellThreads * kThreadValues;
    const Index count = lesser(kThreadValues, values.rows - first);
    for (Index own = to.first + thread % kCellThreads; own < to.end(); own += kCellThreads) {
      Real sums[kThreadValues]{};
      for (Index other = from.first; other < from.end(); ++other) {
        const Real share = transposed ? weight(cell, own, other) : weight(cell, other, own);
        for (Index v = 0; v < kThreadValues; ++v) {
          sums[v] += v < count ? share * values(first + v, other) : 0;
        }
      }
      for (Index v = 0; v < kThreadValues && v < count; ++v) {
        values(first + v, own) = (transposed ? 0 : values(first + v, own)) + sums[v];
      }
    }
  }

  CRUSTMAG_HOST_DEVICE Real weight(const Cell& cell, Index proxy, Index node) const {
    const Index j = proxy - cell.proxies.first;
    const Vec3<Index> order = cell.order;
    const Vec3<Real> at = converted<Real>(vector_at(within, 0, node));
    return lagrange[0](order.x, j % order.x, at.x) *
           lagrange[0](order.y, j / order.x % order.y, at.y) *
           lagrange[0](order.z, j / order.x / order.y, at.z);
  }
};

/// Nodes that all feel the same others.
struct Group {
  Range nodes;
  Range senders;  ///< In a list of ranges of nodes.
};

/// Sets the values of each group of the points' nodes to the field there of its senders or,
/// transposed, those of each group of the sources' nodes.
template <class Real>
struct Interact {
  SourceKind kind;
  Real radius;  ///< Of the sphere that the sources lie on.
  bool transposed;
  Span<Group> groups;
  Span<Range> senders;
  Span<NodePlace> from_places;
  NodeValues<Real> from;
  Span<NodePlace> to_places;
  NodeValues<Real> to;

  CRUSTMAG_HOST_DEVICE Index vectors() const { return transposed ? to.rows : from.rows; }

  Extent extent() const { return {threads_for(vectors()), groups.count, kLong}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index thread, Index g) const {
    const Group& group = groups[g];
    for (Index own = group.nodes.first + thread % kCellThreads; own < group.nodes.end();
         own += kCellThreads) {
      receive(group, own, thread / kCellThreads * kThreadValues);
    }
  }

  /// The field at a point of a source of unit weight.
  CRUSTMAG_HOST_DEVICE Vec3<Real> field(const NodePlace& source, const NodePlace& point) const {
    const Vec3<Real> offset = point.from<Real>(source);
    const Real inverse = 1 / std::sqrt(inner(offset, offset));
    if (kind == SourceKind::monopole) {
      return monopole_field(offset, inverse, Real{1});
    }
    const Vec3<Real> place = (kind == SourceKind::dipole ? source : point).from<Real>();
    const Real distance = std::sqrt(inner(place, place));
    const Vec3<Real> up{place.x / distance, place.y / distance, place.z / distance};
    return kind == SourceKind::dipole
               ? dipole_field(offset, inverse, Real{1}, up)
               : surface_field(offset, inverse, Real{1}, up, distance, radius * radius);
  }

  /// For the vectors from `first` on. Their number is fixed, so that the sums can be registers.
  CRUSTMAG_HOST_DEVICE void receive(const Group& group, Index own, Index first) const {
    const Index k = vectors();
    const NodePlace here = to_places[own];
    Vec3<Real> sums[kThreadValues];
    for (Index s = group.senders.first; s < group.senders.end(); ++s) {
      for (Index other = senders[s].first; other < senders[s].end(); ++other) {
        const NodePlace there = from_places[other];
        const Vec3<Real> b = transposed ? field(here, there) : field(there, here);
        const Index step = transposed ? k : 0;
        for (Index i = 0; i < kThreadValues; ++i) {
          const Index v = lesser(first + i, k - 1);
          sums[i].x += b.x * from(v, other);
          sums[i].y += b.y * from(step + v, other);
          sums[i].z += b.z * from(2 * step + v, other);
        }
      }
    }
    for (Index i = 0; i < kThreadValues && first + i < k; ++i) {
      to(first + i, own) = transposed ? sums[i].x + sums[i].y + sums[i].z : sums[i].x;
      if (!transposed) {
        to(k + first + i, own) = sums[i].y;
        to(2 * k + first + i, own) = sums[i].z;
      }
    }
  }
};

/// Sets the sources' nodes from their strengths or, transposed, the other way.
template <class Real>
struct WeighSources {
  View strengths;
  View weights;  ///< For unit strength, as a column.
  Span<Index> node_of;
  bool transposed;
  NodeValues<Real> values;

  Extent extent() const { return {values.rows, strengths.cols}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index v, Index i) const {
    const double weight = weights(i, 0);
    if (transposed) {
      strengths(v, i) = weight * values(v, node_of[i]);
    } else {
      values(v, node_of[i]) = static_cast<Real>(weight * strengths(v, i));
    }
  }
};

/// Sets each point's rows to its node's field along its axes or, transposed, the other way.
template <class Real>
struct ProjectFields {
  NodeValues<Real> values;
  View axes;
  Span<Index> node_of;
  bool transposed;
  View rows;

  Extent extent() const { return {1, node_of.count, 3 * rows.rows}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index p) const {
    const Index components = axes.rows / 3;
    const Index k = rows.rows;
    Real* __restrict__ field = &values(0, node_of[p]);
    for (Index v = 0; transposed && v < 3 * k; ++v) {
      field[v] = 0;
    }
    for (Index c = 0; c < components; ++c) {
      const Vec3d axis = vector_at(axes, 3 * c, p);
      double* __restrict__ row = &rows(0, components * p + c);
      for (Index v = 0; !transposed && v < k; ++v) {
        row[v] = axis.x * field[v] + axis.y * field[k + v] + axis.z * field[2 * k + v];
      }
      for (Index v = 0; transposed && v < k; ++v) {
        field[v] += static_cast<Real>(axis.x * row[v]);
        field[k + v] += static_cast<Real>(axis.y * row[v]);
        field[2 * k + v] += static_cast<Real>(axis.z * row[v]);
      }
    }
  }
};

}  // namespace crustmag::task
