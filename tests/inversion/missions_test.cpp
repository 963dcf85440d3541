#include "invert/pilot.hpp"
#include "maps/prediction.hpp"
#include "sources/placement.hpp"
#include "support/support.hpp"

namespace crustmag::test {
namespace {

Survey tracks(const char* altitudes, const char* passes, const char* seconds = "5") {
  SynthRequest request;
  apply_options(synth_options(),
                {{"region", "0/60/-30/30"},
                 {"altitude", altitudes},
                 {"passes", passes},
                 {"interval", seconds}},
                request);
  return synthetic_tracks(request);
}

}  // namespace

TEST_SUITE_BEGIN("missions");

TEST_CASE("four times the passes give a better map, with honest error bars on both") {
  const Scene scene({{"mission", "true"}, {"region", "10/16/20/29"}, {"passes", "224"}});
  const std::vector<Position> nodes = Grid{{11, 15, 21, 28}, 21, 36}.positions(1757.4);
  std::vector<bool> some(scene.survey.passes.size());
  for (std::size_t p = 0; p < some.size(); ++p) {
    some[p] = p / 8 % 4 == 0;
  }
  std::vector<Score> scores;
  for (const Survey& survey : {with_passes(scene.survey, some), scene.survey}) {
    LiveModel live = LiveModel::invert(context(), survey, {});
    scores.push_back(scene.score_of(live, nodes));
    CHECK(scores.back().covered > 0.9);
    CHECK(scores.back().deviation < 2 * scores.back().error);
  }
  CHECK(scores[1].error < scores[0].error);
  CHECK(scores[1].error < 0.03 * rms(field_values({&scene.crust, 1}, nodes)));
}

TEST_CASE("a wide region in blocks has a true map, with honest error bars that show no block") {
  const Scene scene({{"region", "0/56/-28/28"},
                     {"altitude", "45:90"},
                     {"depth", "45"},
                     {"interval", "15"},
                     {"passes", "90"},
                     {"seed", "3"}});
  LiveModel live = LiveModel::invert(context(), scene.survey, {{"tiles", "12"}});
  REQUIRE(is_wide(live.model().layout));
  const std::vector<Position> nodes = scene.nodes(70, 30);
  const Score score = scene.score_of(live, nodes);
  CHECK(correlation(field_values(live.model().layers, nodes),
                    field_values({&scene.crust, 1}, nodes)) > 0.99);
  CHECK(score.covered > 0.9);
  CHECK(score.deviation < 3 * score.error);

  // Blocks end at the edges of a cube, such as this meridian.
  std::vector<Position> across;
  for (const double step : {-1e-3, 1e-3}) {
    across.push_back({45 + step, 0, 1800});
  }
  const std::vector<Vec3d> sigma = predict(live, across, true).sigma;
  CHECK_NEAR(sigma[0].z / sigma[1].z, 1, 0.01);
}

TEST_CASE("high passes do not make the lattice coarser") {
  const auto plan = [](const char* altitudes, const char* passes) {
    return choose_layout(tracks(altitudes, passes), {}).spacing;
  };
  const auto low = plan("15:50", "100");
  const auto mixed = plan("15:50,100,100,100,100,100,100,100", "800");
  CHECK(mixed < 1.2 * low);
}

TEST_CASE("only the low passes' sampling limits the lattice") {
  const auto resolving_altitude = [&](const char* low_seconds, const char* high_seconds) {
    Survey survey = tracks("20", "20", low_seconds);
    const Survey high = tracks("100", "60", high_seconds);
    for (Pass pass : high.passes) {
      pass.first += survey.size();
      survey.passes.push_back(pass);
    }
    survey.samples.insert(survey.samples.end(), high.samples.begin(), high.samples.end());
    return choose_layout(survey, {}).altitude;
  };
  CHECK_NEAR(resolving_altitude("5", "30"), 20, 0.1);
  CHECK_NEAR(resolving_altitude("30", "5"), 30 * 1.65, 2);  // Km a second, in low orbit.
}

TEST_CASE("a region's map gains from the data beyond its edges, and takes no more than it needs") {
  const Scene scene({{"mission", "true"}, {"region", "0/24/10/34"}, {"passes", "240"}});
  const std::vector<Position> nodes = Grid{{10, 14, 20, 24}, 21, 21}.positions(1757.4);
  const auto error_of = [&](const Model& model) {
    return rms_difference(field_values(model.layers, nodes),
                          field_values({&scene.crust, 1}, nodes));
  };
  std::vector<Index> inside = indices_below(scene.survey.size());
  std::erase_if(inside, [&](Index i) {
    return !Region{10, 14, 20, 24}.contains(scene.survey.samples[i].position.place());
  });

  const Model model = fit(scene.survey, {{"map-region", "10/14/20/24"}});
  CHECK(error_of(model) < 0.7 * error_of(fit(subset(scene.survey, inside), {})));
  CHECK(4 * model.survey.size() < scene.survey.size());
  CHECK_REFUSED(fit(scene.survey, {{"map-region", "100/104/20/24"}}), "no data lie over");
}

}  // namespace crustmag::test
