#include "rows/rows.hpp"

#include <algorithm>

#include "survey/missions.hpp"
#include "survey/passes.hpp"

namespace crustmag {
namespace {

/// The globe whose east and north serve along these samples.
Frame globe_for(std::span<const Sample> samples, const Frame& usual) {
  const bool polar = std::any_of(samples.begin(), samples.end(), [&](const Sample& sample) {
    return std::abs(usual.is_body() ? sample.position.lat
                                    : place_of(usual.from_body(cartesian(sample.position))).lat) >
           kPolarLatitude;
  });
  if (!polar) {
    return usual;
  }
  const Vec3d first = cartesian(samples.front().position);
  const Vec3d last = cartesian(samples.back().position);
  return frame_centred_on(cartesian(samples[samples.size() / 2].position), last - first);
}

/// Latitude where it was asked for and the pass runs steadily across the parallels, else time.
std::vector<double> trend_abscissa(std::span<const Sample> samples, std::vector<double> clock,
                                   const Frame& globe, TrendVariable variable) {
  std::vector<double> values = std::move(clock);
  if (variable == TrendVariable::latitude) {
    std::vector<double> latitudes;
    for (const Sample& sample : samples) {
      latitudes.push_back(place_of(globe.from_body(cartesian(sample.position))).lat);
    }
    if (std::abs(latitudes.back() - latitudes.front()) > 0.5 * arc_along(samples).back()) {
      values = std::move(latitudes);
    }
  }

  const auto [least, most] = std::ranges::minmax(values);
  for (double& value : values) {
    value = most > least ? (2 * value - least - most) / (most - least) : 0;
  }
  return values;
}

/// The geometric mean of the sigmas given; it stands in where there is none.
double usual_sigma(const Survey& survey) {
  double logs = 0;
  double count = 0;
  for (const Sample& sample : survey.samples) {
    if (sample.sigma > 0) {
      logs += std::log(sample.sigma);
      ++count;
    }
  }
  return count > 0 ? std::exp(logs / count) : 1;
}

class RowBuilder {
 public:
  RowBuilder(const Survey& survey, const Settings& settings, const Layout& layout)
      : survey_(survey),
        settings_(settings),
        globe_(layout.footprint.globe),
        sigma_(usual_sigma(survey)),
        missions_(mission_numbers(survey)) {
    rows.components = rows_per_point(survey, settings);
    rows.trend = layout.trend;
  }

  /// Long passes are taken in arcs, so that blocks stay small. Arcs of differences share a sample.
  void add_pass(Index number, bool differences) {
    const Pass& pass = survey_.passes[number];
    const std::vector<bool> unbroken = continues(clock_along(survey_.samples_of(pass)));
    const std::vector<Index> starts = rows.trend == kNoTrend ? arc_starts(survey_.samples_of(pass))
                                                             : std::vector<Index>{0, pass.count};

    for (std::size_t k = 1; k < starts.size(); ++k) {
      const Index first = starts[k - 1] - (differences && k > 1 ? 1 : 0);
      rows.strips.push_back({number, std::ssize(rows.points), starts[k] - first, differences,
                             survey_.mission_of(pass), survey_.samples[pass.first + first].time,
                             missions_[number], !is_flown(survey_.samples_of(pass), settings_.body),
                             survey_.samples[pass.first].is_scalar()});
      add_points(pass.first + first, {unbroken.begin() + first, unbroken.begin() + starts[k]});
    }
  }

  Rows rows;

 private:
  void add_points(Index first, const std::vector<bool>& unbroken) {
    const Strip& strip = rows.strips.back();
    const auto samples = std::span(survey_.samples).subspan(first, unbroken.size());
    const Frame globe = globe_for(samples, globe_);
    const std::vector<double> clock = clock_along(samples, !strip.in_orbit);
    const std::vector<double> abscissa =
        trend_abscissa(samples, clock, globe, settings_.trend_variable);

    for (Index i = 0; i < std::ssize(samples); ++i) {
      double variance = relative_variance(samples[i]);
      if (strip.differences) {
        variance =
            i > 0 && unbroken[i] ? (variance + relative_variance(samples[i - 1])) / 2 : kInfinity;
      }
      const double spin = std::isnan(samples[i].time) ? 0 : spin_of(settings_.body.planet);
      rows.points.push_back(
          {first + i, clock[i], abscissa[i], 1 / std::sqrt(variance), spin * clock[i]});

      const Frame own = local_frame(samples[i].position.place());
      rows.positions.push_back(samples[i].position.radius * own.z);
      const Frame local = globe.is_body() ? own : local_frame(globe, own.z);
      for (Index k = 0; k < rows.components; ++k) {
        rows.axes.push_back(!strip.scalar
                                ? std::array{local.x, local.y, local.z}.at(settings_.components[k])
                                : (k == 0 ? own.to_body(samples[i].direction()) : Vec3d{}));
        rows.data.push_back(dot(rows.axes.back(), own.to_body(samples[i].field)));
      }
    }
  }

  double relative_variance(const Sample& sample) const {
    return sample.sigma > 0 ? square(sample.sigma / sigma_) : 1;
  }

  const Survey& survey_;
  const Settings& settings_;
  Frame globe_;
  double sigma_;
  std::vector<Index> missions_;
};

}  // namespace

std::vector<Batch> batches_of(std::span<const Strip> strips, const Batch& whole,
                              Index most_points) {
  std::vector<Batch> result;
  for (Index s = whole.first_strip; s < whole.first_strip + whole.strips; ++s) {
    if (result.empty() || result.back().points + strips[s].count > most_points) {
      result.push_back({s, 0, strips[s].first, 0});
    }
    ++result.back().strips;
    result.back().points += strips[s].count;
  }
  return result;
}

Index Rows::filled() const {
  Index count = 0;
  for (const Strip& strip : strips) {
    count += strip.count * (strip.scalar ? 1 : components);
  }
  return count;
}

std::vector<double> Rows::of_block(std::span<const double> values, Index block) const {
  std::vector<double> result(strip_of(block).count);
  for (Index i = 0; i < std::ssize(result); ++i) {
    result[i] = values[row_of(block, i)];
  }
  return result;
}

std::vector<double> Rows::along_axes(std::span<const Vec3d> fields) const {
  std::vector<double> values(axes.size());
  for (Index row = 0; row < std::ssize(values); ++row) {
    values[row] = dot(axes[row], fields[row / components]);
  }
  return values;
}

Rows make_rows(const Survey& survey, const Settings& settings, const Layout& layout) {
  return make_rows(survey, settings, layout, 0, std::ssize(survey.passes));
}

Rows make_rows(const Survey& survey, const Settings& settings, const Layout& layout, Index first,
               Index count) {
  RowBuilder builder(survey, settings, layout);
  for (Index pass = first; pass < std::min(first + count, std::ssize(survey.passes)); ++pass) {
    if (settings.rows != RowKind::differences) {
      builder.add_pass(pass, false);
    }
    if (settings.rows != RowKind::vector) {
      builder.add_pass(pass, true);
    }
  }
  return std::move(builder.rows);
}

}  // namespace crustmag
