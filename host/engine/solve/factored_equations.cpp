#include "backend/cpu_backend.hpp"
#include "solve/alpha_search.hpp"
#include "solve/equations.hpp"
#include "solve/posterior.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

class FactoredEquations final : public Equations {
 public:
  explicit FactoredEquations(const Problem& problem)
      : problem_(problem),
        host_(problem.context.backend.facts().shares_host_memory ? nullptr : make_cpu_backend()) {}

  bool are_formed() const override { return true; }

  // The host ranks the columns by their variances.
  Backend& prior_backend() override { return host_ ? *host_ : problem_.context.backend; }

  double trace_of(const Design& design) override { return design.tail(0); }

  Solution round(const Design& design, double alpha, bool with_draws) override;

  std::vector<double> exact_strengths(const Design& design, double alpha) override {
    return to_host(
        problem_.context.backend,
        problem_.basis->strengths(Posterior(design, design.exact_plan(), alpha).coefficients()));
  }

  // Searches stop in slightly different places on each back end, and what is learned from this
  // alpha should not, so it is taken to the nearest rung of a ladder.
  AbicPoint least_abic(const Design& design) override {
    constexpr double kRung = 0.02;
    const MonitorScope quiet(problem_.context, problem_.context.monitor.silent());
    AbicPoint best = AlphaSearch(design, SolverKind::automatic, kRoundTolerance).minimum();
    best.alpha = std::exp(kRung * std::round(std::log(best.alpha) / kRung));
    return best;
  }

  std::unique_ptr<DampingSearch> search(Design design) override {
    return std::make_unique<AlphaSearch>(std::move(design), problem_.settings.solver,
                                         problem_.settings.tolerance);
  }

  std::unique_ptr<PosteriorErrors> posterior(const Design& design, const Fit& /*fit*/,
                                             double alpha) override {
    if (alpha < design.least_alpha(1)) {
      refuse(
          "this model's alpha is too small for its uncertainty or resolution to be computed "
          "reliably; invert with a larger --alpha");
    }
    return std::make_unique<Posterior>(
        design, design.plan_for(alpha, Posterior::tolerance_under(problem_.settings)), alpha);
  }

  std::unique_ptr<Basis> twin_basis(const SourceSet& twin) override {
    return make_surface_field_basis(problem_.context, twin, problem_.settings.body.radius);
  }

 private:
  const Problem& problem_;
  std::unique_ptr<Backend> host_;
};

Solution FactoredEquations::round(const Design& design, double alpha, bool with_draws) {
  const WeightedRows& rows = design.rows();
  Backend& backend = problem_.context.backend;
  Solution solution;
  solution.alpha = std::max(alpha, design.least_alpha(1));
  Plan plan = design.plan_for(solution.alpha, problem_.round_tolerance());
  if (design.kept_gram() != nullptr) {
    plan = {plan.kept, plan.kept, {}, kInfinity};  // It is there already, in double precision.
  }
  Posterior posterior(design, plan, solution.alpha);
  solution.deviation = posterior.noise_deviation();
  solution.coefficients = posterior.coefficients();
  solution.strengths = problem_.basis->strengths(solution.coefficients);
  solution.predicted = rows.predict(solution.strengths);

  // The more rows there are to a source, the less the model's own error matters.
  const Index draws = std::clamp<Index>(128 * design.size() / problem_.rows.size(), 7, 31);
  solution.misses = Matrix(backend, with_draws ? 1 + draws : 1, problem_.rows.size());
  backend.copy(rows.data(), Op::plain, solution.residual());
  backend.run(task::AddTo{solution.residual(), -1, solution.predicted});
  if (with_draws) {
    posterior.draw_errors(solution.deviation, solution.misses->row_range(1, draws));
  }
  solution.resolution = posterior.resolution();
  return solution;
}

}  // namespace

std::unique_ptr<Equations> make_factored_equations(const Problem& problem) {
  return std::make_unique<FactoredEquations>(problem);
}

}  // namespace crustmag
