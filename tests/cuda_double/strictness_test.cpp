// The double is only worth its name if it catches the mistakes that a GPU would punish.
#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>

#include "device.hpp"

using namespace crustmag;
using namespace crustmag::gpu;

namespace {

double fetch(const double* from, cudaStream_t stream) {
  double value = 0;
  check(cudaMemcpyAsync(&value, from, sizeof value, cudaMemcpyDeviceToHost, stream), "copying");
  check(cudaStreamSynchronize(stream), "waiting");
  return value;
}

}  // namespace

TEST_CASE("fresh device memory is NaN, and faults when the host reads it") {
  Device device(0);
  const Buffer<double> buffer(4, device.stream());
  CHECK(std::isnan(fetch(buffer.get(), device.stream())));

  const pid_t child = fork();
  if (child == 0) {
    std::signal(SIGSEGV, SIG_DFL);
    _exit(*static_cast<volatile double*>(buffer.get()) == 0 ? 0 : 1);
  }
  int status = 0;
  waitpid(child, &status, 0);
  CHECK((WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV));
}

TEST_CASE("library calls with wrong pointers, strides or workspaces are refused") {
  Device device(0);
  const Buffer<double> a(9, device.stream());
  const Buffer<double> c(9, device.stream());
  std::array<double, 9> host{1};
  const auto syrk = [&](const double* scale, const double* factor, int order, int stride) {
    return cublasDsyrk_64(device.blas({}), CUBLAS_FILL_MODE_LOWER, CUBLAS_OP_N, order, 3, scale,
                          factor, stride, scale, c.get(), order);
  };
  CHECK(syrk(host.data(), a.get(), 3, 3) == CUBLAS_STATUS_SUCCESS);
  CHECK(syrk(host.data(), host.data(), 3, 3) != CUBLAS_STATUS_SUCCESS);
  CHECK(syrk(a.get(), a.get(), 3, 3) != CUBLAS_STATUS_SUCCESS);
  CHECK(syrk(host.data(), a.get(), 3, 2) != CUBLAS_STATUS_SUCCESS);
  CHECK(syrk(host.data(), a.get(), 4, 4) != CUBLAS_STATUS_SUCCESS);

  const Buffer<double> work(100, device.stream());
  const Buffer<int> info(1, device.stream());
  int host_info = 0;
  const auto potrf = [&](std::size_t device_bytes, std::size_t host_bytes, int* status) {
    return cusolverDnXpotrf(device.solver({}), device.parameters(), CUBLAS_FILL_MODE_LOWER, 3,
                            CUDA_R_64F, a.get(), 3, CUDA_R_64F, work.get(), device_bytes,
                            host.data(), host_bytes, status);
  };
  CHECK(potrf(800, 72, info.get()) == CUSOLVER_STATUS_SUCCESS);
  CHECK(potrf(8, 72, info.get()) != CUSOLVER_STATUS_SUCCESS);
  CHECK(potrf(800, 0, info.get()) != CUSOLVER_STATUS_SUCCESS);
  CHECK(potrf(800, 72, &host_info) != CUSOLVER_STATUS_SUCCESS);
  device.finish();
}

TEST_CASE("a Gram product on the side stream is seen only by those who wait for it") {
  Device device(0);
  const Buffer<double> values(2, device.stream());
  const std::array start{3.0, 1.0};
  check(cudaMemcpyAsync(values.get(), start.data(), sizeof start, cudaMemcpyHostToDevice,
                        device.stream()),
        "copying");

  const View sum{values.get() + 1, 1, 1, 1};
  device.gram_aside({values.get(), 1, 1, 1}, CUBLAS_OP_N, sum);
  CHECK(fetch(sum.data, device.stream()) == 1);
  CHECK(fetch(sum.data, device.stream({sum})) == 10);
}
