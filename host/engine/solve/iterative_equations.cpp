#include "solve/equations.hpp"
#include "solve/iterative_search.hpp"
#include "solve/sampled_posterior.hpp"
#include "solve/twin_solver.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// A round may leave this energy for each source. The resolution is linear in what its draws leave,
/// and with ten times as much the variances swing from round to round. A round that starts from
/// nothing takes more steps than one that goes on.
constexpr double kRoundEnergy = 0.001;
constexpr Index kRoundSteps = 10;
constexpr Index kFirstSteps = 20;

/// Rounds keep their random signs, so that each can go on from the last one's draws.
constexpr std::uint64_t kRoundSeed = 0x726f756e64;

/// One over the size of the coefficients that each source makes, as a row.
Matrix per_coefficient(Backend& backend, const Sparse& stencil) {
  std::vector<double> values(stencil.rows());
  for (Index j = 0; j < stencil.rows(); ++j) {
    for (const task::SparseEntry entry : stencil.row(j)) {
      values[j] += square(entry.value);
    }
    values[j] = 1 / std::sqrt(values[j]);
  }
  return row_of(backend, values);
}

class IterativeEquations final : public Equations {
 public:
  explicit IterativeEquations(const Problem& problem)
      : problem_(problem),
        backend_(problem.context.backend),
        solver_(problem),
        per_coefficient_(per_coefficient(backend_, solver_.penalty().stencil())) {}

  bool are_formed() const override { return false; }
  Backend& prior_backend() override { return backend_; }

  // The filtered field of one random crust.
  double trace_of(const Design& design) override {
    const Matrix strengths(backend_, design.size(), 1);
    const Matrix squares(backend_, 1, 1);
    backend_.run(task::AddSigns{as_row(strengths), kRoundSeed});
    backend_.run(task::Multiply{as_row(strengths), design.placed_deviations()});
    backend_.run(task::Multiply{as_row(strengths), per_coefficient_});
    const Matrix field = design.rows().predict(strengths);
    design.rows().filter(field);
    backend_.add_row_squares(field, Op::plain, squares);
    Fetch trace(backend_, squares);
    design.rows().totals();  // Rows that are refused have no trace.
    return std::move(trace).take().front();
  }

  // A few steps on from the last round's answers.
  Solution round(const Design& design, double alpha, bool with_draws) override {
    const Index most_steps = answers_.empty() ? kFirstSteps : kRoundSteps;
    if (answers_.empty()) {
      answers_ = Matrix(backend_, solver_.width(), design.size());
    }
    Solution solution;
    solution.alpha = std::max(alpha, IterativeSolver::least_alpha(design));
    const double energy = kRoundEnergy * task::real(design.size());
    solver_.solve_and_draw(design, solution.alpha, kRoundSeed, {energy, energy, 0, most_steps},
                           answers_);
    add_misses(design, with_draws, add_coefficients(design, solution), solution);
    return solution;
  }

  std::vector<double> exact_strengths(const Design& design, double alpha) override {
    const Matrix x = last_strengths();
    solver_.finish(design, alpha, x);
    return to_host(backend_, x);
  }

  // MacKay's fixed point.
  AbicPoint least_abic(const Design& design) override {
    constexpr int kMostRounds = 8;
    constexpr double kSettled = 0.2;
    const double size = std::sqrt(design.trace());
    double alpha = 0.03 * size / std::sqrt(task::real(design.size()));
    for (int k = 0; k < kMostRounds; ++k) {
      const Solution solution = round(design, alpha, false);
      Fetch deviation(backend_, solution.deviation);
      const double ratio = design.stationary_alpha(solution.seen(backend_));
      const double next = std::move(deviation).take().front() * ratio;
      if (!(next < size)) {
        return {size, kMissing};
      }
      if (std::abs(std::log(next / std::exchange(alpha, next))) < kSettled) {
        break;
      }
    }
    return {std::max(alpha, IterativeSolver::least_alpha(design)), kMissing};
  }

  std::unique_ptr<DampingSearch> search(Design design) override {
    return std::make_unique<IterativeSearch>(solver_, std::move(design),
                                             [this] { return last_strengths(); });
  }

  std::unique_ptr<PosteriorErrors> posterior(const Design& design, const Fit& fit,
                                             double alpha) override {
    return std::make_unique<SampledPosterior>(solver_, design, fit, alpha);
  }

  std::unique_ptr<Basis> twin_basis(const SourceSet& twin) override {
    const Body& body = problem_.settings.body;
    return make_twin_solver(problem_.context, twin, problem_.layout.spacing_km(body), body.radius);
  }

 private:
  /// As a row; zero before the first round.
  Matrix last_strengths() const {
    return answers_.empty() ? Matrix(backend_, 1, problem_.size())
                            : copied(backend_, answers_->row_range(0, 1));
  }

  /// Adds the strengths, coefficients and resolution. Returns the prior's part of the objective.
  Matrix add_coefficients(const Design& design, Solution& solution) {
    const Index draws = answers_->rows - 1;
    const Matrix coefficients(backend_, 1 + draws, design.size());
    solver_.penalty().apply(answers_, Op::plain, coefficients);
    solution.strengths = transposed(backend_, answers_->row_range(0, 1));
    solution.coefficients = transposed(backend_, coefficients->row_range(0, 1));

    // A draw's coefficients over their deviations, times alpha eta, have the mean 1 - resolution.
    backend_.run(task::ScaleColumns{coefficients, solution.alpha, deviations_to(design, -1)});
    const Matrix signs = solver_.prior_signs(draws, kRoundSeed, 0);
    backend_.run(task::Multiply{signs, coefficients->row_range(1, draws)});
    solution.resolution = filled(backend_, design.size(), 1, 1);
    backend_.multiply(-1 / task::real(draws), signs, Op::transposed, filled(backend_, draws, 1, 1),
                      Op::plain, 1, solution.resolution);

    Matrix objective(backend_, 1, 1);
    backend_.add_row_squares(coefficients->row_range(0, 1), Op::plain, objective);
    return objective;
  }

  /// Adds the prediction, the misses and the noise's deviation, which takes the objective's place.
  void add_misses(const Design& design, bool with_draws, Matrix objective, Solution& solution) {
    const StageTimer timer(problem_.context.times, "products");
    const WeightedRows& rows = design.rows();
    const Index draws = with_draws ? answers_->rows - 1 : 0;
    solution.misses = Matrix(backend_, 1 + draws, problem_.rows.size());
    problem_.rows.product().move_points(rows.stations().points);
    problem_.rows.product().apply(answers_->row_range(0, 1 + draws), rows.stations().axes,
                                  solution.misses);
    solution.predicted = copied(backend_, solution.residual());
    backend_.copy(rows.data(), Op::plain, solution.residual());
    backend_.run(task::AddTo{solution.residual(), -1, solution.predicted});

    const Matrix left = copied(backend_, solution.predicted);
    rows.filter(left);
    backend_.run(task::AddTo{left, -1, rows.filtered_data()});
    backend_.add_row_squares(left, Op::plain, objective);
    backend_.run(task::Power{objective, 0.5, 1 / std::sqrt(rows.count()), objective});
    solution.deviation = std::move(objective);
    if (draws > 0) {
      const Matrix factor(backend_, 1, 1);
      backend_.run(task::AddTo{factor, 1 / std::sqrt(task::real(draws)), solution.deviation});
      backend_.run(task::Multiply{solution.misses->row_range(1, draws), factor});
    }
  }

  const Problem& problem_;
  Backend& backend_;
  IterativeSolver solver_;
  Matrix per_coefficient_;
  Matrix answers_;  // Of the last round: the strengths, and then the draws.
};

}  // namespace

std::unique_ptr<Equations> make_iterative_equations(const Problem& problem) {
  return std::make_unique<IterativeEquations>(problem);
}

}  // namespace crustmag
