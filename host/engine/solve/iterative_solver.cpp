#include "solve/iterative_solver.hpp"

#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// An answer may leave this energy for each source. What is left lies in the few stripes that
/// converge last, and those make up much of a map's variance.
constexpr double kFinalEnergy = 1e-4;

/// From a good guess the first steps' gains fall fast, and say nothing of those stripes.
constexpr Index kLeastFinalSteps = 10;

/// About so many values make up a row's filters.
constexpr Index kFilterValues = 20;

std::uint64_t noise_seed(std::uint64_t seed) {
  return 2 * seed;
}
std::uint64_t prior_seed(std::uint64_t seed) {
  return 2 * seed + 1;
}

Index width_for(const Rows& rows) {
  constexpr Index kCheapValues = 1'500'000;
  return std::clamp<Index>(kCheapValues / rows.size() / 4 * 4, 4, task::kMostVectors);
}

/// A process's strips: consecutive ones, with an equal share of the points.
Batch share_of(const Rows& rows, const Team& team) {
  const auto strip_at = [&](Index rank) {
    return std::ranges::lower_bound(rows.strips, std::ssize(rows.points) * rank / team.size, {},
                                    &Strip::first) -
           rows.strips.begin();
  };
  const auto point_at = [&](Index strip) {
    return strip < std::ssize(rows.strips) ? rows.strips[strip].first : std::ssize(rows.points);
  };
  const Index first = strip_at(team.rank);
  const Index end = strip_at(team.rank + 1);
  return {first, end - first, point_at(first), point_at(end) - point_at(first)};
}

void add_over_team(Context& context, View values) {
  if (context.team.size > 1) {
    std::vector<double> all = to_host(context.backend, values);
    context.team.add_up(all);
    context.backend.upload(all.data(), values);
  }
}

}  // namespace

Matrix deviations_to(const Design& design, double power, double factor) {
  Backend& backend = design.context().backend;
  Matrix values(backend, 1, design.size());
  backend.run(task::Power{design.placed_deviations(), power, factor, values});
  return values;
}

IterativeSolver::IterativeSolver(const Problem& problem)
    : problem_(problem),
      context_(problem.context),
      backend_(context_.backend),
      penalty_(make_penalty(backend_, problem.sources, problem.layout, problem.settings)),
      schwarz_(context_, problem.sources, problem.layout, penalty_->stencil(),
               problem.settings.tiles.value_or(1)) {
  if (problem.settings.zero_charge) {
    std::vector<double> charges;
    for (Index i = 0; i < problem.size(); ++i) {
      charges.push_back(problem.sources.unit_charge(i));
    }
    charges_ = row_of(backend_, charges);
  }
}

Index IterativeSolver::width() const {
  return width_for(problem_.rows);
}

// Each point and its share of the proxies have a node, with a place and a field in single precision
// for each system.
double IterativeSolver::bytes_for(const Rows& rows, Index sources) {
  constexpr double kNodesPerPoint = 1.7;
  const Index systems = width_for(rows);
  return Schwarz::bytes_for(sources) + matrix_bytes(rows.size(), systems) +
         kNodesPerPoint * matrix_bytes(std::ssize(rows.points), 6 + 3 * systems / 2);
}

double IterativeSolver::least_alpha(const Design& design) {
  return 1e-5 * std::sqrt(design.trace() / task::real(design.size()));
}

View IterativeSolver::rows_for(Index systems) {
  const Index count = share_.points * problem_.rows.components;
  if (room_->rows < systems * count) {
    room_ = {};
    room_ = Matrix(backend_, systems * count, 1);
  }
  return {room_->data, systems, count, systems};
}

void IterativeSolver::take_up(const Design& design) {
  share_ = share_of(problem_.rows, context_.team);
  if (context_.team.size == 1) {
    own_product_.reset();
  } else if (!own_product_ && share_.points > 0) {
    own_product_.emplace(backend_, problem_.sources,
                         problem_.rows.stations().part(share_.first_point, share_.points).positions,
                         FastProduct::Purpose::solving);
  }
  if (share_.points > 0) {
    product().move_points(design.rows().stations(share_).points);
  }
  precisions_ = deviations_to(design, -2);
}

Matrix IterativeSolver::prior_times(double factor, View x) {
  const Matrix coefficients(backend_, x.rows, x.cols);
  Matrix result(backend_, x.rows, x.cols);
  penalty_->apply(x, Op::plain, coefficients);
  backend_.run(task::ScaleColumns{coefficients, factor, precisions_});
  penalty_->apply(coefficients, Op::transposed, result);
  return result;
}

Matrix IterativeSolver::prior_times(const Design& design, double factor, View x) {
  precisions_ = deviations_to(design, -2);
  return prior_times(factor, x);
}

Matrix IterativeSolver::prior_signs(Index systems, std::uint64_t seed, Index first) {
  Matrix signs(backend_, systems, problem_.size());
  backend_.run(task::AddSigns{signs, prior_seed(seed), first});
  return signs;
}

void IterativeSolver::prior_probes(const Design& design, double factor, std::uint64_t seed,
                                   Index first, View out) {
  const Matrix signs = prior_signs(out.rows, seed, first);
  backend_.run(task::ScaleColumns{signs, factor, deviations_to(design, -1)});
  penalty_->apply(signs, Op::transposed, out);
}

Matrix IterativeSolver::residual(const Design& design, double alpha, const Sides& sides, View x,
                                 View out) {
  take_up(design);
  return residual_of(design.rows(), alpha, sides, x, out);
}

Matrix IterativeSolver::residual_of(const WeightedRows& rows, double alpha, const Sides& sides,
                                    View x, View out) {
  Matrix squares(backend_, 1, 1);
  backend_.fill(out, 0);
  if (share_.points > 0) {
    const View axes = rows.stations(share_).axes;
    const View left = rows_for(x.rows);
    const Matrix opposite(backend_, x.rows, x.cols);
    backend_.run(task::AddTo{opposite, -1, x});
    const StageTimer timer(context_.times, "products");
    product().apply(opposite, axes, left);
    for (const Batch& batch : problem_.rows.cached_batches(share_, kFilterValues + x.rows)) {
      const StageTimer inner(context_.times, "filters");
      const Index components = problem_.rows.components;
      const View own = left.col_range(components * (batch.first_point - share_.first_point),
                                      components * batch.points);
      rows.filter(batch, own);
      if (sides.add_data) {
        sides.add_data(own, components * batch.first_point);
      }
      if (sides.first_is_data) {
        const View first = own.row_range(0, 1);
        backend_.run(task::AddTo{first, 1, problem_.rows.of_batch(rows.filtered_data(), batch)});
        backend_.add_row_squares(first, Op::plain, squares);
      }
      rows.filter_transposed(batch, own);
    }
    product().apply_transposed(left, axes, out);
  }
  add_over_team(context_, out);
  if (sides.first_is_data) {
    add_over_team(context_, squares);
  }
  if (sides.b.size() > 0) {
    backend_.run(task::AddTo{out, 1, sides.b});
  }
  backend_.run(task::AddTo{out, -1, prior_times(square(alpha), x)});
  return squares;
}

void IterativeSolver::factor(const Design& design, double alpha) {
  schwarz_.factor(deviations_to(design, -2, square(alpha)));
  if (!charges_.empty()) {
    balancing_ = Matrix(backend_, 1, design.size());
    const Matrix total(backend_, 1, 1);
    schwarz_.apply(charges_, balancing_);
    backend_.multiply(1, charges_, Op::plain, balancing_, Op::transposed, 0, total);
    backend_.run(task::Divide{balancing_, total});
  }
}

// With zero total charge, the residual's part along the charges is the constraint's to take up.
void IterativeSolver::precondition(View from, View to) {
  const StageTimer timer(context_.times, "blocks");
  const auto take_out = [&](View values, View measure, View direction) {
    if (!charges_.empty()) {
      const Matrix amounts(backend_, values.rows, 1);
      backend_.multiply(1, values, Op::plain, measure, Op::transposed, 0, amounts);
      backend_.multiply(-1, amounts, Op::plain, direction, Op::plain, 1, values);
    }
  };
  take_out(from, balancing_, charges_);
  schwarz_.apply(from, to);
  take_out(to, charges_, balancing_);
}

Convergence IterativeSolver::iterate(const Design& design, double alpha, const Sides& sides,
                                     Accuracy accuracy, View x) {
  factor(design, alpha);
  const Matrix left(backend_, x.rows, x.cols);
  const Matrix objective = residual(design, alpha, sides, x, left);
  const View first = x.row_range(0, 1);
  backend_.multiply(1, first, Op::plain, prior_times(square(alpha), first), Op::transposed, 1,
                    objective);
  std::optional<Fetch> pending(std::in_place, backend_, objective);
  double start = 0;

  const auto allowed = [&](Index system, double gained) {
    constexpr double kRounding = 1e-8;
    start = pending ? (*std::exchange(pending, {})).take().front() : start;
    const double variance = std::max(start - gained, kRounding * start) / design.rows().count();
    return std::max(system == 0 && sides.first_is_data ? accuracy.data * variance : accuracy.others,
                    accuracy.share * gained);
  };
  const auto matrix = [&](View from, View to) {
    const Matrix opposite(backend_, from.rows, from.cols);
    backend_.run(task::AddTo{opposite, -1, from});
    residual_of(design.rows(), alpha, {}, opposite, to);
  };
  return conjugate_gradients(context_, matrix,
                             std::bind_front(&IterativeSolver::precondition, this),
                             {allowed, accuracy.most_steps, accuracy.least_steps}, x, left);
}

// A journal's entry is the answers, the energies left, and whether they were small enough. The
// preconditioner follows the rows even then, so that a resumed job goes on as it would have.
Convergence IterativeSolver::solve(const Design& design, double alpha, const Sides& sides,
                                   Accuracy accuracy, View x) {
  schwarz_.follow(design.rows());
  const Journal& journal = context_.journal;
  if (!journal.recall) {
    return iterate(design, alpha, sides, accuracy, x);
  }

  std::vector<double> entry = journal.recall();
  std::array lacking{std::ssize(entry) == x.size() + x.rows + 2 ? 0.0 : 1.0};
  if (context_.team.size > 1) {
    context_.team.add_up(lacking);
  }
  if (lacking[0] == 0) {
    backend_.upload(entry.data(), x);
    return {task::whole(entry[entry.size() - 2]),
            entry.back() > 0,
            {},
            {entry.begin() + x.size(), entry.end() - 2}};
  }
  Convergence result = iterate(design, alpha, sides, accuracy, x);
  entry = to_host(backend_, x);
  entry.insert(entry.end(), result.remaining.begin(), result.remaining.end());
  entry.insert(entry.end(), {task::real(result.steps), result.converged ? 1.0 : 0.0});
  journal.record(entry);
  return result;
}

bool IterativeSolver::finish(const Design& design, double alpha, View x) {
  const Convergence result =
      solve(design, alpha, {true},
            {.data = kFinalEnergy * task::real(design.size()), .least_steps = kLeastFinalSteps}, x);
  warn_unless(result, "the model");
  return result.converged;
}

void IterativeSolver::warn_unless(const Convergence& convergence, const char* what) const {
  if (!convergence.converged) {
    context_.monitor.warn(fmt::format(
        "the iterative solver has not converged after {} steps, so {} may be wrong, most of all in "
        "stripes along the tracks; raise --alpha or --spacing, or use --solver cholesky",
        convergence.steps, what));
  }
}

// The error is the answer for noise in place of the data, and a random prior mean.
Convergence IterativeSolver::draw(const Design& design, double alpha, std::uint64_t seed,
                                  Index first, double energy, View x) {
  const Matrix b(backend_, x.rows, x.cols);
  prior_probes(design, alpha, seed, first, b);
  const auto add_noise = [&](View y, Index column) {
    backend_.run(task::AddSigns{y, noise_seed(seed), first, column});
  };
  return solve(design, alpha, {false, add_noise, b}, {0, energy}, x);
}

void IterativeSolver::solve_and_draw(const Design& design, double alpha, std::uint64_t seed,
                                     Accuracy accuracy, View x) {
  const Index draws = x.rows - 1;
  const Matrix b(backend_, x.rows, x.cols);
  prior_probes(design, alpha, seed, 0, b->row_range(1, draws));
  const auto add_noise = [&](View y, Index column) {
    backend_.run(task::AddSigns{y.row_range(1, draws), noise_seed(seed), 0, column});
  };
  solve(design, alpha, {true, add_noise, b}, accuracy, x);
  room_ = {};  // Those who learn from the answers need as much again.
}

}  // namespace crustmag
