#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>

#include "device_memory.hpp"

namespace cuda_double {

/// Whether a matrix has a legal leading dimension and lies wholly in device memory.
template <class T>
bool is_matrix(const T* data, std::int64_t rows, std::int64_t cols, std::int64_t stride) {
  return rows >= 0 && cols >= 0 && stride >= std::max<std::int64_t>(rows, 1) &&
         (rows * cols == 0 || on_device(data, sizeof(T) * ((cols - 1) * stride + rows)));
}

/// Scalars are in the default pointer mode: on the host.
inline bool on_host(std::initializer_list<const void*> pointers) {
  return std::ranges::none_of(
      pointers, [](const void* pointer) { return pointer == nullptr || on_device(pointer, 1); });
}

/// Queues a library's work on its handle's stream, which must have been set.
inline bool queue(bool valid, cudaStream_t stream, const std::function<void()>& work) {
  if (valid && stream != nullptr) {
    defer(stream, [work] {
      const Access access;
      work();
    });
  }
  return valid && stream != nullptr;
}

inline int small(std::int64_t size) {
  return static_cast<int>(size);
}

}  // namespace cuda_double
