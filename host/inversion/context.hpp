#pragma once

#include "backend/backend.hpp"
#include "core/monitor.hpp"

namespace crustmag {

/// What heavy work runs on, and what it reports to.
struct Context {
  Backend& backend;
  Monitor monitor;
  double memory_limit = kInfinity;  ///< Bytes that the user allows.
  double memory_held = 0;           ///< Host bytes taken by the program and the data.
  double memory_planned = 0;        ///< The most that any plan has asked for.
  StageTimes times;

  explicit Context(Backend& on, Monitor reporting = {})
      : backend(on), monitor(std::move(reporting)) {}

  /// Bytes left for the back end's matrices.
  double memory_free() const {
    const BackendFacts facts = backend.facts();
    return std::min(facts.memory, memory_limit - (facts.shares_host_memory ? memory_held : 0));
  }

  /// Refuses a step that needs more than that, before anything is allocated for it.
  void require_memory(double bytes, const std::string& purpose, const char* advice);
};

/// Swaps in another monitor for as long as it lives.
class MonitorScope {
 public:
  MonitorScope(Context& context, Monitor monitor)
      : context_(context), saved_(std::exchange(context.monitor, std::move(monitor))) {}
  MonitorScope(const MonitorScope&) = delete;
  MonitorScope& operator=(const MonitorScope&) = delete;
  ~MonitorScope() { context_.monitor = std::move(saved_); }

 private:
  Context& context_;
  Monitor saved_;
};

/// Bytes in a matrix of doubles.
inline double matrix_bytes(Index rows, Index cols) {
  return 8.0 * static_cast<double>(rows + 8) * static_cast<double>(cols);
}

}  // namespace crustmag
