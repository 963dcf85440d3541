// The calls of the CUDA runtime that the back end uses.
#include <cstring>
#include <deque>
#include <memory>

#include "device_memory.hpp"

struct CUstream_st {
  std::deque<std::function<void()>> waiting;
  std::size_t done = 0;

  void run_until(std::size_t count) {
    for (; done < count; ++done) {
      waiting.front()();
      waiting.pop_front();
    }
  }
};

struct CUevent_st {
  cudaStream_t stream = nullptr;
  std::size_t place = 0;
};

namespace cuda_double {

void defer(cudaStream_t stream, std::function<void()> work) {
  stream->waiting.push_back(std::move(work));
}

void drain(cudaStream_t stream) {
  stream->run_until(stream->done + stream->waiting.size());
}

}  // namespace cuda_double

using namespace cuda_double;

const char* cudaGetErrorString(cudaError_t /*error*/) {
  return "the test double refused the call";
}

cudaError_t cudaSetDevice(int device) {
  return device == 0 ? cudaSuccess : cudaErrorInvalidDevice;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  std::strncpy(properties->name, "test double (no GPU)", sizeof properties->name);
  return cudaSetDevice(device);
}

// A small device, so that even small problems stream through several blocks.
cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  *free = *total = size_t{900} << 20;
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  *stream = new CUstream_st;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  drain(stream);
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  drain(stream);
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  *event = new CUevent_st;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  *event = {stream, stream->done + stream->waiting.size()};
  return cudaSuccess;
}

cudaError_t cudaStreamWaitEvent(cudaStream_t /*stream*/, cudaEvent_t event, unsigned /*flags*/) {
  if (event->stream == nullptr) {
    return cudaErrorInvalidResourceHandle;
  }
  event->stream->run_until(event->place);
  return cudaSuccess;
}

cudaError_t cudaMallocAsync(void** data, size_t bytes, cudaStream_t /*stream*/) {
  *data = allocate(bytes);
  return *data != nullptr ? cudaSuccess : cudaErrorMemoryAllocation;
}

cudaError_t cudaFreeAsync(void* data, cudaStream_t stream) {
  drain(stream);
  return release(data) ? cudaSuccess : cudaErrorInvalidValue;
}

cudaError_t cudaMemsetAsync(void* data, int value, size_t bytes, cudaStream_t stream) {
  if (!on_device(data, bytes)) {
    return cudaErrorInvalidValue;
  }
  drain(stream);
  const Access access;
  std::memset(data, value, bytes);
  return cudaSuccess;
}

cudaError_t cudaMemcpy2DAsync(void* to, size_t to_pitch, const void* from, size_t from_pitch,
                              size_t width, size_t height, cudaMemcpyKind kind,
                              cudaStream_t stream) {
  if (to_pitch < width || from_pitch < width ||
      on_device(to, (height - 1) * to_pitch + width) != (kind == cudaMemcpyHostToDevice) ||
      on_device(from, (height - 1) * from_pitch + width) != (kind == cudaMemcpyDeviceToHost)) {
    return cudaErrorInvalidValue;
  }
  defer(stream, [=] {
    const Access access;
    for (size_t row = 0; row < height; ++row) {
      std::memcpy(static_cast<char*>(to) + row * to_pitch,
                  static_cast<const char*>(from) + row * from_pitch, width);
    }
  });
  return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return cudaMemcpy2DAsync(to, bytes, from, bytes, bytes, 1, kind, stream);
}
