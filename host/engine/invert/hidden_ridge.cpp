#include "invert/hidden_ridge.hpp"

#include "invert/forecast.hpp"
#include "model/constants.hpp"

namespace crustmag {
namespace {

/// Enough to place a ridge to within its width, and to average its field along a pass.
constexpr Index kMostPlaces = 200;
constexpr Index kSamplesOfPass = 8;

/// Each pass's mean of a field in east, north and up, less the mean of all the passes.
std::vector<Vec3d> levels_of(const Survey& survey, const std::function<Vec3d(Index)>& field_at) {
  std::vector<Vec3d> levels;
  Vec3d total;
  for (const Pass& pass : survey.passes) {
    Vec3d& level = levels.emplace_back();
    for (Index k = 0; k < kSamplesOfPass; ++k) {
      const Index sample = pass.first + (2 * k + 1) * pass.count / (2 * kSamplesOfPass);
      level = level + 1.0 / kSamplesOfPass * field_at(sample);
    }
    total = total + level;
  }
  for (Vec3d& level : levels) {
    level = level - 1 / static_cast<double>(levels.size()) * total;
  }
  return levels;
}

std::vector<Vec3d> levels_of(const Survey& survey, const Ridge& ridge) {
  return levels_of(survey, [&](Index sample) {
    const Position& at = survey.samples[sample].position;
    return local_field(at, ridge.field_at(cartesian(at)));
  });
}

/// The weighted least-squares multiples of two shapes, as a real and an imaginary part.
std::complex<double> multiples(std::span<const Vec3d> levels, std::span<const double> weights,
                               std::span<const Vec3d> first, std::span<const Vec3d> second) {
  const auto product = [&](std::span<const Vec3d> a, std::span<const Vec3d> b) {
    double total = 0;
    for (std::size_t p = 0; p < weights.size(); ++p) {
      total += weights[p] * dot(a[p], b[p]);
    }
    return total;
  };
  const double a = product(first, first);
  const double b = product(first, second);
  const double c = product(second, second);
  const double u = product(first, levels);
  const double v = product(second, levels);
  return a * c > b * b ? std::complex(c * u - b * v, a * v - b * u) / (a * c - b * b) : 0;
}

/// Fits the ridge's moment to the levels, and returns -2 log likelihood. What is left follows
/// Student's t, so that one disturbed pass is no ridge. A ridge with no moment is given none.
double fit_moment(const Survey& survey, std::span<const Vec3d> levels, Ridge& ridge) {
  constexpr int kSteps = 20;
  constexpr double kFreedom = constants::kLevelFreedom;
  const std::vector<Vec3d> first = levels_of(survey, ridge);
  const std::vector<Vec3d> second = levels_of(survey, ridge.turned());
  const double count = 3 * static_cast<double>(levels.size());
  std::vector<double> weights(levels.size(), 1);
  std::vector<double> squares(levels.size());
  double cost = 0;
  for (int step = 0; step < kSteps; ++step) {
    ridge.moment = multiples(levels, weights, first, second);
    double variance = 0;
    for (std::size_t p = 0; p < levels.size(); ++p) {
      const Vec3d left =
          levels[p] - ridge.moment.real() * first[p] - ridge.moment.imag() * second[p];
      squares[p] = dot(left, left);
      variance += weights[p] * squares[p] / count;
    }
    cost = count * std::log(variance);
    for (std::size_t p = 0; p < levels.size(); ++p) {
      weights[p] = (kFreedom + 3) / (kFreedom + squares[p] / variance);
      cost -= (kFreedom + 3) * std::log(weights[p]);
    }
  }
  return cost;
}

bool can_hide_ridges(const Model& model) {
  const Settings& settings = model.settings;
  return settings.prior == Prior::local && !model.tiled() &&
         !model.fits.front().weights.early_variances && model.layout.trend != kNoTrend &&
         !closes_up(model.layout) && model.survey.passes.size() > 2 &&
         std::ranges::all_of(model.survey.samples, [](const Sample& s) { return s.absent == 0; });
}

}  // namespace

Vec3d Ridge::field_at(Vec3d point) const {
  const Vec3d up = unit(point);
  const std::complex<double> offset(radius * dot(up, pole), norm(point) - radius);
  const std::complex<double> field = moment / (offset * offset);
  return field.real() * pole - field.imag() * up;
}

// A ridge is as likely as none beforehand, and as likely under one pass as another. Its moment's
// two parts are paid for by Schwarz's (1978) approximation to the evidence.
std::optional<Ridge> hidden_ridge(const Model& model) {
  if (!can_hide_ridges(model)) {
    return std::nullopt;
  }
  const Survey& survey = model.survey;
  const std::vector<Vec3d> levels = levels_of(survey, [&](Index i) { return model.trend[i]; });
  const double values = 3 * static_cast<double>(levels.size());
  Ridge best{{}, model.settings.body.radius - model.layout.depth, 0, {}};
  const double plain = fit_moment(survey, levels, best);

  double least = plain;
  double odds = 0;
  double places = 0;
  for (Index p = 0; p < std::ssize(levels); p += 1 + std::ssize(levels) / kMostPlaces, ++places) {
    const auto samples = survey.samples_of(survey.passes[p]);
    const Position middle = samples[samples.size() / 2].position;
    const Vec3d pole = cross(cartesian(samples.front().position), cartesian(middle));
    if (norm(pole) == 0) {
      continue;
    }
    Ridge ridge{unit(pole), best.radius, 1, middle};
    const double cost = fit_moment(survey, levels, ridge);

    // The levels' mean and the moment have taken five degrees of freedom.
    odds += std::exp((plain - cost) * (values - 5) / values / 2) / values;
    if (cost < least) {
      least = cost;
      best = ridge;
    }
  }
  return odds > places ? std::optional(best) : std::nullopt;
}

}  // namespace crustmag
