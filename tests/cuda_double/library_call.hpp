#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>

#include "controls.hpp"
#include "device_memory.hpp"
#include "streams.hpp"

namespace cuda_double {

/// Whether a matrix has a legal leading dimension and lies wholly in device memory.
template <class T>
bool is_matrix(const T* data, std::int64_t rows, std::int64_t cols, std::int64_t stride) {
  return rows >= 0 && cols >= 0 && stride >= std::max<std::int64_t>(rows, 1) &&
         (rows * cols == 0 || on_device(data, sizeof(T) * ((cols - 1) * stride + rows)));
}

/// For the matrices of a batched call, whose addresses are known only when it runs. The host may
/// have given their blocks back by then.
inline void require_matrix(const double* data, std::int64_t rows, std::int64_t cols,
                           std::int64_t stride) {
  if (stride < rows || data == nullptr || on_host(data) ||
      on_host(data + (cols - 1) * stride + rows - 1)) {
    std::fputs("a batched call was given a matrix that is not in device memory\n", stderr);
    std::abort();
  }
}

/// Queues a library's work on its handle's stream, which must have been set.
inline bool queue(bool valid, cudaStream_t stream, std::int64_t operations,
                  const std::function<void()>& work) {
  if (!valid || stream == nullptr) {
    return false;
  }
  const auto held = lock();
  ++counts().library_calls;
  counts().library_operations += static_cast<double>(operations);
  defer(stream, work);
  return true;
}

inline int small(std::int64_t size) {
  return static_cast<int>(size);
}

}  // namespace cuda_double
