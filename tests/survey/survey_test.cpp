#include "core/utc.hpp"
#include "support/support.hpp"
#include "survey/ephemeris.hpp"
#include "survey/external_field.hpp"
#include "survey/passes.hpp"
#include "survey/selection.hpp"

namespace crustmag::test {
namespace {

/// An unbroken polar orbit, sampled every 5 s.
Survey orbit(double hours, const std::function<Vec3d(double, Vec3d)>& body_field_at) {
  Readings readings{{}, {}, {Input{}}};
  for (int step = 0; step < hours * 720; ++step) {
    Sample sample;
    sample.time = 5.0 * step;
    const Vec3d point = turned({1770, 0, 0}, unit({0.01, 1, 0.02}), sample.time / 19.5);
    sample.position = position_of(point);
    sample.field = local_field(sample.position, body_field_at(sample.time, point));
    readings.samples.push_back(sample);
  }
  return assemble_passes(std::move(readings));
}

double largest_field(const Survey& survey) {
  return norm(
      std::ranges::max(survey.samples, {}, [](const Sample& s) { return norm(s.field); }).field);
}

std::optional<Criterion> verdict(const Options& options, const char* time, LonLat place) {
  Sample sample;
  sample.time = parse_iso_time(time).value_or(0);
  sample.position = {place.lon, place.lat, 1770};
  return first_failed(parse_selection(options), sample, {});
}

}  // namespace

TEST_SUITE_BEGIN("survey");

TEST_CASE("passes do not depend on the order of rows, and repeats count once") {
  const Survey survey = Scene(kSmall).survey;
  Readings shuffled{survey.samples, {}, survey.inputs};
  shuffled.samples.insert(shuffled.samples.end(), survey.samples.begin(),
                          survey.samples.begin() + 20);
  std::ranges::shuffle(shuffled.samples, std::mt19937(1));

  CHECK(remove_repeats(shuffled.samples) == 20);
  const Survey again = assemble_passes(shuffled);
  CHECK(again.passes.size() == survey.passes.size());
  CHECK(std::ranges::equal(again.samples, survey.samples, {}, &Sample::field, &Sample::field));
}

TEST_CASE("a gap of over 600 s starts a pass, and long passes are cut into equal arcs") {
  Survey survey = orbit(0.5, [](double, Vec3d) { return Vec3d{}; });
  for (const auto& [gap, passes] : {std::pair{595.0, 1U}, {595.1, 2U}}) {
    Readings readings{survey.samples, {}, survey.inputs};
    std::for_each(readings.samples.begin() + 100, readings.samples.end(),
                  [by = gap](Sample& s) { s.time += by; });
    CHECK(assemble_passes(readings).passes.size() == passes);
  }

  cut_into_arcs(survey);
  REQUIRE(survey.passes.size() == 4);
  for (const Pass& arc : survey.passes) {
    CHECK_NEAR(arc_along(survey.samples_of(arc)).back(), 23, 0.4);
  }
}

TEST_CASE("disturbance measures noise, and not a strong anomaly") {
  const Options pass{
      {"passes", "12"}, {"altitude", "18"}, {"noise", "0.1"}, {"external", "0"}, {"dipoles", "12"}};
  const Scene quiet(pass + Options{{"peak", "0"}});
  const Scene anomalous(pass + Options{{"peak", "40"}});
  const Scene disturbed(pass + Options{{"peak", "0"}, {"noise", "1"}});
  REQUIRE(largest_field(anomalous.survey) > 20);

  for (std::size_t p = 0; p < quiet.survey.passes.size(); ++p) {
    const auto of = [&](const Scene& scene) {
      return disturbance(scene.survey.samples_of(scene.survey.passes[p]));
    };
    CHECK_NEAR(of(quiet), 0.1, 0.035);
    CHECK(of(anomalous) < 1.3 * of(quiet));
    CHECK(of(disturbed) > 5 * of(anomalous));
  }
}

TEST_CASE("the Sun stands behind the Earth at a lunar eclipse, and opposite it at a solar one") {
  const LunarSky lunar = lunar_sky(parse_iso_time("2000-07-16T13:56").value_or(0));
  const LunarSky solar = lunar_sky(parse_iso_time("1999-08-11T11:03").value_or(0));
  CHECK(angle_between(lunar.sun, lunar.earth) < 0.2);
  CHECK(angle_between(solar.sun, solar.earth) > 179.3);
  CHECK(angle_between(lunar.earth, {1, 0, 0}) < 10);
}

TEST_CASE("shadow, wake, magnetotail and the poles' exception") {
  const char* const full_moon = "2000-07-16T13:56";
  const char* const new_moon = "1999-08-11T11:03";
  CHECK(verdict({{"shadow", "true"}}, full_moon, {0, 0}) == Criterion::shadow);
  CHECK_FALSE(verdict({{"shadow", "true"}}, full_moon, {180, 0}));
  CHECK_FALSE(verdict({{"magnetotail", "true"}}, full_moon, {0, 0}));
  CHECK(verdict({{"magnetotail", "true"}}, new_moon, {0, 0}) == Criterion::plasma);
  CHECK_FALSE(verdict({{"wake", "true"}}, new_moon, {0, 0}));
  CHECK(verdict({{"wake", "true"}}, new_moon, {180, 0}) == Criterion::plasma);
  CHECK(verdict({{"anti-solar", "20"}}, new_moon, {0, 80}) == Criterion::anti_solar);
  CHECK_FALSE(verdict({{"anti-solar", "20"}, {"polar-latitude", "75"}}, new_moon, {0, 80}));
  CHECK_REFUSED(parse_selection({{"wake", "true"}, {"body", "mars"}}), "Moon only");
}

TEST_CASE("the spline takes out a slow external field and leaves an anomaly") {
  const auto anomaly = [](double time) {
    return 10 * (time - 7000) / 20 * std::exp(-square((time - 7000) / 20));
  };
  Survey survey = orbit(4, [&](double time, Vec3d) {
    return Vec3d{5 + 3 * std::sin(time / 1500), anomaly(time), -time / 4000};
  });
  remove_spline_trend(survey, {});
  for (const Sample& sample : survey.samples) {
    CHECK(norm(body_field(sample) - Vec3d{0, anomaly(sample.time), 0}) < 0.15);
  }

  Survey brief = Scene(kSmall).survey;
  CHECK_REFUSED(remove_spline_trend(brief, {}), "unbroken orbits");
}

TEST_CASE("a uniform field and its induced dipole are removed exactly") {
  const Vec3d uniform{3, -7, 2};
  Survey survey = orbit(2, [&](double, Vec3d point) {
    return uniform + dipole_field(point, 1 / norm(point), -1e8, uniform);
  });
  remove_uniform_and_induced(survey, {});
  CHECK(largest_field(survey) < 1e-9);
}

}  // namespace crustmag::test
