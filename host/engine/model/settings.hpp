#pragma once

#include <optional>

#include "core/options.hpp"
#include "geometry/body.hpp"
#include "geometry/region.hpp"
#include "model/source_set.hpp"

namespace crustmag {

enum class Method { automatic, toyoshima, ravat, svm };
enum class Lattice { grid, equal_area, spiral };
enum class RowKind { vector, differences, both };
enum class Detrend { simultaneous, direct, spline };
enum class TrendVariable { latitude, time };
enum class Noise { uniform, tukey, learned };
enum class Prior { laplacian, ridge, br_l2, br_l1, br_l2_l1, local };
enum class Shifts { automatic, none, along, full };
enum class SolverKind { automatic, qr, cholesky, spectral, iterative };
enum class Precision { full, mixed, automatic };

template <>
inline constexpr auto kNames<Method> = std::to_array<std::string_view>({"auto", "toyoshima",
                                                                        "ravat", "svm"});
template <>
inline constexpr auto kNames<Lattice> = std::to_array<std::string_view>({"grid", "equal-area",
                                                                         "spiral"});
template <>
inline constexpr auto kNames<RowKind> = std::to_array<std::string_view>({"vector", "differences",
                                                                         "both"});
template <>
inline constexpr auto kNames<Detrend> = std::to_array<std::string_view>({"simultaneous", "direct",
                                                                         "spline"});
template <>
inline constexpr auto kNames<TrendVariable> = std::to_array<std::string_view>({"latitude", "time"});
template <>
inline constexpr auto kNames<Noise> = std::to_array<std::string_view>({"uniform", "tukey",
                                                                       "learned"});
template <>
inline constexpr auto kNames<Prior> =
    std::to_array<std::string_view>({"laplacian", "ridge", "br-l2", "br-l1", "br-l2-l1", "local"});
template <>
inline constexpr auto kNames<Shifts> = std::to_array<std::string_view>({"auto", "none", "along",
                                                                        "full"});
template <>
inline constexpr auto kNames<SolverKind> =
    std::to_array<std::string_view>({"auto", "qr", "cholesky", "spectral", "iterative"});
template <>
inline constexpr auto kNames<Precision> = std::to_array<std::string_view>({"double", "mixed",
                                                                           "auto"});

inline constexpr int kNoTrend = -1;

/// How to invert. Where a member is empty, the data decide.
struct Settings {
  Method method = Method::automatic;
  Body body;
  std::optional<Region> region;      ///< Of the data; outputs keep its longitude convention.
  std::optional<Region> map_region;  ///< To be mapped, from the data in and around it.

  SourceKind source = SourceKind::monopole;
  std::optional<Lattice> lattice;
  std::optional<Region> source_region;
  std::optional<double> spacing;
  std::optional<double> depth;
  std::optional<double> margin;

  RowKind rows = RowKind::vector;
  std::vector<int> components{0, 1, 2};  ///< East, north, up.
  std::optional<int> trend;
  TrendVariable trend_variable = TrendVariable::time;
  Detrend detrend = Detrend::simultaneous;
  bool remove_external = false;

  Shifts navigation = Shifts::automatic;
  Noise noise = Noise::learned;
  Prior prior = Prior::local;
  bool zero_charge = false;
  double first_stage_factor = 10;
  std::optional<Index> rounds;

  std::vector<double> alphas;  ///< Rising; empty to search.
  SolverKind solver = SolverKind::automatic;
  Precision precision = Precision::full;
  double tolerance = 0.1;

  /// The data say so, and no option: all the passes are flight lines. They then hold finer detail
  /// than the gaps let a map have, and neither the lattice nor its variances may follow it.
  bool flown = false;

  std::optional<Index> tiles;
  double smooth_alpha = 0;  ///< Degrees over which the tiles' alphas are averaged.

  bool prior_on_br() const {
    return prior == Prior::br_l2 || prior == Prior::br_l1 || prior == Prior::br_l2_l1;
  }

  bool learns_noise() const { return noise != Noise::uniform || rows == RowKind::both; }
  bool sparse_prior() const { return prior == Prior::br_l1 || prior == Prior::br_l2_l1; }

  /// Whether each pass has a steady vector and an offset, in place of a polynomial trend.
  bool fits_external_vectors() const {
    return !trend && noise == Noise::learned && detrend == Detrend::simultaneous &&
           rows == RowKind::vector;
  }

  /// Whether the noise, the prior or the positions depend on the solution.
  bool needs_rounds() const {
    return learns_noise() || navigation != Shifts::none || sparse_prior() || prior == Prior::local;
  }

  /// Turns alpha as users give it into nT per unit of the prior's argument.
  double alpha_scale() const {
    return prior_on_br() || source == SourceKind::surface ? 1 : kNanoteslaPerTesla;
  }
  std::string alpha_unit() const;
};

/// A method is a table of settings over shared parts.
Settings defaults_of(Method method);

const OptionTable<Settings>& settings_options();

/// The method's defaults overridden by the options. Refuses combinations that cannot work.
Settings parse_settings(const Options& options);

/// Options that spell out every part, and so mean the same whatever a method's defaults become.
Options spelled_out(const Settings& settings);

}  // namespace crustmag
