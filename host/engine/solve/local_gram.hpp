#pragma once

#include "rows/weighted_rows.hpp"
#include "sources/cell_tree.hpp"

namespace crustmag {

/// Approximate Gram matrices of groups of neighbouring sources, for a preconditioner.
///
/// Each is made from the pieces of the strips that pass near the group. A piece has its strip's
/// filter and a free level, and no trend or shift. It is thinned to what its height resolves. The
/// rows are added, with random signs, into a few for each source. This is a CountSketch (Clarkson
/// and Woodruff 2013), which keeps every eigenvalue within a small factor. A sample of the tracks
/// would lose what only the lowest ones see.
class LocalGrams {
 public:
  explicit LocalGrams(const WeightedRows& rows);

  /// Adds that of the chosen sources, with their strengths as scales, to the lower triangle of
  /// `out`. They lie around `cell`.
  void add(const SourceSet& sources, std::span<const Index> chosen, const CellTree::Cell& cell,
           View out);

 private:
  /// Ranges of points.
  std::vector<task::Range> pieces_near(const SourceSet& sources, std::span<const Index> chosen,
                                       const CellTree::Cell& cell) const;

  /// Points of some pieces, laid out for task::CutFilters, and the segments of their filters.
  struct Picks {
    std::vector<double> points;
    std::vector<double> segments;
    Index size() const { return std::ssize(points) / 2; }
  };
  void pick(task::Range piece, double source_radius, Picks& picks) const;

  /// Their filtered kernel, a column for each row, with random signs.
  View signed_rows(const SourceTable& sources, const Picks& picks);

  const WeightedRows& rows_;
  Backend& backend_;
  CellTree tree_;
  double highest_ = 0;
  Matrix kernel_;
  Matrix sketch_;
};

}  // namespace crustmag
