#pragma once

#include <deque>
#include <initializer_list>
#include <memory>
#include <type_traits>

#include "core/view.hpp"
#include "status.hpp"

namespace crustmag::gpu {

/// Owns a library handle.
template <class Handle, auto kDestroy>
class Owned {
 public:
  Owned() = default;
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() {
    if (handle_ != nullptr) {
      kDestroy(handle_);
    }
  }

  Handle* receive() { return &handle_; }
  operator Handle() const { return handle_; }

 private:
  Handle handle_ = nullptr;
};

/// Uninitialised device memory, allocated and freed in the order of a stream.
template <class T>
class Buffer {
 public:
  Buffer(Index count, cudaStream_t stream) : stream_(stream) {
    check(cudaMallocAsync(&data_, sizeof(T) * (count > 0 ? count : 1), stream), "allocating");
  }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { cudaFreeAsync(data_, stream_); }

  T* get() const { return static_cast<T*>(data_); }

 private:
  void* data_ = nullptr;
  cudaStream_t stream_;
};

/// One GPU with two streams. Everything runs on the main one except Gram products, which run on
/// the side one while the main one generates the next block.
class Device {
 public:
  explicit Device(int number);
  ~Device();

  /// The main stream, made to wait for any Gram product that touches these views.
  cudaStream_t stream(std::initializer_list<View> views = {});
  cublasHandle_t blas(std::initializer_list<View> views);
  cusolverDnHandle_t solver(std::initializer_list<View> views);
  cusolverDnParams_t parameters() const { return parameters_; }

  /// Adds op(a) op(a)' to the lower triangle of c, on the side stream.
  void gram_aside(View a, cublasOperation_t op, View c);

  void finish();

 private:
  using Event = Owned<cudaEvent_t, cudaEventDestroy>;

  struct Product {
    View factor;
    View sum;
    Event done;
  };

  int number_;
  Owned<cudaStream_t, cudaStreamDestroy> main_;
  Owned<cudaStream_t, cudaStreamDestroy> side_;
  Owned<cublasHandle_t, cublasDestroy> main_blas_;
  Owned<cublasHandle_t, cublasDestroy> side_blas_;
  Owned<cusolverDnHandle_t, cusolverDnDestroy> solver_;
  Owned<cusolverDnParams_t, cusolverDnDestroyParams> parameters_;
  Event generated_;
  std::deque<Product> running_;  // Oldest first.
};

}  // namespace crustmag::gpu
