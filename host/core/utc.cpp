#include "core/utc.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cmath>

#include "core/text.hpp"
#include "core/units.hpp"

namespace crustmag {
namespace {

/// The digits at a place, or -1.
int digits(std::string_view text, std::size_t first, std::size_t count) {
  int value = 0;
  for (const char c : text.substr(first, count)) {
    if (c < '0' || c > '9') {
      return -1;
    }
    value = 10 * value + (c - '0');
  }
  return value;
}

}  // namespace

std::optional<double> utc_day(int year, int month, int day) {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) {
    return std::nullopt;
  }
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) {
    return std::nullopt;
  }
  return kSecondsPerDay *
         static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
}

std::optional<double> parse_iso_time(std::string_view text) {
  if (text.ends_with('Z')) {
    text.remove_suffix(1);
  }
  if (text.size() < 10 || text[4] != '-' || text[7] != '-') {
    return std::nullopt;
  }
  const auto day = utc_day(digits(text, 0, 4), digits(text, 5, 2), digits(text, 8, 2));
  if (!day || text.size() == 10) {
    return day;
  }
  if (text.size() < 16 || (text[10] != 'T' && text[10] != ' ') || text[13] != ':') {
    return std::nullopt;
  }

  const int hour = digits(text, 11, 2);
  const int minute = digits(text, 14, 2);
  std::optional<double> second = 0;
  if (text.size() > 16) {
    second = text[16] == ':' ? to_number(text.substr(17)) : std::nullopt;
  }
  if (hour < 0 || hour > 23 || minute < 0 || minute > 59 || !second ||
      !(*second >= 0 && *second < 61)) {
    return std::nullopt;
  }
  return *day + 3600 * hour + 60 * minute + *second;
}

std::string format_iso_time(double time) {
  using namespace std::chrono;
  const sys_time<microseconds> instant{microseconds(std::llround(time * 1e6))};
  const sys_days midnight = floor<days>(instant);
  const year_month_day date(midnight);
  const hh_mm_ss clock(instant - midnight);
  const auto micro = clock.subseconds().count();

  return fmt::format(
      "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{}Z", static_cast<int>(date.year()),
      static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()), clock.hours().count(),
      clock.minutes().count(), clock.seconds().count(),
      micro % 1000 == 0 ? fmt::format("{:03}", micro / 1000) : fmt::format("{:06}", micro));
}

}  // namespace crustmag
