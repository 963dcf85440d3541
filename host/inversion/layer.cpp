#include "inversion/layer.hpp"

#include <numeric>

namespace crustmag {
namespace {

std::vector<Index> all_of(const Layer& layer) {
  std::vector<Index> indices(layer.size());
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

}  // namespace

double Layer::unit_weight(Index i) const {
  if (kind == SourceKind::surface) {
    return kSurfaceUnit * areas[i];
  }
  return kind == SourceKind::monopole ? kMonopoleUnit : kDipoleUnit;
}

double Layer::unit_charge(Index i) const {
  if (kind == SourceKind::surface) {
    return areas[i] * square(kMetresPerKm) / kNanoteslaPerTesla;
  }
  return kind == SourceKind::monopole ? 1 : 0;
}

double Layer::total_charge() const {
  double total = 0;
  for (Index i = 0; i < size(); ++i) {
    total += unit_charge(i) * strengths[i];
  }
  return total;
}

Layer Layer::twin() const {
  Layer result;
  result.strengths = twin_charges;
  for (const Vec3d position : positions) {
    result.positions.push_back((1 - twin_depth / norm(position)) * position);
  }
  return result;
}

DeviceSources::DeviceSources(Backend& backend, const Layer& layer,
                             std::span<const double> strengths)
    : DeviceSources(backend, layer, all_of(layer), strengths) {}

DeviceSources::DeviceSources(Backend& backend, const Layer& layer, std::span<const Index> chosen,
                             std::span<const double> strengths)
    : kind_(layer.kind), radius_(layer.positions.empty() ? 0 : norm(layer.positions.front())) {
  const bool dipoles = layer.kind == SourceKind::dipole;
  const Index count = std::ssize(chosen);
  std::vector<double> values(count * (dipoles ? SourceTable::columns : SourceTable::axis_x));
  const View table{values.data(), count, SourceTable::columns, count};

  for (Index row = 0; row < count; ++row) {
    const Index i = chosen[row];
    table(row, SourceTable::weight) = layer.unit_weight(i) * strengths[row];
    for (Index k = 0; k < 3; ++k) {
      table(row, SourceTable::x + k) = component(layer.positions[i], k);
      if (dipoles) {
        table(row, SourceTable::axis_x + k) =
            component(layer.axes.empty() ? unit(layer.positions[i]) : layer.axes[i], k);
      }
    }
  }
  matrix_ = Matrix(backend, count, values);
}

Matrix vectors_on(Backend& backend, std::span<const Vec3d> vectors, Index per_column) {
  static_assert(sizeof(Vec3d) == 3 * sizeof(double));
  return {backend,
          3 * per_column,
          {reinterpret_cast<const double*>(vectors.data()), 3 * vectors.size()}};
}

std::vector<Vec3d> cartesian(std::span<const Position> positions) {
  std::vector<Vec3d> points(positions.size());
#pragma omp parallel for if (positions.size() > 4096)
  for (std::size_t i = 0; i < positions.size(); ++i) {
    points[i] = cartesian(positions[i]);
  }
  return points;
}

}  // namespace crustmag
