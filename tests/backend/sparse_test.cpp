// Sparse matrices on a back end, against plain loops.
#include "backend/sparse.hpp"

#include "support/support.hpp"
#include "tasks/task.hpp"

namespace crustmag::test {
namespace {

/// Its second row is empty.
Sparse random_sparse(Random& random, Index rows, Index columns, double share) {
  Sparse matrix{columns};
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; i != 1 && j < columns; ++j) {
      if (random.uniform() < share) {
        matrix.entries.push_back({j, random.normal()});
      }
    }
    matrix.end_row();
  }
  return matrix;
}

std::vector<double> random_vector(Random& random, Index count) {
  std::vector<double> values(count);
  std::ranges::generate(values, [&] { return random.normal(); });
  return values;
}

std::vector<double> plain_product(const Sparse& matrix, std::span<const double> values) {
  std::vector<double> result(matrix.rows());
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (const task::SparseEntry entry : matrix.row(i)) {
      result[i] += entry.value * values[entry.column];
    }
  }
  return result;
}

}  // namespace

TEST_SUITE_BEGIN("backend");

TEST_CASE("a product of sparse matrices acts as its factors do in turn") {
  Backend& backend = context().backend;
  Random random(1);
  const Sparse left = random_sparse(random, 20, 50, 0.1);
  const Sparse right = random_sparse(random, 50, 70, 0.1);
  const std::vector<double> between = random_vector(random, 50);
  const std::vector<double> x = random_vector(random, 70);
  const PlacedSparse product(backend, left.times(right));
  backend.run(task::MultiplySparse{PlacedSparse(backend, left).rows(), row_of(backend, between),
                                   PlacedSparse(backend, right).rows(), product.rows()});

  std::vector<double> half = plain_product(right, x);
  std::ranges::transform(half, between, half.begin(), std::multiplies());
  CHECK(largest_difference(to_host(backend, product.times(row_of(backend, x))),
                           plain_product(left, half)) < 1e-12);
}

TEST_CASE("a sparse matrix in short rows gives the same product") {
  Backend& backend = context().backend;
  Random random(2);
  const Sparse matrix = random_sparse(random, 6, 200, 0.5);
  const std::vector<double> x = random_vector(random, 200);
  Matrix values = row_of(backend, x);
  for (const Sparse& factor : Sparse(matrix).in_short_rows(4)) {
    CHECK(std::ranges::adjacent_find(factor.starts, [](Index a, Index b) { return b - a > 4; }) ==
          factor.starts.end());
    values = PlacedSparse(backend, factor).times(values);
  }
  CHECK(largest_difference(to_host(backend, values), plain_product(matrix, x)) < 1e-12);
}

TEST_SUITE_END();

}  // namespace crustmag::test
