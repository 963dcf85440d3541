#include "backend/sparse.hpp"

#include <numeric>

#include "tasks/task.hpp"

namespace crustmag {

Sparse Sparse::picking(std::span<const Index> chosen, Index columns) {
  Sparse result{columns};
  for (const Index column : chosen) {
    result.entries.push_back({column, 1});
    result.end_row();
  }
  return result;
}

void Sparse::end_row() {
  std::ranges::sort(entries.begin() + starts.back(), entries.end(), {}, &task::SparseEntry::column);
  starts.push_back(std::ssize(entries));
}

Sparse Sparse::transposed() const {
  Sparse result{rows(), std::vector<Index>(columns + 1), entries};
  for (const task::SparseEntry entry : entries) {
    ++result.starts[entry.column + 1];
  }
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  std::vector<Index> next = result.starts;
  for (Index i = 0; i < rows(); ++i) {
    for (const task::SparseEntry entry : row(i)) {
      result.entries[next[entry.column]++] = {i, entry.value};
    }
  }
  return result;
}

Sparse Sparse::times(const Sparse& other) const {
  Sparse result{other.columns};
  std::vector<Index> places(other.columns, -1);
  for (Index i = 0; i < rows(); ++i) {
    for (const task::SparseEntry left : row(i)) {
      for (const task::SparseEntry right : other.row(left.column)) {
        Index& place = places[right.column];
        if (place < result.starts.back()) {
          place = std::ssize(result.entries);
          result.entries.push_back({right.column, 0});
        }
        result.entries[place].value += left.value * right.value;
      }
    }
    result.end_row();
  }
  return result;
}

std::vector<Sparse> Sparse::in_short_rows(Index longest) && {
  Sparse sums;
  std::vector<Index> cuts{0};
  for (Index i = 0; i < rows(); ++i) {
    do {
      sums.entries.push_back({sums.columns++, 1});
      cuts.push_back(std::min(cuts.back() + longest, starts[i + 1]));
    } while (cuts.back() < starts[i + 1]);
    sums.end_row();
  }
  std::vector<Sparse> factors;
  if (sums.columns > rows()) {
    factors = std::move(sums).in_short_rows(longest);
  }
  starts = std::move(cuts);
  factors.insert(factors.begin(), std::move(*this));
  return factors;
}

Matrix PlacedSparse::times(View from) const {
  Matrix to(*backend_, from.rows, starts_.size() - 1);
  apply(from, to);
  return to;
}

void PlacedSparse::apply(View from, View to, double keep) const {
  backend_->run(task::SparseProduct{rows(), from, keep, to});
}

}  // namespace crustmag
