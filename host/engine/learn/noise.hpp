#pragma once

#include "learn/pass_table.hpp"
#include "tasks/wander.hpp"

namespace crustmag {

/// The noise that learning starts from: the same on every pass, with a free steady field.
NoiseModel first_noise(const Rows& rows, const Settings& settings);

/// Steps of expectation-maximisation for the external field and the white noise, with the search
/// for outliers. They are queued on the back end, and only `take` waits.
class NoiseUpdate {
 public:
  /// The table is left with the products of the last step.
  NoiseUpdate(PassTable& table, const PlacedNoise& before, int steps);

  task::Span<VectorDeviations> vectors() const { return vectors_; }

  /// `deviation` is the table's unit, in nT.
  PlacedNoise take(double deviation) &&;

 private:
  void find_usual();
  void cost_memory(PassTable& table, View cost);
  void choose_vectors(const PassTable& table);
  void update_wander(const WhitenedBatch& own, bool last);

  Backend& backend_;
  PlacedNoise noise_;
  Array<VectorDeviations> vectors_;
  Array<task::UsualNoise> usual_;
  std::optional<Array<VectorDeviations>::Pending> fetched_vectors_;
  std::optional<Array<task::UsualNoise>::Pending> fetched_usual_;
};

/// Learns the noise from one residual on the host, which has a deviation of about `start.unit`.
NoiseModel learn_noise(const PlacedRows& rows, const Settings& settings, const NoiseModel& start,
                       std::span<const double> residual);

}  // namespace crustmag
