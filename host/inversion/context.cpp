#include "inversion/context.hpp"

#include "core/text.hpp"

namespace crustmag {

void Context::require_memory(double bytes, const std::string& purpose, const char* advice) {
  const BackendFacts facts = backend.facts();
  const double total = bytes + (facts.shares_host_memory ? memory_held : 0);
  if (bytes > memory_free()) {
    const bool users = memory_limit < total;
    refuse("{} needs {} of memory, and {} {}; {}{}", purpose, format_bytes(total),
           users ? "--memory allows" : "this machine has",
           format_bytes(users ? memory_limit : facts.memory), users ? "raise --memory, " : "",
           advice);
  }
  memory_planned = std::max(memory_planned, total);
}

}  // namespace crustmag
