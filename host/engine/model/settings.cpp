#include "model/settings.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "survey/selection.hpp"

namespace crustmag {
namespace {

constexpr std::array<std::string_view, 3> kComponents{"east", "north", "up"};
constexpr double kSmallestGiven = 1e-60;
constexpr double kLargestGiven = 1e30;

std::vector<double> parse_alphas(std::string_view option, std::string_view text) {
  // A step such as x2 is a ratio, and so an even step in the logarithm.
  std::string plain(text);
  const std::size_t mark = plain.find(":x");
  const bool by_ratio = mark != std::string::npos && mark == plain.rfind(':');
  const auto numbers =
      parse_numbers(option, by_ratio ? plain.erase(mark + 1, 1) : plain, ':', "FROM:TO:STEP");
  const double from = numbers[0];
  const double to = numbers[1];
  if (from < kSmallestGiven || to < from || to > kLargestGiven ||
      numbers[2] <= (by_ratio ? 1 : 0)) {
    refuse("--{} {}: FROM and STEP must be positive, a ratio over 1, and TO from FROM to {:g}",
           option, text, kLargestGiven);
  }
  const double span =
      by_ratio ? std::log(to / from) / std::log(numbers[2]) : (to - from) / numbers[2];
  const double steps = std::floor(span + 1e-6);
  if (steps >= limits::kAlphas) {
    refuse("--{} {} gives {:.3g} values, and the limit is {}; take a longer step", option, text,
           steps + 1, limits::kAlphas);
  }

  std::vector<double> alphas;
  for (Index i = 0; i <= static_cast<Index>(steps); ++i) {
    alphas.push_back(by_ratio ? from * std::pow(numbers[2], i)
                              : from + static_cast<double>(i) * numbers[2]);
  }
  if (span - steps > 1e-3) {
    alphas.push_back(to);
  } else if (alphas.size() > 1) {
    alphas.back() = to;
  }
  return alphas;
}

std::optional<int> parse_trend(std::string_view option, std::string_view text) {
  if (lower_case(text) == "auto") {
    return std::nullopt;
  }
  return lower_case(text) == "none"
             ? kNoTrend
             : static_cast<int>(parse_integer(option, text, 0, limits::kTrendOrder));
}

std::optional<Index> parse_tiles(std::string_view option, std::string_view text) {
  if (lower_case(text) == "auto") {
    return std::nullopt;
  }
  return parse_integer(option, text, 1, limits::kTiles);
}

/// Lets the parts that the user did not name give way to those that the user did.
void reconcile(Settings& settings, const Options& given) {
  if (!given.contains("trend")) {
    if (settings.rows == RowKind::differences || settings.detrend == Detrend::spline) {
      settings.trend = kNoTrend;
    } else if (settings.trend == kNoTrend) {
      settings.trend = 1;
    }
  }
  // Under any other noise, external fields would pass for evidence of shifts.
  if (!given.contains("navigation") && settings.noise != Noise::learned) {
    settings.navigation = Shifts::none;
  }
  // Rock has no net charge. Guards let the flux return that a region's own sources cannot.
  if (!given.contains("zero-charge")) {
    settings.zero_charge = settings.prior == Prior::local &&
                           settings.source == SourceKind::monopole && !settings.source_region;
  }
  if (!given.contains("lattice") && settings.prior == Prior::laplacian) {
    settings.lattice = Lattice::grid;
  }
  if (!given.contains("depth") && settings.source == SourceKind::surface) {
    settings.depth = 0;
  } else if (!given.contains("depth") &&
             (settings.prior_on_br() || settings.source == SourceKind::dipole ||
              settings.method == Method::svm)) {
    settings.depth.reset();
  }
}

void check(const Settings& settings, const Options& given) {
  if (given.contains("alpha") && given.contains("alphas")) {
    refuse("--alpha and --alphas are both given; keep one");
  }
  if (!settings.alphas.empty() && !given.contains("method")) {
    refuse(
        "--alpha and --alphas need --method, because the unit of alpha depends on it; add, say, "
        "--method auto or --method toyoshima");
  }
  if (settings.prior == Prior::laplacian && settings.lattice != Lattice::grid) {
    refuse(
        "--prior laplacian is defined on a grid; use --lattice grid, or another prior such as "
        "ridge");
  }
  if (settings.source == SourceKind::surface && settings.depth != 0) {
    refuse(
        "--source surface is the radial field at the surface and has no depth; leave out --depth, "
        "or use --source monopole");
  }
  if (settings.prior_on_br() && settings.source != SourceKind::surface && settings.depth == 0) {
    refuse(
        "--prior {} damps the field at the surface, which is infinite for sources on it; give a "
        "--depth above 0",
        name_of(settings.prior));
  }
  if (settings.zero_charge && settings.source == SourceKind::dipole) {
    refuse("--zero-charge means nothing for dipoles, which carry no charge; leave it out");
  }
  if (settings.detrend == Detrend::direct && settings.trend == kNoTrend) {
    refuse("--detrend direct has no trend to remove; give --trend ORDER, or leave --detrend out");
  }
  if (settings.source_region && given.contains("margin")) {
    refuse("--margin and --source-region both place the sources' edge; keep one");
  }
}

}  // namespace

std::string Settings::alpha_unit() const {
  if (alpha_scale() == 1) {
    return "";
  }
  return source == SourceKind::dipole ? "T/(A m2)" : "T/Wb";
}

Settings defaults_of(Method method) {
  Settings s;
  s.method = method;
  s.navigation = method == Method::automatic ? Shifts::automatic : Shifts::none;
  switch (method) {
    case Method::automatic:
      break;
    case Method::toyoshima:
      s.lattice = Lattice::grid;
      s.depth = 0;
      s.trend = 3;
      s.trend_variable = TrendVariable::latitude;
      s.noise = Noise::uniform;
      s.prior = Prior::laplacian;
      break;
    case Method::ravat:
      s.lattice = Lattice::equal_area;
      s.rows = RowKind::differences;
      s.trend = kNoTrend;
      s.noise = Noise::tukey;
      s.prior = Prior::br_l2_l1;
      break;
    case Method::svm:
      s.source = SourceKind::surface;
      s.lattice = Lattice::spiral;
      s.depth = 0;
      s.rows = RowKind::differences;
      s.trend = kNoTrend;
      s.noise = Noise::uniform;
      s.prior = Prior::ridge;
      break;
  }
  return s;
}

const OptionTable<Settings>& settings_options() {
  using S = Settings;
  static const OptionTable<S> table{
      {{"method", choices_of<Method>(), "The defaults for the options below (default auto)"},
       [](S& s, auto name, auto text) { s = defaults_of(parse_enum<Method>(name, text)); }},
      {{"map-region", "W/E/S/N",
        "Map this region, from the data in it and as far around as it needs"},
       sets_parsed(&S::map_region, parse_region)},
      {{"source", choices_of<SourceKind>(), "The kind of source"}, sets_choice(&S::source)},
      {{"lattice", choices_of<Lattice>(), "Their layout"},
       sets_parsed(&S::lattice, parse_enum<Lattice>)},
      {{"source-region", "W/E/S/N", "Where they lie (default: around the data)"},
       sets_parsed(&S::source_region, parse_region)},
      {{"spacing", "DEG", "Their spacing (default: from the data)"},
       sets_number(&S::spacing, 1e-4, 90)},
      {{"depth", "KM", "Their depth (default: the method's, or from the data)"},
       sets_number(&S::depth, 0, 1e5)},
      {{"margin", "DEG", "How far they reach beyond the data (default: from the altitude)"},
       sets_number(&S::margin, 0, 90)},
      {{"rows", choices_of<RowKind>(), "Fit the field, its differences along the track, or both"},
       sets_choice(&S::rows)},
      {{"components", "east,north,up", "The components fitted (default all)"},
       sets_parsed(&S::components, parse_field_components)},
      {{"trend", "ORDER|none|auto", "Order of the polynomial for each pass and component"},
       sets_parsed(&S::trend, parse_trend)},
      {{"trend-variable", choices_of<TrendVariable>(), "What it is a polynomial in"},
       sets_choice(&S::trend_variable)},
      {{"detrend", choices_of<Detrend>(),
        "Fit trends with the sources (default), before them, or as a spline over orbits"},
       sets_choice(&S::detrend)},
      {{"remove-external", "",
        "First remove a uniform field and its induced dipole from each long arc"},
       sets_flag(&S::remove_external)},
      {{"navigation", choices_of<Shifts>(),
        "Fit each pass's position error along its track, or in full (auto: as the evidence asks)"},
       sets_choice(&S::navigation)},
      {{"noise", choices_of<Noise>(), "The noise model"}, sets_choice(&S::noise)},
      {{"prior", choices_of<Prior>(), "What is damped"}, sets_choice(&S::prior)},
      {{"zero-charge", "", "Make the total charge exactly zero (default: under --prior local)",
        true},
       sets_flag(&S::zero_charge)},
      {{"first-stage", "FACTOR",
        "br-l2-l1 damps its first stage by this times ABIC's alpha (default 10)"},
       sets_number(&S::first_stage_factor, 1, 1e6)},
      {{"rounds", "N", "The most rounds of reweighting (default: the parts' own)"},
       sets_integer(&S::rounds, 1, 200)},
      {{"alpha", "A",
        "The damping: T/Wb on charges, a pure number on Br (default: the least ABIC)"},
       [](S& s, auto name, auto text) {
         s.alphas = {parse_number(name, text, kSmallestGiven, kLargestGiven)};
       }},
      {{"alphas", "FROM:TO:STEP",
        "Sweep these dampings, ends included, and take the best; a STEP such as x2 is a ratio"},
       sets_parsed(&S::alphas, parse_alphas)},
      {{"solver", choices_of<SolverKind>(), "How to solve (default auto: the cheapest)"},
       sets_choice(&S::solver)},
      {{"precision", choices_of<Precision>(),
        "mixed uses single precision where --tolerance allows; auto is mixed on a GPU with slow "
        "double precision (default double)"},
       sets_choice(&S::precision)},
      {{"tolerance", "ABIC", "The error allowed in ABIC; 0 keeps every column (default 0.1)"},
       sets_number(&S::tolerance, 0, 100)},
      {{"tiles", "auto|N",
        "1 for a dense solver, or more for the iterative one and its blocks (default auto)"},
       sets_parsed(&S::tiles, parse_tiles)},
      {{"smooth-alpha", "DEG", "Has no effect, since a model has one alpha"},
       sets_number(&S::smooth_alpha, 0, 180)},
  };
  return table;
}

Settings parse_settings(const Options& options) {
  Settings settings;
  apply_options(settings_options(), options, settings);
  const Selection selection = parse_selection(options);
  settings.body = selection.body;
  settings.region = selection.region;
  for (std::optional<Region>* region : {&settings.map_region, &settings.source_region}) {
    if (selection.geodetic && *region) {
      *region = Ellipsoid(settings.body).to_centric(**region);
    }
  }

  reconcile(settings, options);
  check(settings, options);
  if (settings.depth.value_or(0) >= settings.body.radius) {
    refuse("--depth {} is not inside a body of radius {} km; give it in km", *settings.depth,
           settings.body.radius);
  }
  return settings;
}

Options spelled_out(const Settings& s) {
  std::vector<std::string> components;
  components.reserve(s.components.size());
  for (const int component : s.components) {
    components.emplace_back(kComponents.at(component));
  }

  Options options{
      {"method", name_of(s.method)},
      {"body", name_of(s.body.planet)},
      {"radius", fmt::format("{}", s.body.radius)},
      {"source", name_of(s.source)},
      {"rows", name_of(s.rows)},
      {"components", joined(components, ",")},
      {"trend", !s.trend ? "auto" : (*s.trend == kNoTrend ? "none" : std::to_string(*s.trend))},
      {"trend-variable", name_of(s.trend_variable)},
      {"detrend", name_of(s.detrend)},
      {"remove-external", s.remove_external ? "true" : "false"},
      {"navigation", name_of(s.navigation)},
      {"noise", name_of(s.noise)},
      {"prior", name_of(s.prior)},
      {"zero-charge", s.zero_charge ? "true" : "false"},
      {"first-stage", fmt::format("{}", s.first_stage_factor)},
      {"precision", name_of(s.precision)},
      {"tolerance", fmt::format("{}", s.tolerance)}};
  if (s.lattice) {
    options["lattice"] = name_of(*s.lattice);
  }
  if (s.depth) {
    options["depth"] = fmt::format("{}", *s.depth);
  }
  if (s.map_region) {
    options["map-region"] = format_region(*s.map_region);
  }
  if (s.region) {
    options["region"] = format_region(*s.region);
  }
  return options;
}

}  // namespace crustmag
