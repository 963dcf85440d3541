#pragma once

#include "model/fit.hpp"
#include "model/ground.hpp"
#include "survey/survey.hpp"

namespace crustmag {

/// One line of a model's table of passes.
struct PassSummary {
  double altitude = 0;
  double rms = 0;          ///< Of its residuals.
  double noise = 0;        ///< The standard deviation that the fit took its external field to have.
  double jitter = 0;       ///< The part of that which is new at each sample; low means trusted.
  double correlation = 0;  ///< Of its noise at a lag of 5 s, averaged over components.
  Index outliers = 0;      ///< Spikes and steps found, or rows given no weight.
  double held_out_rms = kMissing;
  double stripes = kMissing;  ///< How far the long waves along it move when it is left out.

  /// Km from its stated position to its real one: along its track, to its left and up.
  Vec3d shift;
  Vec3d shift_deviation;
};

/// A fitted crustal field, with all that is needed to evaluate, explain and repeat it.
struct Model {
  Options options;  ///< As the user gave them.
  Settings settings;
  Layout layout;

  std::vector<SourceSet>
      layers;  ///< The field is their sum. A tiled model's coarse layer is second.
  double tile_margin = 0;
  std::vector<Fit> fits;  ///< One for each tile.

  Survey survey;
  std::vector<Vec3d> crust;  ///< The model's field where each sample really was: east, north, up.
  std::vector<Vec3d> trend;  ///< The external field there.
  std::vector<PassSummary> passes;
  double rms = 0;  ///< Of the residuals or, where only differences are fitted, of theirs.
  double held_out_rms = kMissing;

  /// With stations, `layers` holds the fit's sources as they have changed them, and then their own.
  Ground ground;
  std::vector<std::string> warnings;  ///< That were given as it was fitted.

  std::string version;
  std::string backend;
  std::string device;

  bool tiled() const { return !fits.front().samples.empty(); }

  /// Whether another solve of it takes so long that a region is better fitted again by itself.
  bool is_large() const { return tiled() || fits.front().solver == name_of(SolverKind::iterative); }

  Vec3d residual(Index sample) const {
    const Sample& own = survey.samples[sample];
    return own.seen(own.field - crust[sample] - trend[sample]);
  }

  /// The median of the tiles', and the sums of theirs.
  double alpha() const;
  double abic() const;
  double effective_parameters() const;
  double total_charge() const;

  /// The passes' own, pooled; NaN unless the model was validated.
  double stripes() const;

  /// The --trend that gives another fit the same trends.
  std::string trend_option() const;

  /// Gives settings the depth and the trends that this model's data chose, so that a fit of some of
  /// those data differs from it by the data alone.
  Settings pinned(Settings others) const;

  /// That of the tile whose spread is the median, among those that fitted shifts.
  const Navigation& navigation() const;

  /// The settings under which each tile is fitted.
  Settings tile_settings() const;

  /// The sources' region, in the longitude convention that the user asked for.
  Region region() const;

  /// Refuses a model that follows the ellipsoid; `purpose` says what needs a sphere.
  void require_sphere(const char* purpose) const;

  /// Whether a place is over the sources. Beyond them the model knows nothing.
  bool covers(Vec3d point) const;
};

}  // namespace crustmag
