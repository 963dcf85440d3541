#pragma once

#include "learn/pass_table.hpp"
#include "solve/problem.hpp"
#include "tasks/positions.hpp"

namespace crustmag {

/// What every round needs to learn positions: the passes in order of time, their missions, and the
/// priors to try.
struct PositionSearch {
  explicit PositionSearch(const Problem& problem);

  /// The priors for one kind of error: a shift along one axis, or the gain.
  struct Candidates {
    Index kind = 0;
    Array<task::ShiftChain> chains;
    Array<task::Hypothesis> hypotheses;
  };

  Vec3d axes;  ///< Along which a pass may be moved, as ones and zeros.
  double longest_step = 0;
  Array<task::PassRecord> passes;
  Array<MissionErrors> missions;
  Array<task::Stretch> stretches;
  std::vector<Candidates> candidates;
};

/// Better shifts of the passes, with their spread, what neighbours in time share of them, and the
/// clocks and gains of their missions. It is queued on the back end, and only `take` waits.
class PositionUpdate {
 public:
  /// The table must have the navigation's shapes, from these strengths, and be whitened.
  PositionUpdate(const PositionSearch& search, const PassTable& table,
                 task::Span<VectorDeviations> vectors, View strengths);

  PlacedNavigation take() &&;

 private:
  PlacedNavigation next_;
  std::optional<Array<task::NavigationSummary>::Pending> summary_;
  std::optional<Array<MissionErrors>::Pending> missions_;
};

}  // namespace crustmag
