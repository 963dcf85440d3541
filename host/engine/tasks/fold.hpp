#pragma once

#include "tasks/line.hpp"

// Work over all the passes, as a binary tree, so that no thread's share grows with their number.
namespace crustmag::task {

/// One launch joins so many groups into one.
inline constexpr Index kFoldedGroups = 32;

/// Joins neighbouring groups of `width` elements in pairs, and those again. A group is held in its
/// first element. join(a, b, level) takes in the group at b, which at the end may be `count` or
/// more; a group of the lowest level has one element.
template <class Join>
struct Fold {
  Join join;
  Index count;
  Index level = 0;

  CRUSTMAG_HOST_DEVICE Index width() const { return Index{1} << level; }
  CRUSTMAG_HOST_DEVICE Index reach() const { return kFoldedGroups * width(); }

  Extent extent() const { return {1, (count + reach() - 1) / reach(), 10 * kFoldedGroups}; }
  CRUSTMAG_HOST_DEVICE void operator()(Index /*i*/, Index part) const {
    const Index end = lesser(count, (part + 1) * reach());
    for (Index own = level, half = width(); half < lesser(reach(), count); ++own, half *= 2) {
      for (Index a = part * reach(); a < end; a += 2 * half) {
        join(a, a + half, own);
      }
    }
  }
};

/// Runs the launches that join all the elements, with anything that can `run` a task.
template <class Runner, class Join>
void fold(Runner& runner, const Join& join, Index count) {
  for (Fold<Join> step{join, count}; step.width() < count; step.level += 5) {
    static_assert(kFoldedGroups == 1 << 5);
    runner.run(step);
  }
}

/// Adds up the columns of a table. Each is left with the sum of the largest group that it begins.
struct AddColumns {
  View table;

  CRUSTMAG_HOST_DEVICE void operator()(Index a, Index b, Index /*level*/) const {
    for (Index row = 0; b < table.cols && row < table.rows; ++row) {
      table(row, a) += table(row, b);
    }
  }
};

/// Leaves in the first column the one whose first row is least, or the earliest of several.
struct KeepLeast {
  View table;

  CRUSTMAG_HOST_DEVICE void operator()(Index a, Index b, Index /*level*/) const {
    if (b < table.cols && table(0, b) < table(0, a)) {
      copy(down(table, b), down(table, a));
    }
  }
};

}  // namespace crustmag::task
