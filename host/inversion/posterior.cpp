#include "inversion/posterior.hpp"

#include "core/random.hpp"

namespace crustmag {

std::vector<double> Posterior::draws(Index count) {
  Backend& backend = design_.context().backend;
  Random random(1);
  std::vector<double> normals(design_.columns() * count);
  for (double& value : normals) {
    value = random.normal();
  }
  const Matrix errors(backend, design_.columns(), normals);
  cholesky_.factor(alpha_);
  backend.solve_lower(cholesky_.lower(), Op::transposed, errors);

  const Matrix fields(backend, count, design_.rows().rows().size());
  design_.stream(false, 0, [&](View block, Index first) {
    backend.multiply(1, errors, Op::transposed, block.row_range(1, errors->rows), Op::plain, 0,
                     fields->col_range(first, block.cols));
  });
  return to_host(backend, fields);
}

std::vector<double> Posterior::variances(View functions) {
  Backend& backend = design_.context().backend;
  const View adopted = functions.row_range(0, design_.columns());
  const Matrix squares(backend, functions.cols, 2);
  cholesky_.factor(alpha_);
  backend.solve_lower(cholesky_.lower(), Op::plain, adopted);
  backend.add_row_squares(adopted, Op::transposed, squares->col_range(0, 1));
  backend.add_row_squares(functions.row_range(adopted.rows, functions.rows - adopted.rows),
                          Op::transposed, squares->col_range(1, 1));

  std::vector<double> values = to_host(backend, squares);
  for (Index k = 0; k < functions.cols; ++k) {
    values[k] += values[functions.cols + k] / square(alpha_);
  }
  values.resize(functions.cols);
  return values;
}

std::vector<double> Posterior::variances(const Stations& stations, Basis* basis) {
  Context& context = design_.context();
  const Index at_once =
      std::max<Index>(384, context.backend.facts().block_bytes / (8 * design_.size())) /
      stations.components();
  const Matrix buffer(context.backend, design_.size(), at_once * stations.components());
  Design::AllColumns all(design_, basis);

  std::vector<double> result;
  for (Index first = 0; first < stations.points.cols; first += at_once) {
    context.monitor.progress(
        "uncertainty", static_cast<double>(first) / static_cast<double>(stations.points.cols));
    const Stations some = stations.part(first, std::min(at_once, stations.points.cols - first));
    const View block = buffer->col_range(0, some.points.cols * some.components());
    all.kernel(some, block);
    std::ranges::copy(variances(block), std::back_inserter(result));
  }
  return result;
}

std::vector<std::vector<double>> Posterior::recover(
    std::span<const std::vector<double>> measurements, double noise, Index seed) {
  Backend& backend = design_.context().backend;
  const WeightedRows& rows = design_.rows();
  std::vector<double> packed;
  for (const std::vector<double>& values : measurements) {
    std::ranges::copy(filtered(rows.rows(), rows.filters(), rows.prepared(values)),
                      std::back_inserter(packed));
  }
  Random random(seed);
  for (std::size_t i = 0; noise > 0 && i < packed.size(); ++i) {
    packed[i] += noise * random.normal();
  }

  const Matrix data(backend, rows.rows().size(), packed);
  const Matrix z(backend, design_.columns(), data->cols);
  design_.stream(true, 0, [&](View block, Index first) {
    backend.multiply(1, block.row_range(1, z->rows), Op::plain, data->row_range(first, block.cols),
                     Op::plain, 1, z);
  });
  cholesky_.factor(alpha_);
  backend.solve_lower(cholesky_.lower(), Op::plain, z);
  backend.solve_lower(cholesky_.lower(), Op::transposed, z);

  std::vector<std::vector<double>> strengths;
  for (Index k = 0; k < z->cols; ++k) {
    strengths.push_back(
        design_.strengths(design_.coefficients(to_host(backend, z->col_range(k, 1)))));
  }
  return strengths;
}

}  // namespace crustmag
