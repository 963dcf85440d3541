#include "survey/ephemeris.hpp"

#include "core/units.hpp"
#include "geometry/sphere.hpp"

namespace crustmag {
namespace {

double sine(double angle) {
  return std::sin(radians(angle));
}
double cosine(double angle) {
  return std::cos(radians(angle));
}

}  // namespace

// All in the ecliptic frame of the date.
LunarSky lunar_sky(double time) {
  constexpr double kJ2000 = 946727935.8;  // 2000-01-01 12:00 terrestrial time.
  constexpr double kAstronomicalUnit = 1.495978707e8;
  constexpr double kEquatorTilt = 1.5424;
  const double days = (time - kJ2000) / kSecondsPerDay;

  const double mean_longitude = 218.3165 + 13.17639648 * days;
  const double elongation = 297.8502 + 12.19074912 * days;
  const double sun_anomaly = 357.5291 + 0.98560028 * days;
  const double anomaly = 134.9634 + 13.06499295 * days;
  const double from_node = 93.2721 + 13.22935024 * days;

  const double longitude =
      mean_longitude + 6.2888 * sine(anomaly) + 1.2740 * sine(2 * elongation - anomaly) +
      0.6583 * sine(2 * elongation) + 0.2136 * sine(2 * anomaly) - 0.1851 * sine(sun_anomaly) -
      0.1143 * sine(2 * from_node) + 0.0588 * sine(2 * elongation - 2 * anomaly) +
      0.0571 * sine(2 * elongation - sun_anomaly - anomaly) +
      0.0533 * sine(2 * elongation + anomaly) + 0.0458 * sine(2 * elongation - sun_anomaly) -
      0.0409 * sine(sun_anomaly - anomaly) - 0.0347 * sine(elongation) -
      0.0304 * sine(sun_anomaly + anomaly);
  const double latitude = 5.1281 * sine(from_node) + 0.2806 * sine(anomaly + from_node) +
                          0.2777 * sine(anomaly - from_node) +
                          0.1732 * sine(2 * elongation - from_node) +
                          0.0554 * sine(2 * elongation - anomaly + from_node) +
                          0.0463 * sine(2 * elongation - anomaly - from_node);
  const double distance = 385001 - 20905 * cosine(anomaly) -
                          3699 * cosine(2 * elongation - anomaly) - 2956 * cosine(2 * elongation) -
                          570 * cosine(2 * anomaly);
  const Vec3d moon = cartesian({longitude, latitude, distance});

  const double sun_longitude =
      280.4665 + 0.98564736 * days + 1.9146 * sine(sun_anomaly) + 0.0200 * sine(2 * sun_anomaly);
  const Vec3d sun =
      cartesian({sun_longitude, 0, kAstronomicalUnit * (1 - 0.0167 * cosine(sun_anomaly))});

  // The equator crosses the ecliptic southward where the orbit crosses it northward, and the prime
  // meridian faces the mean Earth.
  const Vec3d node = direction_of({mean_longitude - from_node, 0});
  const Vec3d pole = turned({0, 0, 1}, node, -kEquatorTilt);
  const Vec3d meridian = turned(node, pole, from_node + 180);
  const Frame body{meridian, cross(pole, meridian), pole};

  return {body.from_body(unit(sun - moon)), body.from_body(-1.0 * moon), body.from_body({0, 0, 1})};
}

}  // namespace crustmag
