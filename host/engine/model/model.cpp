#include "model/model.hpp"

#include <algorithm>

#include "core/statistics.hpp"

namespace crustmag {
namespace {

template <class Value>
std::vector<double> of_fits(const std::vector<Fit>& fits, Value value) {
  std::vector<double> values(fits.size());
  std::ranges::transform(fits, values.begin(), value);
  return values;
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
  for (const SourceSet& layer : layers) {
    total += layer.total_charge();
  }
  return total;
}

double Model::stripes() const {
  double squares = 0;
  for (std::size_t p = 0; p < passes.size(); ++p) {
    squares += square(passes[p].stripes) * static_cast<double>(survey.passes[p].count);
  }
  return std::sqrt(squares / static_cast<double>(survey.size()));
}

Settings Model::pinned(Settings others) const {
  others.depth = layout.depth;
  others.trend = trend_option() == "auto" ? std::nullopt : std::optional(layout.trend);
  return others;
}

std::string Model::trend_option() const {
  if (settings.fits_external_vectors() && layout.trend == 0) {
    return "auto";
  }
  return layout.trend == kNoTrend ? "none" : std::to_string(layout.trend);
}

const Navigation& Model::navigation() const {
  std::vector<const Navigation*> fitted;
  for (const Fit& fit : fits) {
    if (!fit.weights.navigation.passes.empty()) {
      fitted.push_back(&fit.weights.navigation);
    }
  }
  std::ranges::stable_sort(fitted, {}, [](const Navigation* own) { return norm(own->spread); });
  return fitted.empty() ? fits.front().weights.navigation : *fitted[fitted.size() / 2];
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

void Model::require_sphere(const char* purpose) const {
  if (settings.body.flattened) {
    refuse("{} needs a sphere, and this model follows the ellipsoid; invert with --radius {:.1f}",
           purpose, surface_radius(settings.body, region().highest_latitude()) - 0.1);
  }
}

}  // namespace crustmag
