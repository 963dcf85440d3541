#include "geometry/lattice.hpp"
#include "support/support.hpp"

namespace crustmag::test {

TEST_SUITE_BEGIN("geometry");

TEST_CASE("regions hold the same places in either longitude convention") {
  const Region east = parse_region("region", "297/307/1/15");
  const Region west = parse_region("region", "-63/-53/1/15");
  const Region across = parse_region("region", "350/10/-5/5");
  Random random(1);
  for (int i = 0; i < 2000; ++i) {
    const LonLat place{random.uniform(-360, 360), random.uniform(-10, 20)};
    CHECK(east.contains(place) == west.contains(place));
    CHECK(east.contains(place) == (east.distance_to(place) <= 0));
    CHECK(across.contains(place) ==
          (std::abs(place.lat) <= 5 && std::cos(radians(place.lon)) >= std::cos(radians(10))));
  }
  CHECK(east.contains({307, 15}));
  CHECK(format_region(bounding_region(std::array{LonLat{355, 0}, LonLat{5, 1}})) == "-5/5/0/1");
  CHECK_REFUSED(parse_region("region", "1/15/297/307"), "W/E/S/N");
}

TEST_CASE("the distance to a region is that to its nearest point") {
  const Region region{20, 60, 40, 80};
  Random random(2);
  for (int i = 0; i < 30; ++i) {
    const LonLat place{random.uniform(-30, 110), random.uniform(10, 90)};
    double nearest = 180;
    for (const LonLat inside : region.lattice(161)) {
      nearest = std::min(nearest, angle_between(direction_of(place), direction_of(inside)));
    }
    CHECK_NEAR(std::max(region.distance_to(place), 0.0), nearest, 0.2);
  }
}

TEST_CASE("the equal-area partition has Leopardi's zones, and equal areas") {
  std::vector<Index> counts;
  for (const Zone& zone : equal_area_zones(100)) {
    counts.push_back(zone.cells);
  }
  CHECK(counts == std::vector<Index>{1, 6, 11, 15, 17, 17, 15, 11, 6, 1});

  for (const Region& region : {Region{}, Region{-20, 40, 10, 70}}) {
    for (const Index count : {1, 2, 3, 7, 84}) {
      const std::vector<Region> cells = equal_area_cells(region, count);
      CHECK(std::ssize(cells) == count);
      for (const Region& cell : cells) {
        CHECK_NEAR(cell.area() * static_cast<double>(count), region.area(), 1e-9);
      }
    }
  }
}

TEST_CASE("a region's lattice is the globe's, cut to it, with points about a spacing apart") {
  for (const auto lattice : {equal_area_points, spiral_points}) {
    const std::vector<LonLat> globe = lattice({}, 3);
    CHECK_NEAR(static_cast<double>(globe.size()), points_on_globe(3), 1);
    for (const Region& region : {Region{-31, 22, -20, 41}, Region{0, 360, 70, 90}}) {
      CHECK(std::ssize(lattice(region, 3)) ==
            std::ranges::count_if(globe, [&](LonLat p) { return region.contains(p); }));
    }
    for (std::size_t i = 0; i < globe.size(); i += 97) {
      double nearest = 180;
      for (std::size_t j = 0; j < globe.size(); ++j) {
        nearest = i == j ? nearest
                         : std::min(nearest,
                                    angle_between(direction_of(globe[i]), direction_of(globe[j])));
      }
      CHECK_NEAR(nearest, 3, 0.6);
    }
  }
}

TEST_CASE("only the IAU's own sphere carries the IAU's code") {
  CHECK(contains(coordinate_system_wkt(standard_body(Planet::moon)), "30100"));
  CHECK_FALSE(contains(coordinate_system_wkt({Planet::moon, 1738}), "30100"));
  CHECK(contains(coordinate_system_wkt(standard_body(Planet::mars)), "3389500"));
}

}  // namespace crustmag::test
