#pragma once

#include "tasks/line.hpp"

namespace crustmag::task {

/// A Strip and a RowPoint, as tasks need them.
struct StripRecord {
  Index first = 0;
  Index count = 0;
  Index pass = 0;
  double link = 0;  ///< 1 if its rows are differences.
  bool in_orbit = true;
  Index filled = 3;  ///< Its first so many blocks hold data.
};

struct PointRecord {
  double lag = 0;  ///< Seconds since the strip's point before, or -1 at its first.
  double weight = 1;
  double abscissa = 0;
  double spin = 0;
  Index strip = 0;
};

/// The strips and points of some rows, and the way to a block's or a strip's share of a table that
/// has a column for each row.
struct RowTables {
  Span<StripRecord> strips;
  Span<PointRecord> points;
  Index components = 1;
  Index first_strip = 0;  ///< Where these are a part, the numbers that the records give its first.
  Index first_point = 0;

  CRUSTMAG_HOST_DEVICE Index blocks() const { return components * strips.count; }
  CRUSTMAG_HOST_DEVICE Index first_of(Index s) const { return strips[s].first - first_point; }
  CRUSTMAG_HOST_DEVICE Index count_of(Index s) const { return strips[s].count; }
  CRUSTMAG_HOST_DEVICE Index strip_at(Index point) const {
    return points[point].strip - first_strip;
  }
  CRUSTMAG_HOST_DEVICE Index pass_of(Index s) const { return strips[s].pass; }

  CRUSTMAG_HOST_DEVICE Index first_row(Index block) const {
    return components * first_of(block / components) + block % components;
  }
  CRUSTMAG_HOST_DEVICE Span<PointRecord> points_of(Index block) const {
    return points.part(first_of(block / components), count_of(block / components));
  }
  CRUSTMAG_HOST_DEVICE View of_block(View table, Index block) const {
    return {table.data + first_row(block) * table.stride, table.rows, count_of(block / components),
            table.stride * components};
  }
  CRUSTMAG_HOST_DEVICE View of_strip(View table, Index s) const {
    return table.col_range(components * first_of(s), components * count_of(s));
  }

  /// A piece of work for each strip, or each block.
  Extent by_strip() const { return {1, strips.count, 4 * kLong}; }
  Extent by_block() const { return {1, blocks(), kLong}; }
};

}  // namespace crustmag::task
