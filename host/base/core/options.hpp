#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "core/error.hpp"
#include "core/text.hpp"

namespace crustmag {

/// Options as users write them, by long name without the dashes. A flag's value is "true".
/// The command line, Python, the explorer and model files all speak this one form.
using Options = std::map<std::string, std::string>;

/// What a front end needs to offer an option.
struct OptionHelp {
  std::string name;
  std::string value;  ///< Such as "KM"; empty for a flag.
  std::string text;
  bool may_be_on = false;  ///< A flag that some defaults turn on, so that "false" says something.
};

template <class Target>
struct Option {
  OptionHelp help;
  std::function<void(Target&, std::string_view name, std::string_view text)> set;
};

/// Every option of one struct, in the order in which they apply.
template <class Target>
using OptionTable = std::vector<Option<Target>>;

/// Applies those of `options` that the table knows.
template <class Target>
void apply_options(const OptionTable<Target>& table, const Options& options, Target& target) {
  for (const auto& option : table) {
    if (const auto given = options.find(option.help.name); given != options.end()) {
      option.set(target, given->first, given->second);
    }
  }
}

template <class Target>
std::vector<OptionHelp> help_of(const OptionTable<Target>& table) {
  std::vector<OptionHelp> help;
  help.reserve(table.size());
  for (const auto& option : table) {
    help.push_back(option.help);
  }
  return help;
}

inline bool parse_flag(std::string_view option, std::string_view text) {
  constexpr std::array<std::string_view, 2> kValues{"false", "true"};
  return parse_choice(option, text, kValues) == 1;
}

// Setters for the usual kinds of option, given the member that holds the value.

template <class Target, class Member>
auto sets_number(Member Target::*member, double low, double high) {
  return [=](Target& target, std::string_view name, std::string_view text) {
    target.*member = parse_number(name, text, low, high);
  };
}

template <class Target, class Member>
auto sets_integer(Member Target::*member, Index low, Index high) {
  return [=](Target& target, std::string_view name, std::string_view text) {
    target.*member = parse_integer(name, text, low, high);
  };
}

template <class Target>
auto sets_flag(bool Target::*member) {
  return [=](Target& target, std::string_view name, std::string_view text) {
    target.*member = parse_flag(name, text);
  };
}

template <class Target, class Member, class Parser>
auto sets_parsed(Member Target::*member, Parser parse) {
  return [=](Target& target, std::string_view name, std::string_view text) {
    target.*member = parse(name, text);
  };
}

template <class Target, class Enum>
auto sets_choice(Enum Target::*member) {
  return sets_parsed(member, parse_enum<Enum>);
}

/// "a|b|c" for an enumeration's help.
template <class Enum>
std::string choices_of() {
  return joined(std::vector<std::string>(kNames<Enum>.begin(), kNames<Enum>.end()), "|");
}

}  // namespace crustmag
