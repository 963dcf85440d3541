#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include "core/error.hpp"

namespace crustmag {

/// How long work talks to whoever asked for it. Any hook may be empty; all run on the caller's
/// thread.
struct Monitor {
  std::function<void(std::string_view stage, double fraction)> on_progress;
  std::function<void(const std::string& message)> on_warning;
  std::function<bool()> should_stop;

  /// Throws Cancelled if the caller no longer wants the result.
  void check() const {
    if (should_stop && should_stop()) {
      throw Cancelled();
    }
  }

  void progress(std::string_view stage, double fraction) const {
    check();
    if (on_progress) {
      on_progress(stage, fraction);
    }
  }

  void warn(const std::string& message) const {
    if (on_warning) {
      on_warning(message);
    }
  }

  /// For a step inside a longer job: it can be stopped, and says nothing.
  Monitor silent() const { return {{}, {}, should_stop}; }
};

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// Seconds spent, by the name of the stage.
using StageTimes = std::map<std::string, double>;

/// Adds its own lifetime to one stage.
class StageTimer {
 public:
  StageTimer(StageTimes& times, const char* stage) : total_(times[stage]) {}
  StageTimer(const StageTimer&) = delete;
  StageTimer& operator=(const StageTimer&) = delete;
  ~StageTimer() { total_ += watch_.seconds(); }

 private:
  double& total_;
  Stopwatch watch_;
};

}  // namespace crustmag
