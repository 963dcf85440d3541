#pragma once

#include "backend/choice.hpp"
#include "core/options.hpp"
#include "inversion/context.hpp"

namespace crustmag {

struct EngineRequest {
  BackendChoice backend = BackendChoice::automatic;
  Index threads = 0;
  double memory = kInfinity;
};

const OptionTable<EngineRequest>& engine_options();

/// Applies --threads to the calling thread, and returns the rest.
EngineRequest use_engine_options(const Options& options);

/// A back end and its context, as the options ask, for a job of about so many operations.
struct Engine {
  Engine(const Options& options, double operations, int device, const Monitor& monitor);

  std::unique_ptr<Backend> backend;
  Context context;
};

}  // namespace crustmag
