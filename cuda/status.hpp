#pragma once

#include <cublas_v2.h>
#include <cuda_runtime_api.h>
#include <cusolverDn.h>

#include <limits>
#include <stdexcept>
#include <string>

#include "core/portable.hpp"

// Turns the libraries' status codes into exceptions.
namespace crustmag::gpu {

[[noreturn]] inline void raise(const char* call, const std::string& cause) {
  throw std::runtime_error(std::string("CUDA back end: ") + call + ": " + cause +
                           "; try a lower --memory, or --backend cpu");
}

inline void check(cudaError_t status, const char* call) {
  if (status != cudaSuccess) {
    raise(call, cudaGetErrorString(status));
  }
}

inline void check(cublasStatus_t status, const char* call) {
  if (status != CUBLAS_STATUS_SUCCESS) {
    raise(call, "cuBLAS status " + std::to_string(status));
  }
}

inline void check(cusolverStatus_t status, const char* call) {
  if (status != CUSOLVER_STATUS_SUCCESS) {
    raise(call, "cuSOLVER status " + std::to_string(status));
  }
}

/// A size for the calls that have no 64-bit form.
inline int narrow(Index size, const char* call) {
  if (size > std::numeric_limits<int>::max()) {
    raise(call, "the matrix is too large for its 32-bit sizes");
  }
  return static_cast<int>(size);
}

}  // namespace crustmag::gpu
