#include "geometry/grid.hpp"

#include <algorithm>

#include "core/error.hpp"
#include "core/statistics.hpp"
#include "core/units.hpp"

namespace crustmag {

std::vector<double> Grid::longitudes() const {
  return linspace(region.west, region.east, columns);
}

std::vector<double> Grid::latitudes() const {
  return linspace(region.south, region.north, rows);
}

LonLat Grid::node(Index index) const {
  const Index row = index / columns;
  const Index column = index % columns;
  return {std::lerp(region.west, region.east,
                    static_cast<double>(column) / static_cast<double>(columns - 1)),
          std::lerp(region.south, region.north,
                    static_cast<double>(row) / static_cast<double>(rows - 1))};
}

std::vector<Position> Grid::positions(double radius) const {
  std::vector<Position> result(size());
  for (Index i = 0; i < size(); ++i) {
    const LonLat place = node(i);
    result[i] = {place.lon, place.lat, radius};
  }
  return result;
}

double Grid::interpolate(std::span<const double> values, LonLat place) const {
  if (!region.contains(place)) {
    return kMissing;
  }
  const double x = (wrap_longitude(place.lon, region.west - 1e-6) - region.west) / lon_step();
  const double y = (place.lat - region.south) / lat_step();
  const Index i = std::clamp<Index>(static_cast<Index>(x), 0, columns - 2);
  const Index j = std::clamp<Index>(static_cast<Index>(y), 0, rows - 2);

  const auto along = [&](Index row) {
    return std::lerp(values[i + row * columns], values[i + 1 + row * columns],
                     std::clamp(x - static_cast<double>(i), 0.0, 1.0));
  };
  return std::lerp(along(j), along(j + 1), y - static_cast<double>(j));
}

Grid make_grid(const Region& region, double lon_step, double lat_step, Index most,
               const char* what) {
  const double columns = std::max(2.0, std::round(region.width() / lon_step) + 1);
  const double rows = std::max(2.0, std::round(region.height() / lat_step) + 1);
  if (!(columns * rows <= static_cast<double>(most))) {
    refuse(
        "a spacing of {:g} degrees over {} gives {:.3g} {}, and the limit is {}; "
        "widen --spacing or shrink the region",
        lat_step, format_region(region), columns * rows, what, most);
  }
  return {region, static_cast<Index>(columns), static_cast<Index>(rows)};
}

double round_step(double value) {
  const double decade = std::pow(10.0, std::floor(std::log10(value) + 1e-9));
  for (const double factor : {5.0, 2.5, 2.0}) {
    if (factor * decade <= value * (1 + 1e-9)) {
      return factor * decade;
    }
  }
  return decade;
}

}  // namespace crustmag
