#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>
#include <functional>

// A strict stand-in for a GPU, so that the CUDA sources run in the tests where there is none.
// It shows that they compute the right thing and use the libraries rightly. It says nothing of
// speed, and sees no race within a kernel.
namespace cuda_double {

/// Fresh memory is full of NaN, ends at a guard page, and faults unless an Access is alive.
void* allocate(std::size_t bytes);
bool release(void* data);

/// Whether the bytes lie within one allocation.
bool on_device(const void* data, std::size_t bytes);

/// Opens device memory, as for a kernel or a library call.
class Access {
 public:
  Access();
  Access(const Access&) = delete;
  Access& operator=(const Access&) = delete;
  ~Access();
};

/// Holds work back until something waits for its stream, so a missing wait gives a wrong answer.
void defer(cudaStream_t stream, std::function<void()> work);

/// Does all the work held back on a stream.
void drain(cudaStream_t stream);

}  // namespace cuda_double
