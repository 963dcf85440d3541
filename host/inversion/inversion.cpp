#include "inversion/inversion.hpp"

#include "inversion/reweighting.hpp"

namespace crustmag {
namespace {

/// A surface layer's twin lies this many spacings down, where its lattice leaves a ripple of 0.1%.
constexpr double kTwinSpacings = 1.25;

Fit unsolved(const Layout& layout, Layer sources) {
  Fit fit;
  fit.layout = layout;
  fit.sources = std::move(sources);
  return fit;
}

}  // namespace

Inversion::Inversion(Context& context, const Survey& survey, Settings settings,
                     const Layout& layout, Layer sources)
    : context_(context),
      settings_(std::move(settings)),
      fit_(unsolved(layout, std::move(sources))),
      rows_(make_rows(survey, settings_, layout)),
      design_(context, rows_, fit_.sources, layout, settings_),
      system_(design_, settings_.solver, settings_.tolerance) {
  for (Index block = 0; block < rows_.blocks(); ++block) {
    const Strip& strip = rows_.strip_of(block);
    fit_.block_samples.push_back(rows_.points[strip.first + strip.count / 2].sample);
  }
}

Inversion::Inversion(Context& context, const Survey& survey, Settings settings, const Fit& earlier)
    : Inversion(context, survey, std::move(settings), earlier.layout, earlier.sources) {
  const NoiseModel& noise = earlier.weights.noise;
  bool matches = (noise.blocks.empty() || std::ssize(noise.blocks) == rows_.blocks()) &&
                 (noise.weights.empty() || std::ssize(noise.weights) == rows_.size());
  for (Index block = 0; matches && block < std::ssize(noise.blocks); ++block) {
    for (const Outlier outlier : noise.blocks[block].outliers) {
      matches = matches && outlier.point >= 0 && outlier.point < rows_.strip_of(block).count;
    }
  }
  if (!matches) {
    refuse("the model's weights do not belong to its data, so the file is damaged; invert again");
  }
  fit_ = earlier;
  apply_weights();
}

void Inversion::apply_weights() {
  if (!fit_.weights.first_stage.empty()) {
    design_.set_data(residual_of(fit_.weights.first_stage));
  }
  design_.set_noise(fit_.weights.noise);
  design_.set_variances(fit_.weights.variances);
}

void Inversion::add_to_variances(double amount) {
  if (amount == added_variance_) {
    return;
  }
  std::vector<double> variances = fit_.weights.variances;
  variances.resize(design_.size(), 1);
  for (double& variance : variances) {
    variance += amount;
  }
  design_.set_variances(variances);
  added_variance_ = amount;
}

const Fit& Inversion::run(Weights start, std::optional<double> alpha) {
  if (!needs_rounds(settings_)) {
    return choose_damping(alpha ? std::optional(*alpha * settings_.alpha_scale()) : std::nullopt);
  }
  fit_.weights = std::move(start);
  return choose_damping(reweigh(design_, fit_.sources, fit_.layout, settings_, fit_.weights));
}

const Fit& Inversion::run_with(Weights weights) {
  fit_.weights = std::move(weights);
  apply_weights();
  return choose_damping(std::nullopt);
}

const Fit& Inversion::choose_damping(std::optional<double> guess) {
  const bool given = !settings_.alphas.empty();
  const std::vector<AbicPoint> curve =
      given ? internal_sweep(settings_.alphas) : system_.search(guess, needs_rounds(settings_));
  const AbicPoint& best = best_of(curve);
  settle(best);

  fit_.curve = in_user_units(curve);
  for (std::size_t k = 0; k < settings_.alphas.size(); ++k) {
    fit_.curve[k].alpha = settings_.alphas[k];
  }
  fit_.alpha = best_of(fit_.curve).alpha;
  if (!given) {
    warn_of_search();
  } else if (curve.size() > 1 && (&best == &curve.front() || &best == &curve.back())) {
    context_.monitor.warn(fmt::format(
        "ABIC is least at {:g}, an end of --alphas; widen the range, or leave it out to search",
        fit_.alpha));
  }
  return fit_;
}

void Inversion::warn_of_search() const {
  const Monitor& monitor = context_.monitor;
  if (!fit_.weights.first_stage.empty() && fit_.effective_parameters < 1) {
    monitor.warn(
        "ABIC finds nothing left for the sparse stage, so the model is the smooth stage alone; a "
        "larger --first-stage would leave it more");
  } else if (system_.edge() == DampedSystem::Edge::least) {
    monitor.warn(
        "ABIC still falls at the smallest alpha that can be resolved: the data seem free of noise");
  } else if (system_.edge() == DampedSystem::Edge::most) {
    monitor.warn(
        "ABIC is least with the sources damped away: the data show no crustal field above their "
        "noise");
  }
}

void Inversion::settle(const AbicPoint& point) {
  const Solved solved = system_.solve(point);
  fit_.sources.strengths = design_.strengths(design_.coefficients(solved.z));
  for (std::size_t i = 0; i < fit_.weights.first_stage.size(); ++i) {
    fit_.sources.strengths[i] += fit_.weights.first_stage[i];
  }
  if (!std::isfinite(point.abic + sum(fit_.sources.strengths))) {
    fail("the solver lost the answer to rounding; try --solver qr, or a larger --alpha");
  }
  add_twin();

  fit_.abic = point.abic;
  fit_.abic_error = point.error;
  fit_.errors = design_.errors_at(point.alpha);
  fit_.noise_variance = point.objective / design_.rows().count();
  fit_.effective_parameters = solved.effective_parameters;
  fit_.solver = system_.solver_name();
  fit_.columns = design_.plan().kept;
  fit_.single_columns = design_.plan().kept - design_.plan().strong;
}

void Inversion::add_twin() {
  Layer& sources = fit_.sources;
  if (sources.kind != SourceKind::surface) {
    return;
  }
  sources.twin_depth =
      std::min(kTwinSpacings * fit_.layout.spacing_km(settings_.body), settings_.body.radius / 2);
  sources.twin_charges = twin_basis().strengths(sources.strengths);
}

Basis& Inversion::twin_basis() {
  if (!twin_basis_) {
    twin_basis_ = make_surface_field_basis(context_, fit_.sources.twin(), settings_.body.radius);
  }
  return *twin_basis_;
}

std::vector<AbicPoint> Inversion::internal_sweep(std::span<const double> alphas) {
  add_to_variances(0);
  std::vector<double> scaled(alphas.size());
  std::ranges::transform(alphas, scaled.begin(),
                         [&](double alpha) { return alpha * settings_.alpha_scale(); });
  return system_.sweep(scaled);
}

std::vector<AbicPoint> Inversion::in_user_units(std::vector<AbicPoint> curve) const {
  for (AbicPoint& point : curve) {
    point.alpha /= settings_.alpha_scale();
  }
  return curve;
}

std::vector<AbicPoint> Inversion::sweep(std::span<const double> alphas) {
  return in_user_units(internal_sweep(alphas));
}

const Fit& Inversion::solve_at(double alpha) {
  settle(internal_sweep(std::array{alpha}).front());
  fit_.alpha = alpha;
  return fit_;
}

Posterior& Inversion::posterior(Purpose purpose) {
  if (!fit_.weights.first_stage.empty()) {
    const double factor = purpose == Purpose::errors ? 1 : settings_.first_stage_factor;
    add_to_variances(square(fit_.alpha / (factor * fit_.weights.first_alpha)));
  }
  const double alpha = fit_.alpha * settings_.alpha_scale();
  if (alpha < design_.least_alpha(1)) {
    refuse(
        "this model's alpha is too small for its uncertainty or resolution to be computed "
        "reliably; invert with a larger --alpha");
  }
  const double tolerance = settings_.zero_charge ? 0 : settings_.tolerance;
  if (design_.errors_at(alpha).truncation > tolerance) {
    design_.adopt(design_.plan_for(alpha, tolerance));
  }
  if (posterior_version_ != design_.version()) {
    posterior_.reset();
    posterior_version_ = -1;
    posterior_.emplace(design_, alpha);
    posterior_version_ = design_.version();
  }
  posterior_->set_alpha(alpha);
  return *posterior_;
}

std::vector<double> Inversion::residual_of(std::span<const double> strengths) {
  const WeightedRows& rows = design_.rows();
  return difference(rows.prepared(rows_.data), rows.predict(fit_.sources, strengths));
}

}  // namespace crustmag
