#include "inversion/reweighting.hpp"

#include "inversion/noise_learning.hpp"
#include "inversion/posterior.hpp"
#include "inversion/prior_learning.hpp"

namespace crustmag {
namespace {

/// Weights need less accuracy than the final answer does.
constexpr double kRoundTolerance = 2;
constexpr Index kDraws = 31;

/// Learning by evidence converges slowly at the end, where it gains nothing. Its rounds are few.
constexpr Index kEvidenceRounds = 11;
constexpr Index kMostRounds = 40;

/// Reweighting has converged when a round changes the solution by less than this share.
constexpr double kSettled = 0.01;

/// The width, in source spacings, over which local variances are averaged.
constexpr double kBlurSpacings = 1.8;

double relative_change(std::span<const double> before, std::span<const double> after) {
  if (before.empty()) {
    return kInfinity;
  }
  double change = 0;
  for (std::size_t i = 0; i < after.size(); ++i) {
    change += square(after[i] - before[i]);
  }
  return change > 0 ? std::sqrt(change / dot(after, after)) : 0;
}

class Reweighter {
 public:
  Reweighter(Design& design, const Layer& sources, const Layout& layout, const Settings& settings,
             Weights& weights)
      : design_(design),
        sources_(sources),
        settings_(settings),
        weights_(weights),
        learns_noise_(settings.noise != Noise::uniform || settings.rows == RowKind::both) {
    if (settings.prior == Prior::local) {
      blur_.emplace(sources.positions, kBlurSpacings * layout.spacing_km(settings.body));
    }
    design_.expect_rounds(!learns_noise_);
    design_.set_noise(weights_.noise);
    design_.set_variances(weights_.variances);
  }

  double run() {
    const bool sparse = settings_.prior == Prior::br_l1 || settings_.prior == Prior::br_l2_l1;
    search();
    if (settings_.prior == Prior::br_l2_l1) {
      if (learns_noise_) {
        iterate(false);
        search();
      }
      fit_first_stage();

      // The sparse stage keeps these weights: weights of its own lead it into the noise.
      learns_noise_ = false;
      design_.expect_rounds(true);
    }
    iterate(sparse);
    return alpha_;
  }

 private:
  void search() {
    const MonitorScope quiet(design_.context(), design_.context().monitor.silent());
    DampedSystem system(design_, SolverKind::automatic, kRoundTolerance);
    alpha_ = best_of(system.search(std::nullopt, true)).alpha;
  }

  /// A fit at ABIC's own alpha would leave nothing for the second stage.
  void fit_first_stage() {
    design_.adopt(design_.exact_plan());
    weights_.first_alpha = alpha_ / settings_.alpha_scale();
    weights_.first_stage =
        design_.strengths(Posterior(design_, settings_.first_stage_factor * alpha_).coefficients());
    design_.set_data(design_.rows().residual(sources_, weights_.first_stage));
  }

  void iterate(bool sparse) {
    const bool by_evidence = !sparse && (blur_ || settings_.noise == Noise::learned);
    const Index most = settings_.rounds.value_or(by_evidence ? kEvidenceRounds : kMostRounds);
    std::vector<double> before;
    double change = kInfinity;
    const Index done = settings_.prior == Prior::br_l2_l1 ? 0 : std::min(weights_.rounds, most - 1);
    for (Index round = done; round < most && change > (by_evidence ? kSettled / 5 : kSettled);
         ++round) {
      design_.context().monitor.progress("reweighting",
                                         static_cast<double>(round) / static_cast<double>(most));
      const MonitorScope quiet(design_.context(), design_.context().monitor.silent());
      while (!step(sparse)) {
        search();
      }
      ++weights_.rounds;

      // Local variances go on trading strength between neighbours that the data cannot tell
      // apart, so there the field is what must settle.
      const std::vector<double>& after = by_evidence ? predicted_ : coefficients_;
      change = relative_change(before, after);
      before = after;
      if (square(alpha_) > design_.trace()) {
        change = 0;  // Everything is damped away, and only its pattern goes on changing.
      }
    }
    weights_.converged = change <= (by_evidence ? 3 * kSettled : kSettled);
  }

  /// Returns false if it only set gross outliers aside, which the first step alone can do.
  bool step(bool sparse) {
    alpha_ = std::max(alpha_, design_.least_alpha(1));
    design_.adopt(design_.plan_for(alpha_, kRoundTolerance));
    Posterior posterior(design_, alpha_);
    const double noise_variance =
        std::fmax(posterior.terms().objective, 1e-15 * design_.rows().data_squares()) /
        design_.rows().count();
    coefficients_ = posterior.coefficients();
    predicted_ = design_.rows().predict(sources_, design_.strengths(coefficients_));
    const std::vector<double> residual = difference(design_.rows().data(), predicted_);

    const bool first = weights_.noise.blocks.empty();
    if (learns_noise_) {
      update_noise(posterior, residual, noise_variance);
    }
    if (first && settings_.noise == Noise::learned &&
        free_gross_outliers(residual, noise_variance)) {
      return false;
    }
    const std::vector<double> resolution = posterior.resolution();
    if (blur_) {
      weights_.variances = local_variances(*blur_, source_evidence(resolution, noise_variance));
    } else if (sparse) {
      weights_.variances = l1_variances(coefficients_);
    }
    if (learns_noise_) {
      design_.set_noise(weights_.noise);
    }
    design_.set_variances(weights_.variances);
    update_alpha(residual, sum(resolution));
    return true;
  }

  /// Weights learned from a fit that a spike has bent would go on favouring the bend.
  bool free_gross_outliers(std::span<const double> residual, double noise_variance) {
    const WeightedRows& rows = design_.rows();
    NoiseModel gross =
        gross_outliers(rows.rows(), rows.joint_trend(), weights_.noise, noise_variance, residual);
    if (gross.blocks.empty()) {
      return false;
    }
    weights_.noise = std::move(gross);
    design_.set_noise(weights_.noise);
    return true;
  }

  void update_noise(Posterior& posterior, std::span<const double> residual, double noise_variance) {
    const WeightedRows& rows = design_.rows();
    if (settings_.noise == Noise::learned) {
      std::vector<double> draws = posterior.draws(kDraws);
      for (double& draw : draws) {
        draw *= std::sqrt(noise_variance);
      }
      const StageTimer timer(design_.context().times, "noise");
      weights_.noise = learn_noise(rows.rows(), rows.joint_trend(), residual, draws);
    } else if (settings_.noise == Noise::tukey) {
      weights_.noise = weigh_by_tukey(rows.rows(), rows.filters(), residual);
    } else {
      weights_.noise = scale_by_kind(rows.rows(), rows.filters(), residual);
    }
  }

  /// A dropped source was not fitted. It votes, as weakly as the data see it, for its old variance.
  SourceEvidence source_evidence(std::vector<double> resolution, double noise_variance) const {
    SourceEvidence evidence{std::vector<double>(resolution.size()), std::move(resolution)};
    for (std::size_t j = 0; j < evidence.squares.size(); ++j) {
      evidence.squares[j] = square(coefficients_[j]);
      if (evidence.resolution[j] == 0 && !weights_.variances.empty()) {
        evidence.resolution[j] = 0.25 * design_.column_squares()[j] / square(alpha_);
        evidence.squares[j] =
            evidence.resolution[j] * weights_.variances[j] * noise_variance / square(alpha_);
      }
    }
    return evidence;
  }

  /// ABIC is stationary where alpha^2 is the misfit per free datum over |z|^2 per effective
  /// parameter (MacKay 1992). One step toward that, under the new weights, saves a search.
  void update_alpha(std::span<const double> residual, double effective) {
    const WeightedRows& rows = design_.rows();
    const std::vector<double> left = filtered(rows.rows(), rows.filters(), residual);
    const double misfit = dot(left, left) / std::max(rows.count() - effective, 1.0);
    const double next = std::sqrt(misfit * effective / design_.prior_squares(coefficients_));
    if (std::isfinite(next) && next > 0) {
      alpha_ = std::min(next, 1e2 * std::sqrt(design_.trace()));
    }
  }

  Design& design_;
  const Layer& sources_;
  const Settings& settings_;
  Weights& weights_;
  bool learns_noise_;
  std::optional<Blur> blur_;
  double alpha_ = 0;
  std::vector<double> coefficients_;
  std::vector<double> predicted_;
};

}  // namespace

bool needs_rounds(const Settings& settings) {
  return settings.noise != Noise::uniform || settings.rows == RowKind::both ||
         settings.prior == Prior::local || settings.prior == Prior::br_l1 ||
         settings.prior == Prior::br_l2_l1;
}

double reweigh(Design& design, const Layer& sources, const Layout& layout, const Settings& settings,
               Weights& weights) {
  return Reweighter(design, sources, layout, settings, weights).run();
}

}  // namespace crustmag
