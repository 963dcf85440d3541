#include "backend/trial.hpp"

#include <cmath>

#include "backend/array.hpp"
#include "backend/cpu_backend.hpp"
#include "core/error.hpp"
#include "core/statistics.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// Several of the panels in which the libraries factorise and reduce.
constexpr Index kTrialSources = 200;
constexpr Index kTrialPoints = 300;

/// A fixed matrix of values about `centre`, with no pattern that matters.
Matrix scattered(Backend& backend, Index rows, Index cols, double centre) {
  std::vector<double> values(rows * cols);
  for (std::size_t k = 0; k < values.size(); ++k) {
    values[k] = centre + std::sin(static_cast<double>(k * k));
  }
  return {backend, rows, values};
}

/// Runs the two tasks that ask most of a device's registers and stacks, and sets a column from
/// each. The second is the product in single precision.
void try_largest_tasks(Backend& backend, View out) {
  const Index count = out.rows;
  const Array<task::Group> groups(backend, std::array{task::Group{{0, count}, {0, 1}}});
  const Array<task::Range> senders(backend, std::array{task::Range{0, count}});
  const auto places_around = [&](double centre) {
    std::vector<task::NodePlace> places;
    for (Index k = 0; k < count; ++k) {
      places.push_back(
          task::NodePlace::of({centre, std::sin(task::real(k)), std::cos(task::real(k * k))}));
    }
    return Array<task::NodePlace>(backend, places);
  };
  const Array<Index> nodes(backend, indices_below(count));
  const Matrix strengths = scattered(backend, task::kMostVectors, count, 0);
  const Matrix weights = filled(backend, count, 1, 0.05);
  const Matrix room(backend, 2 * task::kMostVectors * count, 1);
  const task::NodeValues<float> charges{reinterpret_cast<float*>(room->data), strengths->rows};
  const task::NodeValues<float> fields{charges.data + strengths->size(), 3 * strengths->rows};
  const Matrix rows(backend, strengths->rows, count);
  backend.run(task::WeighSources<float>{strengths, weights, nodes, false, charges});
  backend.run(task::Interact<float>{SourceKind::monopole, 0, false, groups, senders,
                                    places_around(0), charges, places_around(2.5), fields});
  backend.run(
      task::ProjectFields<float>{fields, scattered(backend, 3, count, 0), nodes, false, rows});
  backend.add_row_squares(rows, Op::transposed, out.col_range(1, 1));

  const Array<task::StripRecord> strips(backend, std::array{task::StripRecord{0, count}});
  const Matrix shapes = scattered(backend, task::Amount::gain, count, 0);
  backend.run(task::SoftenAmounts{{strips, {}, 1},
                                  {1, 2},
                                  {},
                                  1,
                                  0,
                                  shapes,
                                  Matrix(backend, 3, 1),
                                  Matrix(backend, 2, 1),
                                  Array<task::Eigenvectors<task::Amount::gain>>(backend, 1)});
  backend.add_row_squares(shapes, Op::transposed, out.col_range(0, 1));
}

/// A damped solution by Cholesky, by reduction and by the batched calls, the inverse's diagonal,
/// and the results of those tasks.
std::vector<double> trial_answers(Backend& backend) {
  constexpr Index kOrder = kTrialSources - 1;
  const Matrix sources = scattered(backend, kTrialSources, SourceTable::columns, 0);
  const Matrix kernel(backend, kTrialSources, kTrialPoints);
  const Matrix bordered(backend, kTrialSources, kTrialSources);
  backend.kernel({SourceKind::dipole, sources, 0}, scattered(backend, 3, kTrialPoints, 2.5),
                 scattered(backend, 3, kTrialPoints, 0), kernel, Arithmetic::full);
  backend.gram(kernel, Op::plain, bordered, Arithmetic::full);

  const Matrix answers(backend, kOrder, 6);
  const Matrix factor(backend, kOrder, kOrder);
  backend.copy(bordered->block(1, 1, kOrder, kOrder), Op::plain, factor);
  backend.copy(bordered->block(1, 0, kOrder, 1), Op::plain, answers->col_range(0, 1));
  backend.add(factor->diagonal(), 1);
  const Matrix block = copied(backend, factor);
  const Matrix row = transposed(backend, answers->col_range(0, 1));
  backend.cholesky_blocks(block);
  backend.solve_blocks(block, row);
  backend.copy(row, Op::transposed, answers->col_range(3, 1));
  backend.cholesky(factor);
  backend.solve_lower(factor, Op::plain, answers->col_range(0, 1));
  backend.solve_lower(factor, Op::transposed, answers->col_range(0, 1));
  backend.inverse_diagonal(factor, answers->col_range(1, 1));
  backend.reduce(bordered)->solve(1, answers->col_range(2, 1));
  try_largest_tasks(backend, answers->col_range(4, 2));
  return to_host(backend, answers);
}

}  // namespace

void try_out(Backend& backend) {
  const std::vector<double> found = trial_answers(backend);
  const std::vector<double> expected = trial_answers(*make_cpu_backend());
  for (std::size_t k = 0; k < found.size(); ++k) {
    const bool single = k + kTrialSources > found.size();
    if (!(std::abs(found[k] - expected[k]) < (single ? 1e-5 : 1e-9))) {
      fail("{} gave {:.9g} for {:.9g} in a trial; run crustmag check, or use --backend cpu",
           backend.facts().device, found[k], expected[k]);
    }
  }
}

}  // namespace crustmag
