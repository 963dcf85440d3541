#include "storing/command_line.hpp"

#include <algorithm>

#include "core/file_names.hpp"
#include "published/main_field.hpp"
#include "storing/any_model.hpp"
#include "storing/ground_options.hpp"

namespace crustmag {

std::vector<OptionHelp> reading_options() {
  std::vector<OptionHelp> help = help_of(selection_options());
  std::ranges::copy(help_of(table_options()), std::back_inserter(help));
  std::ranges::copy(subtraction_options(), std::back_inserter(help));
  return help;
}

std::vector<OptionHelp> inversion_options() {
  std::vector<OptionHelp> help = help_of(settings_options());
  std::ranges::copy(reading_options(), std::back_inserter(help));
  std::ranges::copy(station_options(), std::back_inserter(help));
  return help;
}

std::vector<OptionHelp> select_options() {
  std::vector<OptionHelp> help = reading_options();
  help.push_back(
      {"components", "east,north,up", "The components that rows must have (default all)"});
  return help;
}

Options options_among(Options options, std::span<const OptionHelp> list) {
  std::erase_if(options, [&](const auto& entry) {
    return std::ranges::find(list, entry.first, &OptionHelp::name) == list.end();
  });
  return options;
}

void check_known(const Options& options, std::initializer_list<std::span<const OptionHelp>> known) {
  std::vector<std::string> names;
  for (const auto list : known) {
    std::ranges::transform(list, std::back_inserter(names), &OptionHelp::name);
  }
  for (const auto& [name, value] : options) {
    if (std::ranges::find(names, name) == names.end()) {
      refuse("there is no option \"{}\" here; choose from {}", excerpt(name), joined(names, ", "));
    }
  }
}

std::string invert_command(std::span<const std::string> inputs, const Options& options) {
  std::string command = "crustmag invert";
  std::string output = "model.nc";
  const auto word = [&](const std::string& text) {
    output = std::filesystem::path(text).filename() == output ? "new_" + output : output;
    return shell_name(name_as_bytes(text));
  };
  for (const std::string& input : inputs) {
    // The parser takes "-x" for an option, "[a,b]" for a list and "++" for the command's end.
    command += " " + word(input.find_first_of("-[+") == 0 ? "./" + input : input);
  }
  for (const OptionHelp& option : inversion_options()) {
    const auto given = options.find(option.name);
    if (given == options.end()) {
      continue;
    }
    if (option.value.empty()) {
      const std::string off = option.may_be_on ? " --no-" + option.name : "";
      command += lower_case(given->second) == "true" ? " --" + option.name : off;
      continue;
    }
    for (const std::string& value : names_in(name_as_bytes(given->second))) {
      command +=
          fmt::format(" --{}{}{}", option.name, value.starts_with('-') ? '=' : ' ', word(value));
    }
  }
  return command + " -o " + output;
}

std::string invert_command(const Model& model) {
  std::vector<std::string> inputs;
  std::ranges::transform(model.survey.inputs, std::back_inserter(inputs), &Input::name);
  return invert_command(inputs, model.options);
}

std::vector<OptionHelp> frame_options() {
  const std::vector<OptionHelp> tables = help_of(table_options());
  return {kMainFieldOption, *std::ranges::find(tables, "geodetic", &OptionHelp::name)};
}

}  // namespace crustmag
