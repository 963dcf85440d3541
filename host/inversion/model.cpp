#include "inversion/model.hpp"

#include <algorithm>

#include "inversion/field.hpp"

namespace crustmag {
namespace {

template <class Value>
std::vector<double> of_fits(const std::vector<Fit>& fits, Value value) {
  std::vector<double> values(fits.size());
  std::ranges::transform(fits, values.begin(), value);
  return values;
}

/// Sums of squares, by pass.
struct Misfit {
  double squares = 0;
  double count = 0;
  double rms() const { return count > 0 ? std::sqrt(squares / count) : 0; }
};

/// Differences and unfitted components have no trend. Each pass's mean offset stands in for one.
void start_with_mean_offsets(Model& model) {
  model.trend.assign(model.survey.size(), {});
  for (const Pass& pass : model.survey.passes) {
    Vec3d total;
    for (Index i = pass.first; i < pass.first + pass.count; ++i) {
      total = total + model.residual(i);
    }
    std::fill_n(model.trend.begin() + pass.first, pass.count,
                1 / static_cast<double>(pass.count) * total);
  }
}

/// Fits each block's trend to what the crust leaves, and returns the misfit of each pass. A tiled
/// model's weights belong to its tiles, so its trends are fitted without any.
std::vector<Misfit> fit_trends(Model& model, std::span<const Vec3d> body_crust) {
  const Settings& settings = model.settings;
  const Rows rows = make_rows(model.survey, settings, model.layout);
  const NoiseModel none;
  const bool direct = settings.detrend == Detrend::direct;
  const NoiseModel& noise = model.tiled() || direct ? none : model.fits.front().weights.noise;
  std::vector<Misfit> misfits(model.survey.passes.size());

  for (Index block = 0; block < rows.blocks(); ++block) {
    const Strip& strip = rows.strip_of(block);
    if (strip.differences && settings.rows == RowKind::both) {
      continue;
    }
    const std::vector<double> data = rows.of_block(rows.data, block);
    std::vector<double> left = data;
    for (Index i = 0; i < strip.count; ++i) {
      left[i] -=
          dot(rows.axes[rows.row_of(block, i)], body_crust[rows.points[strip.first + i].sample]);
    }

    // The reported trend is the one that leaves the least: the noise model's own can leave a
    // correlated offset that it counts as noise.
    BlockNoise plain;
    plain.outliers = noise.blocks.empty() ? plain.outliers : noise.blocks[block].outliers;
    const BlockFilter filter(rows, block, rows.trend, plain, noise.weights);
    const std::vector<double> trend =
        filter.fitted(direct ? data : left, std::ssize(filter.projected_out()));

    for (Index i = 0; i < strip.count; ++i) {
      const RowPoint& point = rows.points[strip.first + i];
      if (point.weight > 0) {
        const double before = strip.differences ? left[i - 1] - trend[i - 1] : 0;
        misfits[strip.pass].squares += square(left[i] - trend[i] - before);
        ++misfits[strip.pass].count;
      }
      if (!strip.differences) {
        Vec3d& external = model.trend[point.sample];
        const Vec3d axis = local_field(model.survey.samples[point.sample].position,
                                       rows.axes[rows.row_of(block, i)]);
        external = external + (trend[i] - dot(external, axis)) * axis;
      }
    }
    if (!noise.weights.empty()) {
      model.passes[strip.pass].outliers +=
          std::ranges::count(rows.of_block(noise.weights, block), 0.0);
    }
  }
  return misfits;
}

/// Averages each pass's blocks, over all the tiles that hold it.
void summarise_noise(Model& model) {
  const std::vector<Pass>& passes = model.survey.passes;
  std::vector<double> counts(passes.size());
  const BlockNoise uniform;
  for (const Fit& fit : model.fits) {
    for (std::size_t block = 0; block < fit.block_samples.size(); ++block) {
      const Index own = fit.block_samples[block];
      const Index sample = fit.samples.empty() ? own : fit.samples[own];
      const auto pass =
          std::ranges::upper_bound(passes, sample, {}, &Pass::first) - passes.begin() - 1;

      const BlockNoise& noise =
          fit.weights.noise.blocks.empty() ? uniform : fit.weights.noise.blocks[block];
      const double variance = fit.noise_variance * square(noise.scale);
      const double correlation = (1 - noise.white_share) * noise.correlation;
      PassSummary& summary = model.passes[pass];
      summary.noise += variance;
      summary.jitter += variance * (1 - square(correlation));
      summary.correlation += correlation;
      summary.outliers += std::ssize(noise.outliers);
      ++counts[pass];
    }
  }
  for (std::size_t p = 0; p < passes.size(); ++p) {
    model.passes[p].noise = std::sqrt(model.passes[p].noise / counts[p]);
    model.passes[p].jitter = std::sqrt(model.passes[p].jitter / counts[p]);
    model.passes[p].correlation /= counts[p];
  }
}

}  // namespace

double Model::alpha() const {
  return median(of_fits(fits, &Fit::alpha));
}

double Model::abic() const {
  return sum(of_fits(fits, &Fit::abic));
}

double Model::effective_parameters() const {
  return sum(of_fits(fits, &Fit::effective_parameters));
}

double Model::total_charge() const {
  double total = 0;
  for (const Layer& layer : layers) {
    total += layer.total_charge();
  }
  return total;
}

Settings Model::tile_settings() const {
  Settings result = settings;
  result.zero_charge = false;  // The coarse layer imposes it on the whole.
  return result;
}

Region Model::region() const {
  const Region region = layout.footprint.geographic();
  if (layout.footprint.globe.is_body() || !settings.region) {
    return region;
  }
  return region.in_convention_of(*settings.region);
}

bool Model::covers(Vec3d point) const {
  const LonLat place = place_of(layout.footprint.globe.from_body(point));
  return layout.footprint.box.contains(place) &&
         (!tiled() ||
          std::ranges::any_of(fits, [&](const Fit& fit) { return fit.core.contains(place); }));
}

void account_for_data(Context& context, Model& model) {
  const StageTimer timer(context.times, "residuals");
  const Survey& survey = model.survey;
  const std::vector<Vec3d> body_crust =
      field_of(context, model.layers, cartesian(positions_of(survey)));
  model.crust.resize(survey.size());
  for (Index i = 0; i < survey.size(); ++i) {
    model.crust[i] = local_field(survey.samples[i].position, body_crust[i]);
  }

  model.passes.assign(survey.passes.size(), {});
  start_with_mean_offsets(model);
  const std::vector<Misfit> misfits = fit_trends(model, body_crust);
  summarise_noise(model);

  Misfit total;
  for (std::size_t p = 0; p < misfits.size(); ++p) {
    model.passes[p].altitude =
        mean_radius(survey.samples_of(survey.passes[p])) - model.settings.body.radius;
    model.passes[p].rms = misfits[p].rms();
    total = {total.squares + misfits[p].squares, total.count + misfits[p].count};
  }
  model.rms = total.rms();
}

}  // namespace crustmag
