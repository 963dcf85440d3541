#pragma once

#include <thrust/execution_policy.h>

#include "device_memory.hpp"

namespace crustmag::gpu {

/// Stands in for cuda/policy: Thrust's OpenMP system runs the algorithm, with device memory open.
struct OnStream {
  explicit OnStream(cudaStream_t stream) { cuda_double::drain(stream); }

  static auto policy() { return thrust::device; }

  cuda_double::Access access;
};

}  // namespace crustmag::gpu
