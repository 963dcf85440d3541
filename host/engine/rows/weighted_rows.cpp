#include "rows/weighted_rows.hpp"

#include "rows/block_filter.hpp"
#include "rows/shifts.hpp"
#include "rows/wander_axes.hpp"
#include "tasks/task.hpp"

namespace crustmag {

int joint_trend(const Rows& rows, const Settings& settings) {
  return settings.detrend == Detrend::direct ? kNoTrend : rows.trend;
}

std::vector<double> as_fitted(const Rows& rows, const Settings& settings,
                              std::vector<double> measurements) {
  if (settings.detrend != Detrend::direct) {
    return measurements;
  }
  return difference(measurements,
                    fitted_trends(rows, make_filters(rows, rows.trend, {}), measurements));
}

WeightedRows::WeightedRows(const PlacedRows& rows, const SourceSet& sources,
                           const Settings& settings, const PlacedWeights& weights)
    : FilteredRows(rows.backend(), rows.components, rows.strips),
      rows_(rows),
      sources_(sources),
      plain_data_(settings.detrend == Detrend::direct
                      ? row_of(backend_, as_fitted(rows, settings, rows.data))
                      : copied(backend_, rows.measured())),
      turned_(!weights.noise.axes.empty()),
      counts_all_rows_(settings.noise == Noise::uniform && settings.rows == RowKind::vector),
      is_first_(weights.rest.rounds == 0) {
  const Stations stated = rows.stations();
  const Array<PassShift>& shifts = weights.navigation.passes;
  const PlacedNoise& noise = weights.noise;
  positions_ = stated.positions;
  places_ =
      shifts.empty() ? copied(backend_, stated.points) : moved_places(rows, stated.points, shifts);
  axes_ = axes_under(rows, rows.everything(), noise);
  from_stated_axes(plain_data_);

  FilterRoom room(rows, rows.everything(), turned_ ? 0 : joint_trend(rows, settings) + 1,
                  noise.most_outliers, noise.drifts);
  const Matrix totals(backend_, 3, 1);
  const Index summed = noise.blocks.empty() ? 1 : 2;  // Uniform noise has no log-determinant.
  add_row_sums(backend_, room.build(noise).totals.row_range(0, summed),
               totals->row_range(0, summed));
  blocks_ = std::move(room.matrices);

  if (weights.navigation.overall.gain_deviation > 0) {
    remove_gains(shifts, totals);
  }
  if (!weights.rest.first_stage.empty()) {
    backend_.run(
        task::AddTo{plain_data_, -1, predict(column_of(backend_, weights.rest.first_stage))});
  }
  data_ = copied(backend_, plain_data_);
  allow_amounts(weights, totals);
  filter(data_);
  backend_.add_row_squares(data_, Op::plain, totals->element(2, 0));
  pending_.emplace(backend_, totals);
}

void WeightedRows::remove_gains(task::Span<PassShift> shifts, View totals) {
  const Matrix logs(backend_, 1, std::ssize(strips_));
  backend_.run(task::RemoveGains{rows_.tables(), shifts, plain_data_, logs});
  add_row_sums(backend_, logs, totals.element(1, 0));
}

void WeightedRows::allow_amounts(const PlacedWeights& weights, View totals) {
  using task::Amount;
  const PlacedNavigation& navigation = weights.navigation;
  const bool shifts = !navigation.passes.empty() && norm(navigation.overall.spread) > 0;
  const Index first = turned_ ? Amount::steady : Amount::shift;
  const Index count = (shifts ? Amount::gain : Amount::shift) - first;
  if (count == 0) {
    return;
  }

  Matrix shapes(backend_, count, rows_.size());
  if (turned_) {
    backend_.run(task::VectorShapes{rows_.tables(), rows_.stations().axes, axes_, shapes});
  }
  if (shifts) {
    const View own = shapes->row_range(Amount::shift - first, 3);
    backend_.copy(
        slopes(navigation.strengths, navigation.overall.spread, predict(navigation.strengths)),
        Op::plain, own);
    backend_.run(task::ToExpectedPlaces{rows_.tables(), own, navigation.passes, data_});
  }
  filter(shapes);

  std::array<double, kFilterStepSize> unchanged{};
  store_filter_step({}, unchanged.data());
  shifts_ = {{backend_, 3, std::ssize(strips_)}, column_of(backend_, unchanged), std::move(shapes)};
  const Matrix by_strip(backend_, 2, std::ssize(strips_));
  backend_.run(task::SoftenAmounts{
      rows_.tables(), weights.noise.vectors, navigation.passes, navigation.overall.noise_deviation,
      first, shifts_.vectors, shifts_.segments, by_strip,
      Array<task::Eigenvectors<Amount::gain>>(backend_, by_strip->cols)});
  add_row_sums(backend_, by_strip, totals.row_range(0, 2));
}

void WeightedRows::from_stated_axes(View values) const {
  if (turned_) {
    reexpress(rows_, rows_.stations().axes, axes_, values, values);
  }
}

const WeightedRows::Totals& WeightedRows::totals() const {
  if (!pending_) {
    return totals_;
  }
  const std::vector<double> values = (*std::exchange(pending_, {})).take();
  totals_ = {counts_all_rows_ ? static_cast<double>(rows_.filled()) : values[0], values[1],
             values[2]};
  if (values[0] < 3) {
    refuse(
        "the passes are too short: {} points leave {} independent values once trends and gaps are "
        "taken out; widen --region, or lower --trend",
        rows_.points.size(), values[0]);
  }
  if (is_first_ && totals_.data_squares <= 1e-26 * dot(rows_.data, rows_.data)) {
    refuse(
        "nothing is left of the field once each pass's trend or mean is taken out; "
        "check the field's columns, or lower --trend");
  }
  return totals_;
}

Matrix WeightedRows::field_at(View places, View strengths) const {
  Matrix field = rows_.field_at(places, sources_, strengths);
  from_stated_axes(field);
  return field;
}

Matrix WeightedRows::slopes(View strengths, Vec3d wanted, View predicted) const {
  // In km. A fast product's single precision needs a step that is not lost beside the height.
  const double length =
      1e-3 *
      (rows_.has_product() ? norm(positions_.front()) - norm(sources_.positions.front()) : 1);
  Matrix result(backend_, 3, rows_.size());
  for (Index axis = 0; axis < 3; ++axis) {
    if (component(wanted, axis) > 0) {
      Vec3d step;
      task::element(step, axis) = length;
      const Matrix change = field_at(moved_places(rows_, places_, {}, step), strengths);
      backend_.run(task::AddTo{change, -1, predicted});
      backend_.run(task::AddTo{result->row_range(axis, 1), 1 / length, change});
    }
  }
  return result;
}

Matrix WeightedRows::left_by(View strengths) const {
  const Matrix predicted = predict(strengths);
  filter(predicted);
  Matrix left = copied(backend_, data_);
  backend_.run(task::AddTo{left, -1, predicted});
  return left;
}

}  // namespace crustmag
