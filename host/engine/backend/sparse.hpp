#pragma once

#include "backend/array.hpp"
#include "tasks/iteration.hpp"

namespace crustmag {

/// A sparse matrix on the host, built a row at a time.
struct Sparse {
  Index columns = 0;
  std::vector<Index> starts{0};
  std::vector<task::SparseEntry> entries{};

  /// Row k has a 1 in column `chosen[k]`.
  static Sparse picking(std::span<const Index> chosen, Index columns);

  Index rows() const { return std::ssize(starts) - 1; }
  std::span<const task::SparseEntry> row(Index i) const {
    return std::span(entries).subspan(starts[i], starts[i + 1] - starts[i]);
  }

  /// Ends a row with the entries added since the last, which may be in any order.
  void end_row();

  Sparse transposed() const;
  Sparse times(const Sparse& other) const;

  /// The same matrix as factors, to be applied in turn, whose rows have at most so many entries.
  std::vector<Sparse> in_short_rows(Index longest) &&;
};

/// A sparse matrix on a back end.
class PlacedSparse {
 public:
  PlacedSparse() = default;
  PlacedSparse(Backend& backend, const Sparse& matrix)
      : backend_(&backend), starts_(backend, matrix.starts), entries_(backend, matrix.entries) {}

  task::SparseRows rows() const { return {starts_, entries_}; }

  /// Each row of `to` becomes `keep` times itself, plus the matrix times that row of `from`.
  void apply(View from, View to, double keep = 0) const;

  /// The matrix times each row of `from`.
  Matrix times(View from) const;

 private:
  Backend* backend_ = nullptr;
  Array<Index> starts_;
  Array<task::SparseEntry> entries_;
};

}  // namespace crustmag
