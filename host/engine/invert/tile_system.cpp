#include "invert/tile_system.hpp"

#include "invert/rounds.hpp"
#include "solve/solver.hpp"

namespace crustmag {
namespace {

/// A surface layer's twin lies this many spacings down, where its lattice leaves a ripple of 0.1%.
constexpr double kTwinSpacings = 1.25;

double usual_grams(const Settings& settings) {
  const bool rows_change = settings.learns_noise() || settings.navigation != Shifts::none;
  return !rows_change ? 1.5 : (settings.prior == Prior::local ? 3 : 10);
}

/// A fit is taken up by the kind of solver that made it.
Settings as_solved(Settings settings, const Fit& fit) {
  if (fit.solver == name_of(SolverKind::iterative)) {
    settings.solver = SolverKind::iterative;
  }
  return settings;
}

std::vector<std::vector<double>> scaled_columns(Backend& backend, View matrix, double scale) {
  const std::vector<double> values = to_host(backend, matrix);
  std::vector<std::vector<double>> columns(matrix.cols, std::vector<double>(matrix.rows));
  for (Index k = 0; k < matrix.cols; ++k) {
    std::ranges::transform(std::span(values).subspan(k * matrix.rows, matrix.rows),
                           columns[k].begin(), [&](double value) { return scale * value; });
  }
  return columns;
}

}  // namespace

TileSystem::TileSystem(Context& context, const Survey& survey, const Settings& settings,
                       const Layout& layout, SourceSet sources)
    : problem_(context, survey, settings, layout, std::move(sources), usual_grams(settings)) {
  fit_.layout = layout;
  fit_.sources = problem_.sources;
  for (Index block = 0; block < problem_.rows.blocks(); ++block) {
    const Strip& strip = problem_.rows.strip_of(block);
    fit_.block_samples.push_back(problem_.rows.points[strip.first + strip.count / 2].sample);
  }
}

TileSystem::TileSystem(Context& context, const Survey& survey, const Settings& settings,
                       const Fit& earlier)
    : TileSystem(context, survey, as_solved(settings, earlier), earlier.layout, earlier.sources) {
  const NoiseModel& noise = earlier.weights.noise;
  bool matches = (noise.blocks.empty() || std::ssize(noise.blocks) == problem_.rows.blocks()) &&
                 (noise.weights.empty() || std::ssize(noise.weights) == problem_.rows.size()) &&
                 (noise.sizes.empty() || noise.sizes.size() == problem_.rows.points.size()) &&
                 (noise.axes.empty() || noise.axes.size() == problem_.rows.strips.size());
  const Navigation& navigation = earlier.weights.navigation;
  matches =
      matches && (navigation.passes.empty() || navigation.passes.size() == survey.passes.size());
  for (Index block = 0; matches && block < std::ssize(noise.blocks); ++block) {
    for (const Outlier outlier : noise.blocks[block].outliers) {
      matches =
          matches && outlier.point >= 0 && outlier.point < problem_.rows.strip_of(block).count;
    }
  }
  if (!matches) {
    refuse("the model's weights do not belong to its data, so the file is damaged; invert again");
  }
  fit_ = earlier;
}

DampingSearch& TileSystem::search() {
  if (!search_) {
    search_ = problem_.equations->search({problem_, fit_.weights});
  }
  search_->expect_evaluations(expected_alphas_);
  return *search_;
}

const Fit& TileSystem::run(Weights start, std::optional<double> alpha) {
  alpha = alpha ? std::optional(*alpha * settings().alpha_scale()) : std::nullopt;
  if (!settings().needs_rounds()) {
    return choose_damping(alpha);
  }
  RoundState settled = run_rounds(problem_, std::move(start), alpha);
  fit_.weights = std::move(settled.weights);
  search_ = problem_.equations->search(std::move(settled.design));
  return choose_damping(settled.alpha);
}

const Fit& TileSystem::choose_damping(std::optional<double> guess) {
  const bool given = !settings().alphas.empty();
  const std::vector<AbicPoint> curve =
      given ? internal_sweep(settings().alphas) : search().search(guess, settings().needs_rounds());
  const AbicPoint& best = best_of(curve);
  settle(best);

  fit_.curve = in_user_units(curve);
  for (std::size_t k = 0; k < settings().alphas.size(); ++k) {
    fit_.curve[k].alpha = settings().alphas[k];
  }
  fit_.alpha = best_of(fit_.curve).alpha;
  if (!given) {
    warn_of_search();
  } else if (curve.size() > 1 && (&best == &curve.front() || &best == &curve.back())) {
    problem_.context.monitor.warn(fmt::format(
        "ABIC is least at {:g}, an end of --alphas; widen the range, or leave it out to search",
        fit_.alpha));
  }
  return fit_;
}

void TileSystem::warn_of_search() {
  const Monitor& monitor = problem_.context.monitor;
  if (!fit_.weights.first_stage.empty() && fit_.effective_parameters < 1) {
    monitor.warn(
        "ABIC finds nothing left for the sparse stage, so the model is the smooth stage alone; a "
        "larger --first-stage would leave it more");
  } else if (search().edge() == DampingSearch::Edge::least) {
    monitor.warn(
        "ABIC still falls at the smallest alpha that can be resolved: the data seem free of noise");
  } else if (search().edge() == DampingSearch::Edge::most) {
    monitor.warn(
        "ABIC is least with the sources damped away: the data show no crustal field above their "
        "noise");
  }
}

void TileSystem::settle(const AbicPoint& point) {
  const Solved solved = search().solve(point);
  fit_.sources.strengths = solved.strengths;
  for (std::size_t i = 0; i < fit_.weights.first_stage.size(); ++i) {
    fit_.sources.strengths[i] += fit_.weights.first_stage[i];
  }
  if (!std::isfinite(point.abic + sum(fit_.sources.strengths))) {
    fail("the solver lost the answer to rounding; try --solver qr, or a larger --alpha");
  }
  add_twin();

  fit_.abic = point.abic;
  fit_.abic_error = point.error;
  fit_.errors = solved.errors;
  fit_.noise_variance = point.objective / design().rows().count();
  fit_.effective_parameters = solved.effective_parameters;
  fit_.solver = solved.solver;
  fit_.columns = solved.columns;
  fit_.single_columns = solved.single_columns;
  fit_.weights.converged = fit_.weights.converged && solved.converged;
}

void TileSystem::add_twin() {
  SourceSet& sources = fit_.sources;
  if (sources.kind != SourceKind::surface) {
    return;
  }
  sources.twin_depth =
      std::min(kTwinSpacings * fit_.layout.spacing_km(settings().body), settings().body.radius / 2);
  sources.twin_charges = twin_basis().strengths(sources.strengths);
}

const Basis& TileSystem::twin_basis() {
  if (!twin_basis_) {
    twin_basis_ = problem_.equations->twin_basis(fit_.sources.twin());
  }
  return *twin_basis_;
}

std::vector<AbicPoint> TileSystem::internal_sweep(std::span<const double> alphas) {
  std::vector<double> scaled(alphas.size());
  std::ranges::transform(alphas, scaled.begin(),
                         [&](double alpha) { return alpha * settings().alpha_scale(); });
  return search().sweep(scaled);
}

std::vector<AbicPoint> TileSystem::in_user_units(std::vector<AbicPoint> curve) const {
  for (AbicPoint& point : curve) {
    point.alpha /= settings().alpha_scale();
  }
  return curve;
}

std::vector<AbicPoint> TileSystem::sweep(std::span<const double> alphas) {
  return in_user_units(internal_sweep(alphas));
}

const Fit& TileSystem::solve_at(double alpha) {
  settle(internal_sweep(std::array{alpha}).front());
  fit_.alpha = alpha;
  return fit_;
}

PosteriorErrors& TileSystem::posterior(Purpose purpose) {
  double added = 0;
  if (!fit_.weights.first_stage.empty()) {
    const double factor = purpose == Purpose::errors ? 1 : settings().first_stage_factor;
    added = square(fit_.alpha / (factor * fit_.weights.first_alpha));
  }
  const double alpha = fit_.alpha * settings().alpha_scale();
  if (!posterior_ || added != added_variance_ || !posterior_->move_to(alpha)) {
    posterior_.reset();
    std::vector<double> variances = fit_.weights.variances;
    variances.resize(problem_.size(), 1);
    std::ranges::for_each(variances, [&](double& variance) { variance += added; });
    posterior_ = problem_.equations->posterior(
        added == 0 ? design() : design().with_variances(variances), fit_, alpha);
    added_variance_ = added;
  }
  return *posterior_;
}

std::vector<std::vector<double>> TileSystem::strength_errors(Index count, std::uint64_t seed) {
  if (count == 0) {
    return {};
  }
  return scaled_columns(problem_.context.backend,
                        posterior(Purpose::errors).strength_errors(count, seed),
                        std::sqrt(fit_.noise_variance));
}

std::vector<std::vector<double>> TileSystem::covariance_times(
    std::span<const std::vector<double>> vectors) {
  if (vectors.empty()) {
    return {};
  }
  std::vector<double> packed;
  for (const std::vector<double>& vector : vectors) {
    packed.insert(packed.end(), vector.begin(), vector.end());
  }
  Backend& backend = problem_.context.backend;
  const Matrix columns(backend, problem_.size(), packed);
  return scaled_columns(backend, posterior(Purpose::errors).covariance_times(columns),
                        fit_.noise_variance);
}

}  // namespace crustmag
