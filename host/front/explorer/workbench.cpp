#include "explorer/workbench.hpp"

#include <unistd.h>

#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "explorer/views.hpp"
#include "invert/forecast.hpp"
#include "maps/regional_model.hpp"
#include "maps/stations.hpp"
#include "plot/model_figures.hpp"
#include "plot/resolution_figures.hpp"
#include "sources/placement.hpp"
#include "storing/any_model.hpp"
#include "storing/command_line.hpp"
#include "storing/model_file.hpp"

namespace crustmag {
namespace {

/// All that a request may change. None of these names a file to open.
constexpr auto kAdjustable = std::to_array<std::string_view>(
    {"method", "depth", "spacing", "trend", "drop-pass", "drop-file"});

/// A request may ask for this much work, or for a few times what the user started with.
constexpr double kMostOperations = 1e13;
constexpr Index kMostAddedPasses = 1000;
constexpr std::size_t kLongestTabName = 64;

/// So many models are kept, so that a reload or a link need not fit again.
constexpr std::size_t kRecentFits = 8;

std::vector<std::string> or_example(const std::vector<std::string>& files) {
  return files.empty() ? std::vector<std::string>{"example:low", "example:middle", "example:high"}
                       : files;
}

Options with_example_defaults(const std::vector<std::string>& files, Options options) {
  if (files.empty()) {
    options.merge(Options{{"method", "toyoshima"},
                          {"radius", "1738"},
                          {"region", "297/307/1/15"},
                          {"drop-file", "example:middle"}});
  }
  return options;
}

/// Dropped passes stay in the survey, to be switched on again. `start` learns the body that
/// the data name.
Survey read_everything(const std::vector<std::string>& files, Options& start,
                       const Monitor& monitor) {
  parse_settings(start);
  Options options = start;
  options.erase("drop-pass");
  options.erase("drop-file");
  SurveyReport data = read_data(as_sources(files), options, monitor);
  start.merge(data.options);
  return std::move(data.survey);
}

/// The named members of a request, as options. Null and empty ones are left out.
Options options_in(const Json& object, std::span<const std::string_view> names) {
  Options options;
  for (const std::string_view name : names) {
    const auto value = object.find(name);
    if (value != object.end() && value->is_structured()) {
      refuse("\"{}\" must be a number or text", name);
    }
    if (value != object.end() && !value->is_null() && *value != "") {
      options[std::string(name)] = value->is_string() ? value->get<std::string>() : value->dump();
    }
  }
  return options;
}

std::string text_in(const Json& request, std::string_view name, const std::string& otherwise) {
  const Options given = options_in(request, {&name, 1});
  return given.empty() ? otherwise : given.begin()->second;
}

bool flag_in(const Json& request, std::string_view name) {
  return parse_flag(name, text_in(request, name, "false"));
}

std::string tab_name(const Json& request) {
  std::string tab = text_in(request, "tab", "");
  if (tab.size() > kLongestTabName) {
    refuse("\"tab\" is over {} characters long", kLongestTabName);
  }
  return tab;
}

/// The options that drop passes, or all but those.
Options drops_in(Options options, bool wanted = true) {
  std::erase_if(options,
                [&](const auto& entry) { return entry.first.starts_with("drop-") != wanted; });
  return options;
}

FigureRequest figure_request(const Json& request) {
  constexpr auto kNamed = std::to_array<std::string_view>(
      {"altitude", "component", "tracks", "no-contours", "limit", "pass"});
  return parse_figure_request(options_in(request, kNamed));
}

/// The options of `resolve`. The linear test is the default here, because it answers at once.
Options test_options(const Json& request) {
  std::vector<std::string_view> names{"region"};
  for (const auto& option : resolution_options()) {
    names.push_back(option.help.name);
  }
  Options options = options_in(request, names);
  options.try_emplace("test", "linear");
  return options;
}

bool names_a_pattern(const Json& request) {
  return !options_in(request, std::to_array<std::string_view>(
                                  {"cells", "checkerboard", "spike", "anomalies"}))
              .empty();
}

/// netCDF writes only to files.
std::string model_bytes(const Model& model) {
  std::string folder = (std::filesystem::temp_directory_path() / "crustmag-XXXXXX").string();
  if (mkdtemp(folder.data()) == nullptr) {
    fail("cannot make a temporary folder for the model");
  }
  const std::unique_ptr<std::string, void (*)(std::string*)> cleaner(
      &folder, [](std::string* path) {
        std::error_code ignored;
        std::filesystem::remove_all(*path, ignored);
      });
  save_model(folder + "/model.nc", model);
  std::ostringstream bytes;
  bytes << std::ifstream(folder + "/model.nc", std::ios::binary).rdbuf();
  return bytes.str();
}

}  // namespace

Workbench::Workbench(const std::vector<std::string>& files, Options options, Options machine,
                     const Monitor& monitor)
    : machine_(std::move(machine)),
      engine_(machine_, kInfinity, 0, monitor),
      files_(or_example(files)),
      start_(with_example_defaults(files, std::move(options))),
      survey_(read_everything(files_, start_, monitor)),
      most_operations_(std::max(kMostOperations, 4 * inversion_operations(survey_, start_))) {
  check_size(reselect(survey_, drops_in(start_)).survey, start_);
}

Workbench::Workbench(Model model, const std::optional<Region>& region, Options machine,
                     const Monitor& monitor)
    : machine_(std::move(machine)), engine_(machine_, kInfinity, 0, monitor) {
  if (region && !model.is_large()) {
    refuse("--region takes part of a large model, and this one opens whole; leave it out");
  }
  if (!region && model.is_large()) {
    refuse("this model is too large to explore whole; give a --region within {}",
           format_region(model.region(), 5));
  }
  LiveModel whole(engine_, std::move(model));
  std::optional<LiveModel> part;
  const auto own = std::make_shared<const Model>(
      std::move(one_system(whole, region, part, "the explorer").model()));

  std::ranges::transform(own->survey.inputs, std::back_inserter(files_), &Input::name);
  start_ = drops_in(own->options, false);
  start_["method"] = name_of(own->settings.method);
  dropped_ = drops_in(own->options);
  survey_ = own->survey;
  most_operations_ = std::max(kMostOperations, 4 * inversion_operations(survey_, own->options));
  saved_fit_ = {start_, own};
}

Json Workbench::survey() const {
  const Selection selection = parse_selection(start_);
  const Survey kept = reselect(survey_, drops_in(start_)).survey;
  Json passes = tracks_view(survey_, selection.body);
  for (Json& pass : passes) {
    pass["on"] = std::ranges::find(kept.passes, pass["name"].get<std::string>(), &Pass::name) !=
                 kept.passes.end();
  }
  return {{"body", title_of(selection.body.planet)},
          {"radius_km", selection.body.radius},
          {"strength_nT", ResolutionRequest().strength_on(selection.body)},
          {"device", engine_.backend.facts().device},
          {"options", start_},
          {"passes", passes},
          {"colours", colour_tables()}};
}

Ticket Workbench::announce(const Json& request, bool supersedes) {
  return tabs_.ticket_for(tab_name(request),
                          parse_integer("slot", text_in(request, "slot", "0"), 0, 1), supersedes);
}

void Workbench::close(const Json& request) {
  tabs_.close(tab_name(request));
}

void Workbench::abandon() {
  abandoned_ = true;
}

Json Workbench::progress(const std::string& tab) const {
  const std::lock_guard lock(progress_mutex_);
  if (!tab.empty() && tab != working_for_) {
    return {{"stage", "waiting for another tab"}, {"fraction", 0}};
  }
  return {{"stage", stage_}, {"fraction", fraction_}};
}

Slot& Workbench::begin(const Ticket& ticket) {
  use_engine_options(machine_);
  for (const std::shared_ptr<Slot>& slot : tabs_.take_forgotten()) {
    slot->session.reset();
  }
  for (const std::shared_ptr<Slot>& slot : tabs_.idle()) {
    if (slot != ticket.slot) {
      slot->session.reset();
    }
  }

  warnings_.clear();
  engine_.monitor = {[this, tab = ticket.tab](std::string_view stage, double fraction) {
                       const std::lock_guard lock(progress_mutex_);
                       working_for_ = tab;
                       stage_ = stage;
                       fraction_ = fraction;
                     },
                     [this](const std::string& message) { warnings_.push_back(message); },
                     [this, ticket] { return abandoned_ || ticket.overtaken(); }};
  engine_.monitor.progress("starting", 0);
  return *ticket.slot;
}

void Workbench::check_size(const Survey& survey, const Options& options) const {
  const Settings settings = settings_for(survey, options);
  const Layout layout = choose_layout(survey, settings);
  const SolverKind solver = solver_for(survey, settings, layout);
  if (solver != settings.solver ||
      fit_operations(solver, survey, settings, layout) > most_operations_) {
    refuse(
        "{:.0f} sources over these data are too many to explore; widen the spacing, or start with "
        "a smaller --region",
        layout.expected_sources());
  }
}

Options Workbench::options_for(const Json& request) const {
  const auto asked = request.find("options");
  if (asked == request.end() || !asked->is_object()) {
    refuse("a fit needs \"options\", an object");
  }
  for (const auto& [name, value] : asked->items()) {
    if (std::ranges::find(kAdjustable, name) == kAdjustable.end()) {
      refuse("\"{}\" cannot be changed from the page; give it to crustmag explore", excerpt(name));
    }
  }

  Options options = start_;
  std::erase_if(options, [&](const auto& entry) { return asked->contains(entry.first); });
  options.merge(options_in(*asked, kAdjustable));
  const auto method_of = [](const Options& of) {
    return of.contains("method") ? of.at("method") : "auto";
  };
  if (method_of(options) != method_of(start_)) {
    options.erase("alpha");  // Its unit belongs to the method.
    options.erase("alphas");
  }
  return options;
}

Json Workbench::fit(Slot& slot, const Json& request) {
  const Options options = options_for(request);
  const auto recent = std::ranges::find(recent_fits_, options, &decltype(saved_fit_)::first);
  const auto& known = recent == recent_fits_.end() ? saved_fit_ : *recent;
  const bool is_known = known.second && known.first == options;
  if (is_known) {
    slot.session.reset();
    slot.model = known.second;
  } else {
    Survey survey = reselect(survey_, drops_in(options)).survey;
    check_size(survey, options);

    // If only the passes have changed, the last alpha is a good guess, which saves the pilot.
    FitHints hints{.more_alphas = true, .alpha = {}};
    if (slot.model && drops_in(slot.options, false) == drops_in(options, false)) {
      hints.alpha = best_of(slot.model->fits.front().curve).alpha;
    }
    Options recorded = options;
    for (const auto& [name, value] : dropped_) {
      recorded[name] = value + (options.contains(name) ? "," + options.at(name) : "");
    }

    LiveModel session = LiveModel::invert(engine_, std::move(survey), recorded, hints);
    slot.model = std::make_shared<const Model>(session.model());
    slot.session.emplace(std::move(session));
    recent_fits_.emplace_front(options, slot.model);
    recent_fits_.resize(std::min(recent_fits_.size(), kRecentFits));
  }
  slot.options = options;
  slot.tested.clear();
  return {{"model", summary_of(*slot.model)}, {"reused", is_known}};
}

LiveModel& Workbench::session_at(Slot& slot, const Json& request) {
  if (!slot.model) {
    refuse("there is no fit yet; ask for one first");
  }
  LiveModel& session = slot.session ? *slot.session : slot.session.emplace(engine_, *slot.model);
  const std::string given = text_in(request, "alpha", "");
  const double best = best_of(slot.model->fits.front().curve).alpha;
  const double own = slot.model->alpha();
  const double alpha = given.empty() ? session.model().alpha()
                                     : parse_number("alpha", given, std::min(best / 100, own),
                                                    std::max(best * 1e4, own));
  if (alpha != session.model().alpha()) {
    try {
      session.solve_at(alpha);
      fit_stations(session);
    } catch (...) {
      slot.session.reset();  // It stands between two alphas.
      throw;
    }
    if (alpha == own) {
      session.model() = *slot.model;  // So that a full test chooses its own damping again.
    }
  }
  return session;
}

Json Workbench::view(Slot& slot, const Json& request) {
  LiveModel& session = session_at(slot, request);
  const Model& model = session.model();
  const FigureRequest wanted = figure_request(request);
  const FieldMap map = make_map(session, wanted.map);
  const bool has_pass = wanted.pass && std::ranges::find(model.survey.passes, *wanted.pass,
                                                         &Pass::name) != model.survey.passes.end();
  Json reply{
      {"alpha", model.alpha()},
      {"abic", model.abic()},
      {"rms_nT", model.rms},
      {"effective_parameters", model.effective_parameters()},
      {"peak_nT", peak_of(map).value},
      {"command", invert_command(files_, model.options)},
      {"map", map_view(map, wanted.component, wanted.limit.value_or(0), !wanted.no_contours)},
      {"pass", pass_view(model, choose_pass(model, has_pass ? wanted.pass : std::nullopt))}};
  if (flag_in(request, "residuals")) {
    reply["residuals"] = residuals_view(model);
  }
  return reply;
}

void Workbench::test(Slot& slot, const Json& request) {
  LiveModel& session = session_at(slot, request);
  const Model& model = session.model();
  Options options = test_options(request);
  const ResolutionRequest wanted = parse_resolution_request(options);
  options["alpha"] = fmt::format("{}", model.alpha());
  if (options == slot.tested) {
    return;
  }

  Index added = 0;
  for (const ImaginedPasses& set : wanted.flight.imagined) {
    added += set.count;
  }
  if (added > kMostAddedPasses) {
    refuse("the explorer adds at most {} passes; use crustmag resolve for more", kMostAddedPasses);
  }
  if (!wanted.flight.keeps_tracks()) {
    check_size(planned_survey(model, wanted.flight), slot.options);
  }

  slot.tested.clear();
  slot.curve.reset();
  slot.resolution.reset();
  if (wanted.cells) {
    slot.curve = resolution_curve(session, wanted, name_of(model.settings.method));
  } else {
    slot.resolution = test_resolution(session, wanted);
  }
  slot.tested = options;
}

Json Workbench::answer(const std::string& action, const Json& request, const Ticket& ticket) {
  Slot& slot = begin(ticket);
  const Stopwatch watch;
  Json reply;
  if (action == "fit") {
    reply = fit(slot, request);
  } else if (action == "curve") {
    reply = {{"sweep", summary_of(full_curve(session_at(slot, request)))}};
  } else if (action == "resolve") {
    test(slot, request);
    reply = slot.curve ? curve_view(*slot.curve) : resolution_view(slot.resolution.value());
  } else {
    reply = view(slot, request);
  }
  reply.update({{"warnings", warnings_}, {"seconds", watch.seconds()}});
  return reply;
}

Download Workbench::download(const Json& request, const Ticket& ticket) {
  constexpr auto kFormats = std::to_array<std::string_view>({"nc", "png", "svg", "pdf"});
  constexpr std::array kTypes{"application/x-netcdf", "image/png", "image/svg+xml",
                              "application/pdf"};
  Slot& slot = begin(ticket);
  LiveModel& session = session_at(slot, request);
  const Index format = parse_choice("format", text_in(request, "format", ""), kFormats);
  if (format == 0) {
    return {kTypes[0], model_bytes(session.model())};
  }
  const auto drawn = [&](const Figure& figure) {
    return Download{kTypes.at(format), render(figure, "." + std::string(kFormats.at(format)))};
  };

  if (!names_a_pattern(request)) {
    const NamedSession named{"", &session};
    return drawn(
        model_figure(flag_in(request, "residuals") ? FigureKind::residuals : FigureKind::map,
                     {&named, 1}, figure_request(request)));
  }
  test(slot, request);
  if (!slot.curve) {
    return drawn(resolution_figure(slot.resolution.value()));
  }
  std::vector<ResolutionCurve> curves;
  if (flag_in(request, "compare")) {
    for (const Index number : {0, 1}) {
      if (const auto& curve = tabs_.ticket_for(ticket.tab, number, false).slot->curve) {
        curves.push_back(*curve);
        curves.back().name = fmt::format("{}, {}", "AB"[number], curve -> name);
      }
    }
  }
  return drawn(curves_figure(curves.empty() ? std::vector{*slot.curve} : curves));
}

}  // namespace crustmag
