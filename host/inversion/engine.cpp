#include "inversion/engine.hpp"

#include "backend/machine.hpp"

namespace crustmag {

const OptionTable<EngineRequest>& engine_options() {
  using R = EngineRequest;
  static const OptionTable<R> table{
      {{"backend", choices_of<BackendChoice>(),
        "Where to compute (default auto: a GPU if the job repays starting it)"},
       sets_choice(&R::backend)},
      {{"threads", "N", "CPU threads (default: all)"}, sets_integer(&R::threads, 1, 1024)},
      {{"memory", "SIZE", "The most memory to use, such as 4G (default: what is free)"},
       sets_parsed(&R::memory, parse_bytes)},
  };
  return table;
}

EngineRequest use_engine_options(const Options& options) {
  EngineRequest request;
  apply_options(engine_options(), options, request);
  set_threads(static_cast<int>(request.threads));
  return request;
}

Engine::Engine(const Options& options, double operations, int device, const Monitor& monitor)
    : backend(make_backend(use_engine_options(options).backend, operations, device, monitor)),
      context(*backend, monitor) {
  context.memory_limit = use_engine_options(options).memory;
}

}  // namespace crustmag
