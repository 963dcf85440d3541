#pragma once

#include "inversion/basis.hpp"
#include "inversion/noise.hpp"

namespace crustmag {

/// Consecutive strips that are generated together.
struct Batch {
  Index first_strip = 0;
  Index strips = 0;
  Index first_point = 0;
  Index points = 0;
};

/// The rows on a back end, with their filters and data. Positions and axes go up once.
class WeightedRows {
 public:
  /// `rows` must outlive this.
  WeightedRows(Backend& backend, const Rows& rows, const Settings& settings);

  void set_noise(const NoiseModel& noise);

  /// Takes values that have been through `prepared`.
  void set_data(std::vector<double> data);

  /// Measurements as they are fitted: under direct detrending, less their own trends.
  std::vector<double> prepared(std::vector<double> measurements) const;

  const Rows& rows() const { return rows_; }
  const std::vector<double>& data() const { return data_; }
  const std::vector<BlockFilter>& filters() const { return filters_; }

  /// The order of the trend that is fitted with the sources.
  int joint_trend() const { return direct_ ? kNoTrend : rows_.trend; }

  /// The number of data in ABIC, the noise's share of its log-determinant, and |W d|^2.
  double count() const { return count_; }
  double noise_log_determinant() const { return log_determinant_; }
  double data_squares() const { return data_squares_; }

  /// Batches of about `most_rows` rows; a longer strip is a batch of its own.
  std::vector<Batch> batches(Index most_rows) const;

  Stations stations() const { return {points_, axes_, rows_.positions}; }
  Stations stations(const Batch& batch) const {
    return stations().part(batch.first_point, batch.points);
  }
  RowFilters filters_on_backend(const Batch& batch) const;

  /// Filters the kernel under a block's first row, and puts the filtered data in that row.
  void filter_bordered(const Batch& batch, View block) const;

  /// The field of some sources along every row's axis.
  std::vector<double> predict(const Layer& sources, std::span<const double> strengths) const;

  /// The data less that field.
  std::vector<double> residual(const Layer& sources, std::span<const double> strengths) const;

  double bytes() const;

 private:
  Backend& backend_;
  const Rows& rows_;
  bool direct_;
  bool counts_every_row_;
  Matrix points_;
  Matrix axes_;

  std::vector<double> data_;
  std::vector<BlockFilter> filters_;
  Matrix segments_;
  Matrix steps_;
  Matrix trends_;
  Matrix filtered_data_;
  double count_ = 0;
  double log_determinant_ = 0;
  double data_squares_ = 0;
};

}  // namespace crustmag
