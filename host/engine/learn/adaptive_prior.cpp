#include "learn/adaptive_prior.hpp"

#include "tasks/task.hpp"

namespace crustmag {
namespace {

class SparsePrior final : public AdaptivePrior {
 public:
  explicit SparsePrior(Backend& backend) : backend_(backend) {}

  Matrix variances(View seen) override { return normalised(backend_, seen.row_range(0, 1), 0.01); }

 private:
  Backend& backend_;
};

}  // namespace

std::unique_ptr<AdaptivePrior> make_sparse_prior(Backend& backend) {
  return std::make_unique<SparsePrior>(backend);
}

Matrix normalised(Backend& backend, View values, double softening) {
  constexpr double kFloor = 1e-8;  // Below it, normal equations lose a source to rounding.
  const Matrix opposites(backend, 1, values.cols);
  Matrix result(backend, 1, values.cols);
  backend.run(task::Power{values, 1, -1, opposites});
  task::fold(backend, task::KeepLeast{opposites}, values.cols);
  backend.run(task::Normalise{values, opposites, softening, kFloor, result});
  return result;
}

}  // namespace crustmag
