#include "rows/placed_rows.hpp"

#include "tasks/task.hpp"

namespace crustmag {
namespace {

std::span<double> numbers_of(std::vector<Vec3d>& vectors) {
  return {reinterpret_cast<double*>(vectors.data()), 3 * vectors.size()};
}

}  // namespace

void append_records(const Rows& rows, const Strip& strip, Index number,
                    std::vector<task::StripRecord>& strips,
                    std::vector<task::PointRecord>& points) {
  strips.push_back({std::ssize(points), strip.count, strip.pass, strip.differences ? 1.0 : 0.0,
                    strip.in_orbit, strip.scalar ? 1 : rows.components});
  for (Index i = 0; i < strip.count; ++i) {
    const RowPoint& point = rows.points[strip.first + i];
    points.push_back({rows.lag_of(strip, i), point.weight, point.abscissa, point.spin, number});
  }
}

PlacedRows::PlacedRows(Backend& backend, Rows rows)
    : Rows(std::move(rows)),
      backend_(backend),
      positions_(backend, 3, numbers_of(positions)),
      axes_(backend, 3 * components, numbers_of(axes)),
      data_(backend, 1, data) {
  std::vector<task::StripRecord> by_strip;
  std::vector<task::PointRecord> by_point;
  by_point.reserve(points.size());
  for (Index s = 0; s < std::ssize(strips); ++s) {
    append_records(*this, strips[s], s, by_strip, by_point);
  }
  strips_ = {backend, by_strip};
  points_ = {backend, by_point};
}

task::RowTables PlacedRows::tables(const Batch& batch) const {
  return {strips_.part(batch.first_strip, batch.strips),
          points_.part(batch.first_point, batch.points), components, batch.first_strip,
          batch.first_point};
}

Matrix PlacedRows::field_at(View places, const SourceSet& sources, View strengths) const {
  if (!product_) {
    return summed_at(places, DeviceSources(backend_, sources, strengths).table());
  }
  Matrix values(backend_, 1, size());
  product_->move_points(places);
  product_->apply(as_row(strengths), axes_, values);
  return values;
}

Matrix PlacedRows::summed_at(View places, const SourceTable& sources) const {
  const Matrix fields(backend_, 3, places.cols);
  Matrix values(backend_, 1, size());
  backend_.field(sources, places, fields);
  backend_.run(task::AlongAxes{axes_, fields, values});
  return values;
}

std::vector<double> PlacedRows::predict(const SourceSet& sources,
                                        std::span<const double> strengths) const {
  return to_host(backend_,
                 summed_at(positions_, DeviceSources(backend_, sources, strengths).table()));
}

}  // namespace crustmag
