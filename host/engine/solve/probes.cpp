#include "solve/probes.hpp"

#include <map>

#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// Half of a point's chance goes by the size of its kernel, and half by its rank in height: short
/// wavelengths are seen by the very lowest points alone, however few they are.
std::vector<double> factors_favouring_low(const Rows& rows, double source_radius) {
  std::vector<double> factors;
  factors.reserve(2 * rows.positions.size());
  std::map<double, double> no_higher;
  for (const Vec3d position : rows.positions) {
    const double height = norm(position) - source_radius;
    factors.insert(factors.end(), {1 / square(height), std::floor(4 * std::log(height))});
    ++no_higher[factors.back()];
  }
  double below = 0;
  for (auto& [tier, count] : no_higher) {
    count = below += count;
  }
  for (std::size_t k = 1; k < factors.size(); k += 2) {
    factors[k] = 1 / no_higher[factors[k]];
  }
  return factors;
}

}  // namespace

Probes::Probes(const WeightedRows& rows, Index count, std::optional<double> source_radius)
    : points_(rows.rows().backend(), 3, count),
      axes_(rows.rows().backend(), 3 * rows.rows().components, count) {
  Backend& backend = rows.rows().backend();
  const Stations all = rows.stations();

  // One draw from each equal share of the chances, at a place that no pass length falls in step
  // with.
  std::vector<double> places;
  for (Index k = 0; k < count; ++k) {
    const double drawn = task::real(k);
    const double place =
        (drawn + std::fmod(0.5 + drawn * std::numbers::phi, 1)) / task::real(count);
    const double points = task::real(all.points.cols);
    places.insert(places.end(), {source_radius ? place : std::floor(place * points), 1 / points});
    if (!source_radius) {
      positions_.push_back(all.positions[task::whole(place * points)]);
    }
  }
  const Matrix draws(backend, 2, places);
  if (source_radius) {
    const Matrix factors(backend, 2, factors_favouring_low(rows.rows(), *source_radius));
    const Matrix sums(backend, 2, std::ssize(rows.rows().strips));
    const task::WeighStrips weigh{rows.weighing(), factors, sums};
    backend.run(weigh);
    task::fold(backend, task::AddColumns{sums}, sums->cols);
    backend.run(task::DrawPoints{weigh, draws});
  }
  backend.run(task::PickColumns{all.points, draws, 1, points_});
  backend.run(task::PickColumns{all.axes, draws, 1, axes_});
  backend.run(task::ScaleProbes{rows.weighing(), draws, axes_});
}

Matrix strip_weights(const WeightedRows& rows) {
  Backend& backend = rows.rows().backend();
  const Matrix ones = filled(backend, 2, std::ssize(rows.rows().points), 1);
  const Matrix sums(backend, 2, std::ssize(rows.rows().strips));
  backend.run(task::WeighStrips{rows.weighing(), ones, sums});
  return copied(backend, sums->row_range(0, 1));
}

}  // namespace crustmag
