#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <csignal>
#include <nlohmann/json.hpp>
#include <thread>

#include "cli/command.hpp"
#include "cli/terminal.hpp"
#include "core/version.hpp"
#include "storing/settings_file.hpp"

namespace crustmag {
namespace {

constexpr int kFailure = 1;
constexpr int kWrongUse = 2;

/// Options that name a file to write.
constexpr std::array kOutputs{"output", "plot", "truth", "sources", "settings", "table"};

/// What may follow a flag and "=": off and on, in turn.
constexpr auto kFlagValues =
    std::to_array<std::string_view>({"false", "true", "0", "1", "no", "yes", "off", "on"});

/// What the command line says of settings files.
struct Overrides {
  std::vector<std::string> files;
  std::vector<std::string> dropped;  ///< Options of theirs that are not to apply.
};

/// The name that undoes an option.
std::string opposite_of(const std::string& name) {
  return name.starts_with("no-") ? name.substr(3) : "no-" + name;
}

void add_option(CLI::App& app, const OptionHelp& help, const std::string& group, Invocation& call) {
  const std::string name = (help.name == "output" ? "-o,--" : "--") + help.name;
  CLI::Option* option = nullptr;
  if (help.value.ends_with("FILE...")) {
    option = app.add_option(name, call.tracks, help.text)->type_name("FILE");
  } else if (help.value.empty()) {
    option =
        app.add_flag(name)->description(help.text)->each([&call, help](const std::string& text) {
          const bool on = parse_choice(help.name, text, kFlagValues) % 2 == 1;
          add_value(call.options, help, on ? "true" : "false");
        });
  } else {
    option =
        app.add_option(name)
            ->description(help.text)
            ->type_name(help.value)
            ->take_all()
            ->each([&call, help](const std::string& text) { add_value(call.options, help, text); });
  }
  option->group(group);
}

/// The command's own options, among those that every command has.
decltype(Command::option_groups) all_groups(const Command& command) {
  std::vector<OptionHelp> common{
      {"json", "", "Print one JSON object instead of a summary"},
      {"quiet", "", "Print nothing but errors, and what --json asks for"}};
  if (!command.output.empty()) {
    common.insert(common.begin(), {"output", "FILE", command.output});
  }
  auto groups = command.option_groups;
  groups.emplace(groups.begin(), "Options", std::move(common));
  if (command.heavy) {
    groups.emplace_back("Machine", help_of(engine_options()));
  }
  return groups;
}

void add_command(CLI::App& program, const Command& command, std::span<char*> words,
                 Invocation& call, Overrides& overrides) {
  CLI::App& app = *program.add_subcommand(command.name, command.purpose);
  if (words.empty() || command.name != words[0]) {
    return;  // Declaring every command's options would take longer than reading a survey.
  }
  app.footer("Example:\n  " + command.example);
  if (command.most_operands != 0) {
    app.add_option("operands", call.files, command.operands)->type_name("");
  }
  app.add_option("--config")
      ->description(
          "Take options from this TOML file; those given here override it, and --no-NAME "
          "drops one")
      ->type_name("FILE")
      ->take_all()
      ->each([&overrides](const std::string& path) { overrides.files.push_back(path); });
  for (const auto& [group, options] : all_groups(command)) {
    for (const OptionHelp& option : options) {
      add_option(app, option, group, call);
      const std::string opposite = "--" + opposite_of(option.name);
      if (std::ranges::find(words, opposite, [](char* word) { return std::string(word); }) !=
          words.end()) {
        app.add_flag_callback(
               opposite, [&overrides, name = option.name] { overrides.dropped.push_back(name); })
            ->group("");
      }
    }
  }
}

void apply_config(const Command& command, const Overrides& overrides, Invocation& call,
                  const Monitor& monitor) {
  std::vector<OptionHelp> known;
  for (const auto& [group, options] : all_groups(command)) {
    known.insert(known.end(), options.begin(), options.end());
  }
  SettingsFile settings = read_settings(overrides.files, command.name, known, monitor);
  for (const std::string& name : overrides.dropped) {
    const OptionHelp& option = *std::ranges::find(known, name, &OptionHelp::name);
    const bool of_files = option.value.ends_with("FILE...");
    if (option.value.empty()) {
      add_value(call.options, option, "false");
    } else if (of_files ? !call.tracks.empty() : call.options.contains(name)) {
      refuse("--{} and --{} are both given; keep one", name, opposite_of(name));
    } else if ((of_files ? std::exchange(settings.tracks, {}).size()
                         : settings.options.erase(name)) == 0) {
      monitor.warn(
          fmt::format("--{} has no effect, as no --config file sets {}", opposite_of(name), name));
    }
  }

  if (call.files.empty()) {
    call.files = std::move(settings.files);
  }
  if (call.tracks.empty()) {
    call.tracks = std::move(settings.tracks);
  }
  call.options = over_settings(std::move(call.options), std::move(settings.options));
  for (const OptionHelp& option : known) {
    if (option.value.empty() && !call.flag(option.name) && !option.may_be_on) {
      call.options.erase(option.name);
    }
  }
}

/// For tools that are generated from the tables, such as Python's typed options.
Json options_as_json(std::span<const Command> commands) {
  Json listing;
  for (const Command& command : commands) {
    listing[command.name] = Json::array();
    for (const auto& [group, options] : all_groups(command)) {
      for (const OptionHelp& option : group == "Options" ? std::vector<OptionHelp>() : options) {
        listing[command.name].push_back({{"group", group},
                                         {"name", option.name},
                                         {"value", option.value},
                                         {"text", option.text}});
      }
    }
  }
  return listing;
}

void check_use(const Command& command, const Invocation& call) {
  const auto count = static_cast<int>(call.files.size());
  if (count < command.least_operands ||
      (command.most_operands >= 0 && count > command.most_operands)) {
    refuse("{} takes {}, and {} were given; for example:\n  {}", command.name, command.operands,
           count, command.example);
  }
  for (const std::string_view one : kOutputs) {
    for (const std::string_view other : kOutputs) {
      const std::string path = call.text(std::string(one));
      if (one < other && !path.empty() && !path.starts_with("/dev/") &&
          path == call.text(std::string(other))) {
        refuse("--{} and --{} both name {}; give each its own file", one, other, printable(path));
      }
    }
  }
  if (!command.output.empty() && command.needs_output && !call.options.contains("output")) {
    refuse("{} needs -o, the file to write; for example:\n  {}", command.name, command.example);
  }
}

void run_command(const Command& command, const Overrides& overrides, Invocation& call) {
  // A settings file may ask for quiet, so what it gives cause to say waits.
  std::vector<std::string> warnings;
  apply_config(command, overrides, call,
               {{}, [&](const std::string& message) { warnings.push_back(message); }, {}});
  if (!call.flag("quiet") && call.cluster.leader) {
    call.monitor = terminal_monitor();
  }
  std::ranges::for_each(warnings, [&](const std::string& text) { call.monitor.warn(text); });
  check_use(command, call);
  use_engine_options(call.options);
  warn_of_idle_options(command.name, call);

  Json report = command.run(call);
  clear_progress();
  if (!call.cluster.leader || !command.describe) {
    return;
  }
  report["written"] = Json::array();
  for (const char* name : kOutputs) {
    if (call.options.contains(name)) {
      report["written"].push_back(call.text(name));
    }
  }
  if (call.flag("json")) {
    fmt::print("{}\n", to_text(report));
  } else if (!call.flag("quiet")) {
    fmt::print("{}", command.describe(report));
  }
  if (std::fflush(stdout) != 0) {
    fail("cannot write to standard output");
  }
  if (!report.value("passed", true)) {
    fail("some checks failed; put the whole output of this command in a bug report");
  }
}

/// Where all the processes of a cluster fail alike, the leader speaks first and ends the others.
int complain(const Cluster& cluster, std::string_view message, int status) {
  if (!cluster.leader) {
    std::this_thread::sleep_for(std::chrono::seconds(2));
  }
  clear_progress();
  fmt::print(stderr, "crustmag: error: {}\n", message);
  return status;
}

}  // namespace

int run_program(int argc, char** argv, const Cluster& cluster) {
  std::signal(SIGXFSZ, SIG_IGN);  // So that a write past a quota fails, and is cleaned up.
  Invocation call;
  call.cluster = cluster;
  Overrides overrides;
  std::vector<Command> commands = inversion_commands();
  std::ranges::move(resolution_commands(), std::back_inserter(commands));
  std::ranges::move(model_commands(), std::back_inserter(commands));
  std::ranges::move(survey_commands(), std::back_inserter(commands));
  commands.push_back(check_command());

  CLI::App program(
      "Maps of a planet's crustal magnetic field from magnetometer passes.\nAngles are degrees, "
      "lengths km and fields nT.",
      "crustmag");
  program.set_version_flag("--version", std::string("crustmag ") + kVersion);
  const CLI::Option* const listing =
      program.add_flag("--list-options")->description("Print every command's options as JSON");
  program.require_subcommand(0, 1);
  program.get_formatter()->column_width(34);
  program.footer(
      "Example:\n  crustmag invert example:low example:high -o model.nc\n  crustmag map model.nc "
      "--altitude 20 -o map.png");

  try {
    for (const Command& command : commands) {
      add_command(program, command, std::span(argv, argc).subspan(std::min(argc, 1)), call,
                  overrides);
    }
    program.parse(argc, argv);
    if (listing->count() > 0) {
      fmt::print("{}\n", to_text(options_as_json(commands)));
      return 0;
    }
    if (program.get_subcommands().empty()) {
      refuse("no command is given; crustmag --help lists them");
    }
    run_command(
        *std::ranges::find(commands, program.get_subcommands().front()->get_name(), &Command::name),
        overrides, call);
    return 0;
  } catch (const CLI::Success& done) {
    return cluster.leader ? program.exit(done) : 0;
  } catch (const CLI::ParseError& error) {
    return complain(cluster, printable(error.what()) + "; --help lists what there is", kWrongUse);
  } catch (const InputError& error) {
    return complain(cluster, error.what(), kWrongUse);
  } catch (const std::bad_alloc&) {
    return complain(
        cluster,
        "out of memory; give --memory so that the job is planned to fit, or make it smaller",
        kFailure);
  } catch (const std::exception& error) {
    return complain(cluster, error.what(), kFailure);
  }
}

}  // namespace crustmag
