#include "device.hpp"

#include <algorithm>
#include <cstdint>

namespace crustmag::gpu {
namespace {

bool overlap(View a, View b) {
  const auto start = [](View v) { return reinterpret_cast<std::uintptr_t>(v.data); };
  const auto end = [&](View v) {
    return start(v) + sizeof(double) * ((v.cols - 1) * v.stride + v.rows);
  };
  return a.size() > 0 && b.size() > 0 && start(a) < end(b) && start(b) < end(a);
}

}  // namespace

Device::Device(int number) : number_(number) {
  check(cudaSetDevice(number), "choosing the device");
  check(cudaStreamCreateWithFlags(main_.receive(), cudaStreamNonBlocking), "making a stream");
  check(cudaStreamCreateWithFlags(side_.receive(), cudaStreamNonBlocking), "making a stream");
  check(cudaEventCreateWithFlags(generated_.receive(), cudaEventDisableTiming), "making an event");

  check(cublasCreate(main_blas_.receive()), "starting cuBLAS");
  check(cublasCreate(side_blas_.receive()), "starting cuBLAS");
  check(cublasSetStream(main_blas_, main_), "cublasSetStream");
  check(cublasSetStream(side_blas_, side_), "cublasSetStream");

  check(cusolverDnCreate(solver_.receive()), "starting cuSOLVER");
  check(cusolverDnSetStream(solver_, main_), "cusolverDnSetStream");
  check(cusolverDnCreateParams(parameters_.receive()), "cusolverDnCreateParams");
}

Device::~Device() {
  cudaStreamSynchronize(side_);
  cudaStreamSynchronize(main_);
}

cudaStream_t Device::stream(std::initializer_list<View> views) {
  // The current device belongs to the calling thread, which may not be the one that made this.
  check(cudaSetDevice(number_), "choosing the device");

  const auto latest = std::find_if(running_.rbegin(), running_.rend(), [&](const Product& product) {
    return std::any_of(views.begin(), views.end(), [&](View view) {
      return overlap(view, product.factor) || overlap(view, product.sum);
    });
  });
  if (latest != running_.rend()) {
    check(cudaStreamWaitEvent(main_, latest->done, 0), "waiting for a Gram product");
    for (auto count = running_.rend() - latest; count > 0; --count) {
      running_.pop_front();
    }
  }
  return main_;
}

cublasHandle_t Device::blas(std::initializer_list<View> views) {
  stream(views);
  return main_blas_;
}

cusolverDnHandle_t Device::solver(std::initializer_list<View> views) {
  stream(views);
  return solver_;
}

void Device::gram_aside(View a, cublasOperation_t op, View c) {
  check(cudaEventRecord(generated_, stream()), "recording an event");
  check(cudaStreamWaitEvent(side_, generated_, 0), "waiting for a block");

  const double one = 1;
  check(cublasDsyrk_64(side_blas_, CUBLAS_FILL_MODE_LOWER, op, c.rows,
                       op == CUBLAS_OP_N ? a.cols : a.rows, &one, a.data, a.stride, &one, c.data,
                       c.stride),
        "cublasDsyrk");

  Product& product = running_.emplace_back();
  product.factor = a;
  product.sum = c;
  check(cudaEventCreateWithFlags(product.done.receive(), cudaEventDisableTiming),
        "making an event");
  check(cudaEventRecord(product.done, side_), "recording an event");
}

void Device::finish() {
  check(cudaStreamSynchronize(side_), "waiting for the device");
  check(cudaStreamSynchronize(main_), "waiting for the device");
  running_.clear();
}

}  // namespace crustmag::gpu
