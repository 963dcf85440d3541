#pragma once

#include <optional>
#include <string>
#include <string_view>

// A time is seconds since 1970-01-01 00:00 UTC, with every day 86400 s long.
namespace crustmag {

/// Midnight at the start of a calendar day, if there is such a day.
std::optional<double> utc_day(int year, int month, int day);

/// Reads yyyy-mm-dd, alone or with Thh:mm[:ss[.s]][Z].
std::optional<double> parse_iso_time(std::string_view text);

/// ISO 8601, to the millisecond or, where that would round, the microsecond.
std::string format_iso_time(double time);

}  // namespace crustmag
