#include "inversion/weighted_rows.hpp"

#include "inversion/field.hpp"

namespace crustmag {

WeightedRows::WeightedRows(Backend& backend, const Rows& rows, const Settings& settings)
    : backend_(backend),
      rows_(rows),
      direct_(settings.detrend == Detrend::direct),
      counts_every_row_(settings.noise == Noise::uniform && settings.rows == RowKind::vector),
      points_(vectors_on(backend, rows.positions)),
      axes_(vectors_on(backend, rows.axes, rows.components)),
      data_(prepared(rows.data)) {
  set_noise({});
  if (data_squares_ <= 1e-26 * dot(rows.data, rows.data)) {
    refuse(
        "nothing is left of the field once each pass's trend or mean is taken out; "
        "check the field's columns, or lower --trend");
  }
}

std::vector<double> WeightedRows::prepared(std::vector<double> measurements) const {
  for (Index block = 0; direct_ && block < rows_.blocks(); ++block) {
    const BlockFilter filter(rows_, block, rows_.trend, {}, {});
    const std::vector<double> trend =
        filter.fitted(rows_.of_block(measurements, block), filter.trend_terms());
    for (Index i = 0; i < std::ssize(trend); ++i) {
      measurements[rows_.row_of(block, i)] -= trend[i];
    }
  }
  return measurements;
}

void WeightedRows::set_noise(const NoiseModel& noise) {
  filters_ = make_filters(rows_, joint_trend(), noise);
  Index independent = 0;
  Index most_shapes = 1;
  log_determinant_ = 0;
  for (const BlockFilter& filter : filters_) {
    independent += filter.independent_rows();
    most_shapes = std::max(most_shapes, std::ssize(filter.projected_out()));
    log_determinant_ += noise.blocks.empty() ? 0 : filter.log_determinant();
  }
  if (independent < 3) {
    refuse(
        "the passes are too short: {} points leave {} independent values once trends and gaps are "
        "taken out; "
        "widen --region, or lower --trend",
        rows_.points.size(), independent);
  }
  count_ = static_cast<double>(counts_every_row_ ? rows_.size() : independent);

  std::vector<double> segments;
  std::vector<double> steps(kFilterStepSize * rows_.size());
  std::vector<double> trends(most_shapes * rows_.size());
  for (Index block = 0; block < rows_.blocks(); ++block) {
    const BlockFilter& filter = filters_[block];
    const Index shapes = std::ssize(filter.projected_out());
    const Index count = rows_.strip_of(block).count;
    segments.insert(segments.end(), {static_cast<double>(rows_.row_of(block, 0)),
                                     static_cast<double>(count), static_cast<double>(shapes)});
    for (Index i = 0; i < count; ++i) {
      const Index row = rows_.row_of(block, i);
      store_filter_step(filter.steps()[i], &steps[kFilterStepSize * row]);
      for (Index k = 0; k < shapes; ++k) {
        trends[most_shapes * row + k] = filter.projected_out()[k][i];
      }
    }
  }
  segments_ = Matrix(backend_, 3, segments);
  steps_ = Matrix(backend_, kFilterStepSize, steps);
  trends_ = Matrix(backend_, most_shapes, trends);
  set_data(std::move(data_));
}

void WeightedRows::set_data(std::vector<double> data) {
  data_ = std::move(data);
  const std::vector<double> values = filtered(rows_, filters_, data_);
  data_squares_ = dot(values, values);
  filtered_data_ = Matrix(backend_, 1, values);
}

std::vector<Batch> WeightedRows::batches(Index most_rows) const {
  std::vector<Batch> result;
  for (Index s = 0; s < std::ssize(rows_.strips); ++s) {
    const Strip& strip = rows_.strips[s];
    if (result.empty() || (result.back().points + strip.count) * rows_.components > most_rows) {
      result.push_back({s, 0, strip.first, 0});
    }
    ++result.back().strips;
    result.back().points += strip.count;
  }
  return result;
}

RowFilters WeightedRows::filters_on_backend(const Batch& batch) const {
  const Index per_point = rows_.components;
  const Index first = batch.first_point * per_point;
  return {.segments = segments_->col_range(batch.first_strip * per_point, batch.strips * per_point),
          .steps = steps_->col_range(first, batch.points * per_point),
          .trends = trends_->col_range(first, batch.points * per_point),
          .interleave = per_point,
          .origin = first};
}

void WeightedRows::filter_bordered(const Batch& batch, View block) const {
  backend_.filter(block.row_range(1, block.rows - 1), filters_on_backend(batch));
  backend_.copy(filtered_data_->col_range(batch.first_point * rows_.components, block.cols),
                Op::plain, block.row_range(0, 1));
}

std::vector<double> WeightedRows::predict(const Layer& sources,
                                          std::span<const double> strengths) const {
  return rows_.along_axes(
      summed_field(backend_, DeviceSources(backend_, sources, strengths).table(), points_));
}

std::vector<double> WeightedRows::residual(const Layer& sources,
                                           std::span<const double> strengths) const {
  return difference(data_, predict(sources, strengths));
}

double WeightedRows::bytes() const {
  return 8.0 * static_cast<double>(points_->size() + axes_->size() + steps_->size() +
                                   trends_->size() + rows_.size());
}

}  // namespace crustmag
