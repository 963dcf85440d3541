// The calls of cuSOLVER that the back end uses, computed by LAPACK.
#include <cusolverDn.h>

#include <array>
#include <cstring>
#include <vector>

#include "core/lapack.hpp"
#include "library_call.hpp"

struct cusolverDnContext {
  cudaStream_t stream = nullptr;
};
struct cusolverDnParams {};

using namespace cuda_double;

namespace {

constexpr size_t kHostBytes = 40;

size_t device_bytes_for(int64_t n) {
  return 8 * (3 * n + 17);
}

cusolverStatus_t report_sizes(int64_t n, size_t* device_bytes, size_t* host_bytes) {
  *device_bytes = device_bytes_for(n);
  *host_bytes = kHostBytes;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t report_size(int n, int* doubles) {
  *doubles = static_cast<int>(device_bytes_for(n) / 8);
  return CUSOLVER_STATUS_SUCCESS;
}

struct Workspace {
  void* device;
  size_t device_bytes;
  void* host;
  size_t host_bytes;
  int* info;
};

/// As the library does, a failed factorisation sets `info` and returns success.
cusolverStatus_t run(bool valid, cusolverDnHandle_t handle, int64_t n, int64_t operations,
                     Workspace space, const std::function<void(int*)>& work) {
  valid = valid && space.device_bytes >= device_bytes_for(n) &&
          on_device(space.device, space.device_bytes) && on_device(space.info, sizeof(int)) &&
          space.host_bytes >= kHostBytes && on_host(space.host);
  const bool queued = queue(valid, handle->stream, operations, [=] {
    std::memset(space.device, 0xFF, space.device_bytes);
    std::memset(space.host, 0xFF, space.host_bytes);
    work(space.info);
  });
  return queued ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_INVALID_VALUE;
}

/// The older calls have no workspace on the host.
Workspace device_only(double* work, int doubles, int* info) {
  static std::array<char, kHostBytes> unused;
  return {work, size_t{8} * doubles, unused.data(), unused.size(), info};
}

bool is_lower_square(cublasFillMode_t mode, cudaDataType type, const void* a, int64_t n,
                     int64_t lda) {
  return mode == CUBLAS_FILL_MODE_LOWER && type == CUDA_R_64F &&
         is_matrix(static_cast<const double*>(a), n, n, lda);
}

/// LAPACK's own workspace, and its size.
struct Work {
  explicit Work(int64_t n) : size(small(64 * n + 4200)), values(size) {}
  int size;
  std::vector<double> values;
};

}  // namespace

cusolverStatus_t cusolverGetProperty(libraryPropertyType type, int* value) {
  *value = type == MAJOR_VERSION ? CUSOLVER_VER_MAJOR : 0;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* handle) {
  if (!may_allocate()) {
    return CUSOLVER_STATUS_ALLOC_FAILED;
  }
  *handle = new cusolverDnContext;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
  delete handle;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnCreateParams(cusolverDnParams_t* parameters) {
  *parameters = new cusolverDnParams;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnDestroyParams(cusolverDnParams_t parameters) {
  delete parameters;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXpotrf_bufferSize(cusolverDnHandle_t, cusolverDnParams_t,
                                             cublasFillMode_t, int64_t n, cudaDataType, const void*,
                                             int64_t, cudaDataType, size_t* device_bytes,
                                             size_t* host_bytes) {
  return report_sizes(n, device_bytes, host_bytes);
}

cusolverStatus_t cusolverDnXpotrf(cusolverDnHandle_t handle, cusolverDnParams_t,
                                  cublasFillMode_t mode, int64_t n, cudaDataType type, void* a,
                                  int64_t lda, cudaDataType compute, void* device,
                                  size_t device_bytes, void* host, size_t host_bytes, int* info) {
  return run(is_lower_square(mode, type, a, n, lda) && compute == type, handle, n, n * n * n / 3,
             {device, device_bytes, host, host_bytes, info},
             [a, order = small(n), stride = small(lda)](int* status) {
               LAPACK_dpotrf("L", &order, static_cast<double*>(a), &stride, status);
             });
}

// As its manual warns, the other triangle is lost.
cusolverStatus_t cusolverDnDpotrfBatched(cusolverDnHandle_t handle, cublasFillMode_t mode, int n,
                                         double** starts, int lda, int* infos, int count) {
  const bool valid = mode == CUBLAS_FILL_MODE_LOWER && is_matrix(starts, count, 1, count) &&
                     is_matrix(infos, count, 1, count);
  const bool queued = queue(valid, handle->stream, int64_t{count} * n * n * n / 3, [=] {
    for (int k = 0; k < count; ++k) {
      require_matrix(starts[k], n, n, lda);
      LAPACK_dpotrf("L", &n, starts[k], &lda, infos + k);
      for (int64_t j = 1; j < n; ++j) {
        std::memset(starts[k] + j * lda, 0xFF, j * sizeof(double));
      }
    }
  });
  return queued ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_INVALID_VALUE;
}

cusolverStatus_t cusolverDnXtrtri_bufferSize(cusolverDnHandle_t, cublasFillMode_t, cublasDiagType_t,
                                             int64_t n, cudaDataType, void*, int64_t,
                                             size_t* device_bytes, size_t* host_bytes) {
  report_sizes(n, device_bytes, host_bytes);
  *device_bytes /= sizeof(double);  // The mistake of CUDA 12.0.
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXtrtri(cusolverDnHandle_t handle, cublasFillMode_t mode,
                                  cublasDiagType_t diagonal, int64_t n, cudaDataType type, void* a,
                                  int64_t lda, void* device, size_t device_bytes, void* host,
                                  size_t host_bytes, int* info) {
  return run(is_lower_square(mode, type, a, n, lda) && diagonal == CUBLAS_DIAG_NON_UNIT, handle, n,
             n * n * n / 3, {device, device_bytes, host, host_bytes, info},
             [a, order = small(n), stride = small(lda)](int* status) {
               LAPACK_dtrtri("L", "N", &order, static_cast<double*>(a), &stride, status);
             });
}

cusolverStatus_t cusolverDnXgeqrf_bufferSize(cusolverDnHandle_t, cusolverDnParams_t, int64_t,
                                             int64_t n, cudaDataType, const void*, int64_t,
                                             cudaDataType, const void*, cudaDataType,
                                             size_t* device_bytes, size_t* host_bytes) {
  return report_sizes(n, device_bytes, host_bytes);
}

cusolverStatus_t cusolverDnXgeqrf(cusolverDnHandle_t handle, cusolverDnParams_t, int64_t m,
                                  int64_t n, cudaDataType type, void* a, int64_t lda, cudaDataType,
                                  void* tau, cudaDataType, void* device, size_t device_bytes,
                                  void* host, size_t host_bytes, int* info) {
  auto* const matrix = static_cast<double*>(a);
  auto* const scales = static_cast<double*>(tau);
  return run(
      type == CUDA_R_64F && is_matrix(matrix, m, n, lda) && is_matrix(scales, std::min(m, n), 1, n),
      handle, n, 2 * m * n * n, {device, device_bytes, host, host_bytes, info},
      [=, rows = small(m), cols = small(n), stride = small(lda)](int* status) {
        Work work(n);
        LAPACK_dgeqrf(&rows, &cols, matrix, &stride, scales, work.values.data(), &work.size,
                      status);
      });
}

cusolverStatus_t cusolverDnDsytrd_bufferSize(cusolverDnHandle_t, cublasFillMode_t, int n,
                                             const double*, int, const double*, const double*,
                                             const double*, int* size) {
  return report_size(n, size);
}

cusolverStatus_t cusolverDnDsytrd(cusolverDnHandle_t handle, cublasFillMode_t mode, int n,
                                  double* a, int lda, double* d, double* e, double* tau,
                                  double* space, int size, int* info) {
  const auto held = lock();
  ++counts().reductions;
  return run(is_lower_square(mode, CUDA_R_64F, a, n, lda) && is_matrix(d, n, 1, n) &&
                 is_matrix(e, n - 1, 1, n) && is_matrix(tau, n - 1, 1, n),
             handle, n, int64_t{4} * n * n * n / 3, device_only(space, size, info),
             [=](int* status) {
               Work work(n);
               LAPACK_dsytrd("L", &n, a, &lda, d, e, tau, work.values.data(), &work.size, status);
             });
}

cusolverStatus_t cusolverDnDormtr_bufferSize(cusolverDnHandle_t, cublasSideMode_t, cublasFillMode_t,
                                             cublasOperation_t, int m, int, const double*, int,
                                             const double*, const double*, int, int* size) {
  return report_size(m, size);
}

cusolverStatus_t cusolverDnDormtr(cusolverDnHandle_t handle, cublasSideMode_t side,
                                  cublasFillMode_t mode, cublasOperation_t op, int m, int n,
                                  double* a, int lda, double* tau, double* c, int ldc,
                                  double* space, int size, int* info) {
  return run(side == CUBLAS_SIDE_LEFT && is_lower_square(mode, CUDA_R_64F, a, m, lda) &&
                 is_matrix(tau, m - 1, 1, m) && is_matrix(c, m, n, ldc),
             handle, m, int64_t{2} * m * m * n, device_only(space, size, info), [=](int* status) {
               Work work(m);
               LAPACK_dormtr("L", "L", op == CUBLAS_OP_N ? "N" : "T", &m, &n, a, &lda, tau, c, &ldc,
                             work.values.data(), &work.size, status);
             });
}
