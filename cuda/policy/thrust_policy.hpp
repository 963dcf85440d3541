#pragma once

#include <cuda_runtime_api.h>
#include <thrust/system/cuda/execution_policy.h>

namespace crustmag::gpu {

/// Runs Thrust algorithms on a stream without waiting for them. The test double has its own.
struct OnStream {
  cudaStream_t stream;

  auto policy() const { return thrust::cuda::par_nosync.on(stream); }
};

}  // namespace crustmag::gpu
