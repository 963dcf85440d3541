#pragma once

#include "rows/placed_rows.hpp"
#include "rows/placed_weights.hpp"

namespace crustmag {

/// The matrices of a RowFilters.
struct FilterMatrices {
  Matrix segments;
  Matrix steps;  ///< One for each row, or one for all.
  Matrix vectors;
};

/// Room on the back end for the filters of a batch's blocks, with so many terms of a trend and
/// outliers.
class FilterRoom {
 public:
  FilterRoom(const PlacedRows& rows, const Batch& batch, Index terms, Index outliers, bool drifts);

  /// Builds the filters of a noise model, which must outlive them.
  task::Filters build(const PlacedNoise& noise);

  FilterMatrices matrices;

 private:
  const PlacedRows& rows_;
  Batch batch_;
  Index terms_;
  Array<task::BlockRecord> uniform_;
  Matrix lengths_;
  Matrix totals_;
};

/// Strips with all that it takes to make their rows of a filtered kernel, on a back end.
class FilteredRows {
 public:
  /// Batches of about `most_rows` rows; a longer strip is a batch of its own.
  std::vector<Batch> batches(Index most_rows) const {
    return batches_of(strips_, everything(), most_rows / components_);
  }

  /// The host's positions are the stated ones.
  Stations stations() const { return {places_, axes_, positions_}; }
  Stations stations(const Batch& batch) const {
    return stations().part(batch.first_point, batch.points);
  }

  /// W in place, along each row of a block whose columns are a batch's rows, or all the rows.
  void filter(const Batch& batch, View block) const;
  void filter(View table) const { filter(everything(), table); }

  /// W' in place, in the same way.
  void filter_transposed(const Batch& batch, View block) const;

  View filtered_data() const { return data_; }
  View steps() const { return blocks_.steps; }

  /// Filters the kernel under a block's first row, and puts the filtered data in that row.
  void filter_bordered(const Batch& batch, View block) const;

  /// Some of the strips, as rows of their own.
  FilteredRows only(std::span<const Index> chosen) const;

 protected:
  FilteredRows(Backend& backend, Index components, std::vector<Strip> strips)
      : backend_(backend), components_(components), strips_(std::move(strips)) {}

  Backend& backend_;
  Index components_;
  std::vector<Strip> strips_;
  std::span<const Vec3d> positions_;
  Matrix places_;
  Matrix axes_;
  FilterMatrices blocks_;
  FilterMatrices shifts_;  // For the amounts of tasks/amounts.hpp, by strip; empty if it has none.
  Matrix data_;            // Filtered, as one row.

 private:
  Batch everything() const { return {0, std::ssize(strips_), 0, places_->cols}; }
  void run(const FilterMatrices& filters, Index per_strip, const Batch& batch, View block) const;

  std::vector<Vec3d> own_positions_;
};

}  // namespace crustmag
