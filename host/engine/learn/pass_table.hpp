#pragma once

#include "rows/weighted_rows.hpp"
#include "tasks/amounts.hpp"

namespace crustmag {

/// A batch of a PassTable's strips, under one model of the noise.
struct WhitenedBatch {
  WhitenedBatch(const Batch& some, FilterRoom own) : batch(some), room(std::move(own)) {}

  Batch batch;
  FilterRoom room;
  task::Filters filters{};
  task::StripProducts products{};
  Matrix table;  ///< The shapes, the misses, and room for each block's free vectors.
};

/// What a solution leaves of each pass, beside the shapes of the pass's terms. The noise and the
/// positions are both learned from it. Values are in units of the solution's noise deviation.
class PassTable {
 public:
  /// `misses` is as in a Solution, along these axes. Without its draws, a pass that the sources can
  /// fit exactly would seem free of noise. All that the table is given must outlive it.
  PassTable(const PlacedRows& rows, const Settings& settings, View axes, View misses,
            View deviation);

  /// Adds the shapes of the shifts and of the gain: the field's slopes, and the field itself.
  void add_navigation(Matrix slopes, View field, task::Span<PassShift> shifts);

  using Use = std::function<void(const WhitenedBatch&)>;

  /// Whitens a batch at a time under a model of the noise, forms its strips' products, and hands it
  /// to `use`.
  void whiten(const PlacedNoise& noise, Index most_outliers, const Use& use = {});

  /// The same, if neither the noise nor the batches have been changed since the last time.
  void whiten_again(const PlacedNoise& noise, Index most_outliers, const Use& use);

  const PlacedRows& rows() const { return rows_; }
  task::StripProducts products() const { return {rows_.tables(), products_, shifts_}; }

 private:
  /// Fills a batch's table from the shapes of the shifts on.
  void fill(const Batch& batch, View axes, View table) const;

  const PlacedRows& rows_;
  Index terms_;
  View axes_;
  View deviation_;
  View misses_;
  Matrix slopes_;
  View field_;
  task::Span<PassShift> shifts_;
  std::optional<WhitenedBatch> last_;
  Matrix products_;
};

}  // namespace crustmag
