#pragma once

#include "backend/array.hpp"
#include "rows/rows.hpp"
#include "sources/device_sources.hpp"
#include "sources/fast_product.hpp"
#include "tasks/row_tables.hpp"

namespace crustmag {

/// Rows whose tables, positions, axes and data are on a back end too.
class PlacedRows : public Rows {
 public:
  PlacedRows(Backend& backend, Rows rows);

  Backend& backend() const { return backend_; }
  task::RowTables tables() const { return {strips_, points_, components}; }
  task::RowTables tables(const Batch& batch) const;
  Batch everything() const { return {0, std::ssize(strips), 0, std::ssize(points)}; }

  /// Batches that stay in the back end's cache, with so many values for each row.
  std::vector<Batch> cached_batches(const Batch& whole, Index values) const {
    return batches_of(strips, whole, backend_.facts().cache_bytes / (8 * values * components));
  }

  /// A batch's columns of a table that has one for each row.
  View of_batch(View table, const Batch& batch) const {
    return table.col_range(components * batch.first_point, components * batch.points);
  }

  Stations stations() const { return {positions_, axes_, positions}; }
  View measured() const { return data_; }

  /// Plans a fast product for these sources. From then on, `field_at` takes no others.
  void plan_product(const SourceSet& sources) {
    product_ =
        std::make_unique<FastProduct>(backend_, sources, positions, FastProduct::Purpose::solving);
  }
  bool has_product() const { return product_ != nullptr; }
  FastProduct& product() const { return *product_; }

  /// The field of sources with a column of strengths along every row's axis, as one row, if the
  /// points were at these places. Their axes stay, as attitudes are known apart.
  Matrix field_at(View places, const SourceSet& sources, View strengths) const;

  /// The same at the stated places, for the host.
  std::vector<double> predict(const SourceSet& sources, std::span<const double> strengths) const;

 private:
  Matrix summed_at(View places, const SourceTable& sources) const;

  Backend& backend_;
  std::unique_ptr<FastProduct> product_;
  Array<task::StripRecord> strips_;
  Array<task::PointRecord> points_;
  Mirror positions_;
  Mirror axes_;
  Mirror data_;
};

/// Appends the records of one strip, which is given this number, and of its points.
void append_records(const Rows& rows, const Strip& strip, Index number,
                    std::vector<task::StripRecord>& strips, std::vector<task::PointRecord>& points);

}  // namespace crustmag
