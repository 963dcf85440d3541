#pragma once

#include <array>

#include "core/portable.hpp"

// The constants of the default method's model and of its rounds. All else is learned.
namespace crustmag::constants {

// ---- Evidence

/// A term that the model can do without (an outlier, an error of position, a gain) is adopted
/// if it lowers -2 log evidence by this much. Outliers are sought among millions of samples, so
/// theirs is six standard deviations. A further term of a kind that is adopted needs what Kass and
/// Raftery (1995) call strong evidence.
inline constexpr double kOutlierEvidence = 36;
inline constexpr double kFirstTermEvidence = 20;
inline constexpr double kFurtherTermEvidence = 6;

// ---- The external field

/// Each variance of a pass has a scaled inverse chi-squared hyperprior about the level above it,
/// with these degrees of freedom. Passes differ widely, their parts less, and their axes least.
inline constexpr double kPassFreedom = 2;
inline constexpr double kAxisFreedom = 8;
inline constexpr double kSizeFreedom = 3;

/// Samples on either side over which the wander's size is learned. A longer window spreads a burst
/// over the pass, which makes it cheaper to map the burst as crust.
inline constexpr double kSizeWindow = 1.5;

/// Seconds. A shorter memory is white noise, and a longer one would stand in for the steady field.
inline constexpr double kShortestMemory = 5;
inline constexpr double kLongestMemory = 2000;

/// An airborne survey's processing has removed the external field. What wanders along its lines is
/// crust too fine for the sources, and a memory of over two gaps between lines would take the rest:
/// over all of Britain it grows to 20 minutes, and triples the median error between lines.
inline constexpr double kLongestFlownMemory = 60;

/// Storms give the passes' constant fields heavy tails: Student's t, of so many degrees of freedom.
inline constexpr double kLevelFreedom = 4;

/// Each step takes memory in every row. Any more in one pass count as wander.
inline constexpr Index kMostSteps = 4;

// ---- Positions

/// The largest spreads of the shifts along the track, across it and upward, in altitudes. Where
/// tracks are sparse the sources can take up most of a shift to the side or upward, and their prior
/// then pulls on it: toward the lattice, and down, where smaller sources will do.
inline constexpr std::array kMostSpreads{0.4, 0.08, 0.025};

/// With fewer rows than this to a source, that pull passes for evidence, and flattens the
/// anomalies. Upward shifts are then fitted only if they are asked for.
inline constexpr Index kRowsForHeights = 10;

/// Orbits are known no worse from higher up, so that altitude counts only to so many km.
inline constexpr double kMostOrbitAltitude = 50;

/// Archives' errors jump now and then, so this share of a shift's variance is the pass's own.
inline constexpr double kOwnShiftShare = 0.1;

/// The field's slopes hold over about this many altitudes, so no step of a pass is longer.
inline constexpr double kLongestStep = 0.3;

// ---- The prior

/// The logarithm of the sources' variance is a sum of smooth fields, the finest so many spacings
/// wide and each next one so many times wider. Each has this deviation.
inline constexpr double kFinestScale = 1.5;
inline constexpr double kScaleRatio = 3;
inline constexpr double kLogVarianceDeviation = 2;

/// The charges that stand for upward magnetisation have a tail of one sign, which falls as the cube
/// of the distance. Independent sources can carry it only if each level of width D spreads a share
/// of their variance over that width: (h / D)^2 for data at altitude h, times the third of the
/// magnetisation that is upward.
inline constexpr double kTailShare = 1.0 / 3;

/// Within so many altitudes the evidence finds a tail by itself, and from this share of the
/// region's width on it reaches the guards, which carry it. Real passes are fitted worse with
/// either added.
inline constexpr double kNearestTail = 8;
inline constexpr double kWidestTail = 0.25;

/// Under flight lines the variance follows only whole provinces. A finer field would follow each
/// line's peaks, and let the sources swing in the gaps.
inline constexpr double kFinestFlownScale = 200;

// ---- Where the sources lie

/// A lattice of sources in units of the data's altitude. The field at altitude h has fallen by
/// exp(-pi h / spacing) at the lattice's shortest wavelength.
struct Proportions {
  double finest;
  double coarsest;
  double sources;  ///< Between those two, aim at this many.
  double margin;
};

/// A finer lattice would let the local variances follow the noise.
inline constexpr Proportions kLattice{0.3, 0.66, 1400, 1.6};

/// Flight lines lie farther apart than they are high, and a map from them resolves no more than one
/// from orbit would at this many of their gaps. The evidence cannot tell how well sources bridge a
/// gap, so they lie at least this many gaps deep.
inline constexpr double kGapsOfAltitude = 1.5;
inline constexpr double kGapsOfDepth = 1.25;

/// Each ring of guards is twice as sparse as the last, so these reach ten spacings out.
inline constexpr int kGuardRings = 3;

/// Sources are added where the data fix most of each, since the lattice then limits the fit.
struct Refinement {
  double resolution;  ///< From this on...
  double gap;         ///< ...no gap is left that is this many spacings from any source.
};
inline constexpr std::array kRefinements{Refinement{0.55, 0.6}, Refinement{0.85, 0.4}};

/// Depths are tried on a ladder of this ratio, down from one spacing or this share of the altitude,
/// whichever is less: deep sources put much of their variance into stripes that no pass sees. But
/// they lie at least this share of their spacing down, or their lattice would show at the surface.
inline constexpr double kFirstDepth = 0.5;
inline constexpr double kLeastBurial = 0.76;
inline constexpr double kDepthRatio = 1.6;
inline constexpr int kDeepestRung = 5;

/// A wide region's lattice is widened toward so many sources, but to at most so many altitudes, and
/// then refined where the data ask.
inline constexpr double kWideSources = 16000;
inline constexpr double kCoarsestSpacing = 1.2;

/// The iterative solver can afford a lattice that is everywhere fine enough, and needs no pilot to
/// refine it: so many sources, or more if they would be over so many altitudes apart.
inline constexpr double kAffordableSources = 100'000;
inline constexpr double kCoarsestAltitudes = 0.9;

/// The pilot that makes these choices needs only a rough fit: so many rounds, with no more sources
/// than this, nor more rows for each.
inline constexpr Index kPilotRounds = 4;
inline constexpr double kPilotSources = 1500;
inline constexpr double kPilotRowsPerSource = 5;

// ---- The rounds

/// They end when one moves the field at the passes by under this share of its posterior deviation,
/// or else after so many.
inline constexpr double kSettled = 0.1;
inline constexpr Index kMostRounds = 30;

/// Steps that a round takes for the noise and for the prior, where they cost far less than its
/// Gram matrix.
inline constexpr int kInnerSteps = 3;
inline constexpr int kPriorSteps = 2;

}  // namespace crustmag::constants
