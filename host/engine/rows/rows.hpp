#pragma once

#include <algorithm>
#include "model/layout.hpp"
#include "survey/survey.hpp"

namespace crustmag {

/// Consecutive points of one pass that give one kind of row. With a component it makes a block:
/// the unit that has its own trend and noise.
struct Strip {
  Index pass = 0;
  Index first = 0;
  Index count = 0;
  bool differences = false;
  Mission mission = Mission::table;
  double time = kMissing;    ///< Of its first point.
  Index mission_number = 0;  ///< As survey/missions.hpp counts them.
  bool in_orbit = true;      ///< A flight line has no steady field: its level is its offset.
  bool scalar = false;
};

/// Consecutive strips that are worked on together.
struct Batch {
  Index first_strip = 0;
  Index strips = 0;
  Index first_point = 0;
  Index points = 0;
};

/// Cuts some strips into batches of at most so many points; a longer strip is a batch of its own.
std::vector<Batch> batches_of(std::span<const Strip> strips, const Batch& whole, Index most_points);

/// A sample as a strip uses it.
struct RowPoint {
  Index sample = 0;
  double clock = 0;     ///< Seconds along the strip.
  double abscissa = 0;  ///< Of the trend, from -1 to 1.
  double weight = 1;    ///< From the sample's sigma; zero where a difference would span a gap.
  double spin = 0;      ///< Radians that the body has turned since the strip began.
};

/// The equations before any filter. Row `components * point + k` is the k-th component at a point,
/// and block `components * strip + k` is that component along a strip.
struct Rows {
  Index components = 3;
  int trend = kNoTrend;
  std::vector<Strip> strips;
  std::vector<RowPoint> points;
  std::vector<Vec3d> positions;  ///< One for each point.
  std::vector<Vec3d> axes;       ///< One for each row.
  std::vector<double> data;

  Index size() const { return std::ssize(data); }
  Index blocks() const { return components * std::ssize(strips); }
  Index passes() const { return strips.back().pass + 1; }
  const Strip& strip_of(Index block) const { return strips[block / components]; }
  bool is_empty(Index block) const { return strip_of(block).scalar && block % components > 0; }

  /// The rows that hold data.
  Index filled() const;

  Index row_of(Index block, Index i) const {
    return components * (strip_of(block).first + i) + block % components;
  }

  /// Seconds since the strip's point before, or -1 at its first.
  double lag_of(const Strip& strip, Index i) const {
    return i == 0 ? -1 : points[strip.first + i].clock - points[strip.first + i - 1].clock;
  }

  /// One block's share of a value for each row.
  std::vector<double> of_block(std::span<const double> values, Index block) const;

  /// A value for each row, from a body-fixed field at each point.
  std::vector<double> along_axes(std::span<const Vec3d> fields) const;
};

/// The rows at each point. Among vectors, a scalar fills its strip's first block, and the rest are
/// empty.
inline Index rows_per_point(const Survey& survey, const Settings& settings) {
  return std::ranges::all_of(survey.samples, &Sample::is_scalar) ? 1
                                                                 : std::ssize(settings.components);
}

/// Where a trend is fitted, the survey's passes must already be cut into arcs.
Rows make_rows(const Survey& survey, const Settings& settings, const Layout& layout);

/// Those of `count` passes from `first` on, which keep their numbers and their samples'.
Rows make_rows(const Survey& survey, const Settings& settings, const Layout& layout, Index first,
               Index count);

}  // namespace crustmag
