#pragma once

#include "core/statistics.hpp"
#include "rows/filtered_rows.hpp"
#include "rows/placed_weights.hpp"
#include "tasks/probes.hpp"

namespace crustmag {

/// The order of the trend that is fitted with the sources.
int joint_trend(const Rows& rows, const Settings& settings);

/// Measurements as they are fitted: under direct detrending, less their own trends.
std::vector<double> as_fitted(const Rows& rows, const Settings& settings,
                              std::vector<double> measurements);

/// Rows and their data under one model of the noise and of the positions, all made on the back end.
/// A pass's steady field, its offset and the error that is left in its position count as noise of
/// known shapes, so a solve fits them together with the sources. Values for the rows are rows of
/// matrices, and are along the axes of `stations`.
class WeightedRows : public FilteredRows {
 public:
  /// `rows` and `sources` must outlive this.
  WeightedRows(const PlacedRows& rows, const SourceSet& sources, const Settings& settings,
               const PlacedWeights& weights);

  const PlacedRows& rows() const { return rows_; }
  task::Weighing weighing() const { return {rows_.tables(), blocks_.steps}; }

  /// Before any filter, and less any first stage.
  View data() const { return plain_data_; }

  /// The plain field of a column of strengths, where the passes really were.
  Matrix predict(View strengths) const { return field_at(places_, strengths); }

  /// For each axis of a shift, a row of how that field changes per km of it; zero where `wanted`
  /// is. `predicted` is the field itself.
  Matrix slopes(View strengths, Vec3d wanted, View predicted) const;

  /// Turns values along the rows' stated axes into values along these rows' own, in place.
  void from_stated_axes(View values) const;

  /// y - H z, given the strengths of z.
  Matrix left_by(View strengths) const;

  struct Totals {
    double count = 0;            ///< The number of data in ABIC.
    double log_determinant = 0;  ///< The noise's share of it.
    double data_squares = 0;     ///< |W d|^2.
  };

  /// The first call waits for them, and refuses rows that leave nothing to fit.
  const Totals& totals() const;
  double count() const { return totals().count; }
  double data_squares() const { return totals().data_squares; }

 private:
  Matrix field_at(View places, View strengths) const;

  /// These add their shares to a column of Totals.
  void remove_gains(task::Span<PassShift> shifts, View totals);
  void allow_amounts(const PlacedWeights& weights, View totals);

  const PlacedRows& rows_;
  const SourceSet& sources_;
  Matrix plain_data_;
  bool turned_;
  bool counts_all_rows_;
  bool is_first_;
  mutable std::optional<Fetch> pending_;
  mutable Totals totals_;
};

}  // namespace crustmag
