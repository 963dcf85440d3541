// The calls of cuBLAS that the back end uses, computed by OpenBLAS.
#include <cublas_v2.h>

#include "core/lapack.hpp"
#include "library_call.hpp"

struct cublasContext {
  cudaStream_t stream = nullptr;
};

using namespace cuda_double;

namespace {

CBLAS_TRANSPOSE op_of(cublasOperation_t op) {
  return op == CUBLAS_OP_N ? CblasNoTrans : CblasTrans;
}
CBLAS_UPLO triangle_of(cublasFillMode_t mode) {
  return mode == CUBLAS_FILL_MODE_LOWER ? CblasLower : CblasUpper;
}

/// op(a) is rows x cols.
template <class T>
bool is_operand(const T* a, cublasOperation_t op, int64_t rows, int64_t cols, int64_t stride) {
  return op == CUBLAS_OP_N ? is_matrix(a, rows, cols, stride) : is_matrix(a, cols, rows, stride);
}

cublasStatus_t run(bool valid, cublasHandle_t handle, int64_t operations,
                   const std::function<void()>& work) {
  return queue(valid, handle->stream, operations, work) ? CUBLAS_STATUS_SUCCESS
                                                        : CUBLAS_STATUS_INVALID_VALUE;
}

template <class T, class Syrk>
cublasStatus_t syrk(Syrk compute, cublasHandle_t handle, cublasFillMode_t mode,
                    cublasOperation_t op, int64_t n, int64_t k, const T* alpha, const T* a,
                    int64_t lda, const T* beta, T* c, int64_t ldc) {
  if (!on_host(alpha) || !on_host(beta)) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  const T error = controls().fault == Fault::wrong_products ? 1.001F : 1;
  return run(is_operand(a, op, n, k, lda) && is_matrix(c, n, n, ldc), handle, n * n * k,
             [=, scale = *alpha * error, keep = *beta] {
               compute(CblasColMajor, triangle_of(mode), op_of(op), small(n), small(k), scale, a,
                       small(lda), keep, c, small(ldc));
             });
}

}  // namespace

cublasStatus_t cublasGetProperty(libraryPropertyType type, int* value) {
  *value = type == MAJOR_VERSION ? CUBLAS_VER_MAJOR : 0;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  if (!may_allocate()) {
    return CUBLAS_STATUS_ALLOC_FAILED;
  }
  *handle = new cublasContext;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDgemmStridedBatched_64(cublasHandle_t handle, cublasOperation_t op_a,
                                            cublasOperation_t op_b, int64_t m, int64_t n, int64_t k,
                                            const double* alpha, const double* a, int64_t lda,
                                            long long step_a, const double* b, int64_t ldb,
                                            long long step_b, const double* beta, double* c,
                                            int64_t ldc, long long step_c, int64_t count) {
  if (!on_host(alpha) || !on_host(beta)) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  bool valid = count <= 1 || step_c >= (n - 1) * ldc + m;
  for (const int64_t i : {int64_t{0}, count - 1}) {
    valid = valid && is_operand(a + i * step_a, op_a, m, k, lda) &&
            is_operand(b + i * step_b, op_b, k, n, ldb) && is_matrix(c + i * step_c, m, n, ldc);
  }
  return run(valid, handle, 2 * m * n * k * count, [=, scale = *alpha, keep = *beta] {
    for (int64_t i = 0; i < count; ++i) {
      cblas_dgemm(CblasColMajor, op_of(op_a), op_of(op_b), small(m), small(n), small(k), scale,
                  a + i * step_a, small(lda), b + i * step_b, small(ldb), keep, c + i * step_c,
                  small(ldc));
    }
  });
}

cublasStatus_t cublasDgemm_64(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b,
                              int64_t m, int64_t n, int64_t k, const double* alpha, const double* a,
                              int64_t lda, const double* b, int64_t ldb, const double* beta,
                              double* c, int64_t ldc) {
  return cublasDgemmStridedBatched_64(handle, op_a, op_b, m, n, k, alpha, a, lda, 0, b, ldb, 0,
                                      beta, c, ldc, 0, 1);
}

cublasStatus_t cublasDsyrk_64(cublasHandle_t handle, cublasFillMode_t mode, cublasOperation_t op,
                              int64_t n, int64_t k, const double* alpha, const double* a,
                              int64_t lda, const double* beta, double* c, int64_t ldc) {
  return syrk(cblas_dsyrk, handle, mode, op, n, k, alpha, a, lda, beta, c, ldc);
}

cublasStatus_t cublasSsyrk_64(cublasHandle_t handle, cublasFillMode_t mode, cublasOperation_t op,
                              int64_t n, int64_t k, const float* alpha, const float* a, int64_t lda,
                              const float* beta, float* c, int64_t ldc) {
  return syrk(cblas_ssyrk, handle, mode, op, n, k, alpha, a, lda, beta, c, ldc);
}

cublasStatus_t cublasDtrsm_64(cublasHandle_t handle, cublasSideMode_t side, cublasFillMode_t mode,
                              cublasOperation_t op, cublasDiagType_t diagonal, int64_t m, int64_t n,
                              const double* alpha, const double* a, int64_t lda, double* b,
                              int64_t ldb) {
  if (!on_host(alpha) || side != CUBLAS_SIDE_LEFT || diagonal != CUBLAS_DIAG_NON_UNIT) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  return run(is_matrix(a, m, m, lda) && is_matrix(b, m, n, ldb), handle, m * m * n,
             [=, scale = *alpha] {
               cblas_dtrsm(CblasColMajor, CblasLeft, triangle_of(mode), op_of(op), CblasNonUnit,
                           small(m), small(n), scale, a, small(lda), b, small(ldb));
             });
}

cublasStatus_t cublasDtrsmBatched_64(cublasHandle_t handle, cublasSideMode_t side,
                                     cublasFillMode_t mode, cublasOperation_t op,
                                     cublasDiagType_t diagonal, int64_t m, int64_t n,
                                     const double* alpha, const double* const* a, int64_t lda,
                                     double* const* b, int64_t ldb, int64_t count) {
  if (!on_host(alpha) || side != CUBLAS_SIDE_RIGHT || diagonal != CUBLAS_DIAG_NON_UNIT) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  return run(is_matrix(a, count, 1, count) && is_matrix(b, count, 1, count), handle,
             count * m * n * n, [=, scale = *alpha] {
               for (int64_t k = 0; k < count; ++k) {
                 require_matrix(a[k], n, n, lda);
                 require_matrix(b[k], m, n, ldb);
                 cblas_dtrsm(CblasColMajor, CblasRight, triangle_of(mode), op_of(op), CblasNonUnit,
                             small(m), small(n), scale, a[k], small(lda), b[k], small(ldb));
               }
             });
}
