#pragma once

#include "prior/basis.hpp"
#include "rows/weighted_rows.hpp"
#include "solve/bundles.hpp"

namespace crustmag {

/// Weights need less accuracy, in ABIC, than the final answer does.
inline constexpr double kRoundTolerance = 2;

class Equations;

/// How many of a graded basis's columns can rise above the noise.
Index visible_columns(const Layout& layout, const Body& body);

/// What stays the same while the weights are learned: the rows, the sources and the prior's basis.
struct Problem {
  /// The context must outlive this; the survey need not. Refuses a job that cannot fit in memory.
  /// `grams` is about how many Gram matrices will be made.
  Problem(Context& on, const Survey& survey, Settings how, const Layout& where, SourceSet placed,
          double grams);
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;
  ~Problem();

  Context& context;
  Settings settings;
  Layout layout;
  SourceSet sources;
  PlacedRows rows;
  std::unique_ptr<Basis> basis;  ///< Plain for the iterative solver, whose penalty is the prior.
  std::vector<Bundle> bundles;
  std::unique_ptr<Equations> equations;
  Matrix basis_deviations;  ///< As a row, on the back end that the equations name for the prior.

  Index size() const { return sources.size(); }

  Index visible_columns() const { return crustmag::visible_columns(layout, settings.body); }

  /// The error in ABIC that a round may make. ABIC grows with the rows, and so may this.
  double round_tolerance() const {
    return std::clamp(static_cast<double>(rows.size()) / 4000, kRoundTolerance, 30.0);
  }

  /// The sources' depth in spacings.
  double burial() const { return layout.depth / layout.spacing_km(settings.body); }

  /// Bytes that the rows, the basis and the bundles take on the back end.
  double bytes() const;

  /// Bytes left on the back end beside those.
  double room() const;

  /// Refuses unless `bytes` fit in that room, beside blocks of so many columns.
  void require_room(double bytes, Index columns) const;

 private:
  void prepare_to_iterate();
  void prepare_to_factor(double grams);
};

}  // namespace crustmag
