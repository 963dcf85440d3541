#pragma once

#include "published/field_model.hpp"
#include "reading/survey_reader.hpp"
#include "summaries/summary.hpp"

namespace crustmag {

/// A model's field at some rows, beside what was measured there.
struct PredictedRows {
  Readings rows;  ///< With the model's field.
  std::vector<Vec3d> sigma;

  /// The columns that follow those: sigma_total and the rest of the uncertainty, `draw`, and
  /// `shallowest_km`.
  std::vector<Quantity> more;
  Index draws = 0;  ///< If there are any, the rows are repeated for each, with its field.
  std::optional<double> shallowest;  ///< Of a fitted model.

  /// Empty if the rows hold no measurements, and NaN for a row that lacks one.
  std::vector<Vec3d> measured;
  std::vector<Vec3d> residuals;
  int trend = kNoTrend;    ///< The order that was taken from each pass.
  bool by_drifts = false;  ///< Its terms were damped, as the fit learned to.

  /// The rows that repeat another. They share its values, and the misfit leaves them out.
  std::vector<std::size_t> repeats;

  /// Which rows hold an anomaly, which then stands last in those two.
  std::vector<bool> scalar;

  /// b_anomaly where the main field is known, and geodetic_height_km for geodetic rows.
  std::vector<Quantity> derived;

  /// moved_lon, moved_lat and moved_radius_km, where a fit moved its own rows: the field is there.
  std::vector<Quantity> moved;

  /// The columns that follow the deviations: `more`, `derived`, measured_east to residual_anomaly,
  /// and `moved`.
  std::vector<Quantity> comparison() const;
};

/// --uncertainty, --draws, --seed, --trend and --main-field.
std::vector<OptionHelp> prediction_options();

/// At every row of a source, in its order; with none, at a fitted model's own data. The options are
/// those above, and those for tables.
PredictedRows predict_at(const FieldModel& model, const std::optional<DataSource>& source,
                         const Options& options);

Json summary_of(const PredictedRows& predicted);

}  // namespace crustmag
