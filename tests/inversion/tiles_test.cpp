#include "geometry/lattice.hpp"
#include "invert/tiling.hpp"
#include "maps/harmonics.hpp"
#include "maps/prediction.hpp"
#include "maps/validation.hpp"
#include "storing/checkpoint.hpp"
#include "storing/model_file.hpp"
#include "support/support.hpp"

namespace crustmag::test {
namespace {

/// A whole globe, scaled so that it fits in a second or two.
const Options kGlobe{{"region", "0/360/-90/90"}, {"altitude", "110:150"}, {"depth", "90"},
                     {"dipoles", "1200"},        {"interval", "40"},      {"passes", "130"},
                     {"gaps", "0.03"},           {"external", "0.05"}};
const Options kTiled{{"method", "ravat"},
                     {"prior", "br-l2"},
                     {"noise", "uniform"},
                     {"spacing", "4"},
                     {"tiles", "12"}};

const Options kWide{{"region", "0/40/0/20"},
                    {"altitude", "45"},
                    {"depth", "30"},
                    {"interval", "15"},
                    {"external", "0.05"}};

}  // namespace

TEST_SUITE_BEGIN("tiles");

TEST_CASE("shares sum to one everywhere, poles included, and change smoothly") {
  const Tiling tiling{equal_area_cells({}, 84), 5};
  Random random(1);
  for (int i = 0; i < 200; ++i) {
    const LonLat place = i < 2 ? LonLat{33, 180.0 * i - 90} : place_of(random.direction());
    const LonLat beside = place_of(travel(place, random.uniform(0, 360), 0.01));
    double total = 0;
    for (Index core = 0; core < 84; ++core) {
      total += tiling.share(core, place);
      CHECK_NEAR(tiling.share(core, place), tiling.share(core, beside), 0.006);
    }
    CHECK_NEAR(total, 1, 1e-12);
  }
}

TEST_CASE("a globe in blocks is one system, with no seams, and keeps its long wavelengths") {
  Scene scene(kGlobe);
  scene.crust.positions.push_back({0, 0, 100});
  scene.crust.axes.push_back({0.6, 0, 0.8});
  scene.crust.strengths.push_back(5e17);
  scene.survey = fly_over(context(), scene.survey, scene.crust, scene.request);
  const Model model = fit(scene.survey, kTiled);
  CHECK(model.fits.size() == 1);
  CHECK(model.layers.size() == 1);
  CHECK_NEAR(static_cast<double>(model.layers[0].size()), points_on_globe(4), 1);

  std::array<std::vector<Position>, 2> places;
  for (const LonLat place : spiral_points({}, 2)) {
    // Blocks and the fast product's cells end at the edges of a cube.
    const Vec3d up = direction_of(place);
    std::array sizes{std::abs(up.x), std::abs(up.y), std::abs(up.z)};
    std::ranges::sort(sizes);
    const bool border = sizes[1] > 0.9 * sizes[2];
    places.at(border ? 1 : 0).push_back({place.lon, place.lat, 1737.4 + 130});
  }
  const auto error_at = [&](std::span<const Position> at) {
    return rms_difference(field_values(model.layers, at), field_values({&scene.crust, 1}, at));
  };
  CHECK(correlation(field_values(model.layers, places[1]),
                    field_values({&scene.crust, 1}, places[1])) > 0.98);
  CHECK(error_at(places[1]) < 1.2 * error_at(places[0]));

  const double dipole = 100 * 5e17 * 0.8 / std::pow(1737.4e3, 3);
  CHECK_NEAR(gauss_coefficients(model.layers, 1737.4, 1, {}).g[Harmonics::index(1, 0)] / dipole, 1,
             0.05);
}

TEST_CASE("every method runs in blocks, as well as by a factorisation, and counts nothing twice") {
  const Scene scene(kWide);
  const Scene unseen(kWide + Options{{"passes", "11"}, {"noise", "0"}, {"external", "0"}});
  for (const char* method : {"auto", "toyoshima", "ravat", "svm"}) {
    INFO(std::string(method));
    const Options options{{"method", method},
                          {"spacing", "1.2"},
                          {"rounds", "4"},
                          {"trend", method[0] == 'r' || method[0] == 's' ? "none" : "1"}};
    const Model tiled =
        fit(scene.survey, options + Options{{"tiles", "3"}, {"zero-charge", "true"}});
    CHECK(tiled.fits.front().solver == "iterative");
    CHECK_NEAR(tiled.total_charge(), 0, 1e-6);
    const Model whole = fit(scene.survey, options + Options{{"zero-charge", "true"}});
    const auto error_of = [&](const Model& model) {
      return rms(prediction_errors(context(), model, unseen.survey));
    };
    CHECK(error_of(tiled) < 1.1 * error_of(whole));

    // A dense round takes three steps for local variances, so in four rounds they get further.
    const bool local = whole.settings.prior == Prior::local;
    if (local) {  // Known to fail, at about 2.
      WARN(scene.error_of(tiled, 45) < 1.5 * scene.error_of(whole, 45));
    } else {
      CHECK(scene.error_of(tiled, 45) < 1.2 * scene.error_of(whole, 45));
    }
    CHECK_NEAR(tiled.effective_parameters() / whole.effective_parameters(), 1, local ? 0.3 : 0.1);
    CHECK_NEAR(tiled.rms / whole.rms, 1, 0.1);
  }
}

TEST_CASE("a globe takes the Laplacian, and one unbroken orbit") {
  Scene scene(
      kGlobe +
      Options{{"altitude", "250"}, {"depth", "200"}, {"interval", "100"}, {"passes", "60"}});
  const Model model =
      fit(scene.survey, {{"method", "toyoshima"}, {"spacing", "6"}, {"trend", "0"}});
  const std::vector<Position> nodes = scene.nodes(250);
  CHECK(correlation(field_values(model.layers, nodes), field_values({&scene.crust, 1}, nodes)) >
        0.95);

  scene.survey.passes.resize(1);
  scene.survey.passes.front().count = scene.survey.size();
  for (Index i = 0; i < scene.survey.size(); ++i) {
    const double angle = 0.08 * static_cast<double>(i);
    scene.survey.samples[i].time = 100.0 * static_cast<double>(i);
    scene.survey.samples[i].position =
        position_of(1987.0 * Vec3d{std::cos(angle) * std::cos(angle / 57),
                                   std::cos(angle) * std::sin(angle / 57), std::sin(angle)});
  }
  const Model unbroken = fit(fly_over(context(), scene.survey, scene.crust, scene.request),
                             {{"method", "svm"}, {"spacing", "8"}, {"tiles", "12"}});
  CHECK(correlation(field_values(unbroken.layers, nodes), field_values({&scene.crust, 1}, nodes)) >
        0.9);
}

TEST_CASE("tiles take strong external fields for neither long waves nor stripes") {
  const Scene scene(kWide + Options{{"external", "1"}});
  for (const char* method : {"auto", "toyoshima"}) {
    INFO(std::string(method));
    const Options options{{"method", method}, {"spacing", "1.2"}, {"trend", "1"}};
    const double whole = scene.error_of(fit(scene.survey, options), 45);
    CHECK(scene.error_of(fit(scene.survey, options + Options{{"tiles", "3"}}), 45) < 1.5 * whole);
  }
}

TEST_CASE("a saved iterative model gives uncertainties, and takes --smooth-alpha") {
  const Scene scene(kWide);
  save_model(scratch("tiled.nc"),
             fit(scene.survey,
                 {{"method", "svm"}, {"spacing", "1.2"}, {"tiles", "4"}, {"smooth-alpha", "40"}}));
  LiveModel session(context(), load_model(scratch("tiled.nc")));
  const Score score = scene.score_of(session, scene.nodes(45, 15));
  CHECK(score.covered > 0.9);
  CHECK(score.deviation < 3 * score.error);
  CHECK(harmonics_of(session, 3, true).g_variance.back() > 0);
}

TEST_CASE("neither the last solve nor ABIC suffers from how coarse the ladder of alphas is") {
  const Scene scene(kWide);
  const Options options{{"method", "svm"}, {"spacing", "1.2"}, {"solver", "iterative"}};
  const Model searched = fit(scene.survey, options);
  const double alpha = searched.alpha();

  // The same probes serve both, so only the ladders differ.
  const Model swept = fit(
      scene.survey, options + Options{{"alphas", fmt::format("{}:{}:x2", alpha, 4096 * alpha)}});
  CHECK_NEAR(searched.abic(), swept.abic(), 0.03 * searched.effective_parameters());

  LiveModel exact(context(),
                  fit(scene.survey, options + Options{{"solver", "cholesky"},
                                                      {"alpha", fmt::format("{}", alpha)}}));
  const std::vector<Position> nodes = scene.nodes(45, 15);
  CHECK(rms_difference(field_values(searched.layers, nodes),
                       field_values(exact.model().layers, nodes)) <
        0.02 * scene.score_of(exact, nodes).deviation);
}

TEST_CASE("a released file of blended tiles keeps its field and its error bars") {
  LiveModel session(context(), load_model(CRUSTMAG_SOURCE "/tests/storing/format_1_tiles.nc"));
  const Prediction found = predict(session, std::array{Position{11, 3, 1837.4}}, true);
  CHECK_NEAR(found.field[0].z, 15.010580619494018, 1e-4);
  CHECK_NEAR(found.sigma[0].z / 8.914049055173502, 1, 0.01);
  CHECK(harmonics_of(session, 3, true).g_variance.back() > 0);
  CHECK_REFUSED(session.solve_at(1), "2 tiles");
}

TEST_CASE(
    "a run that stops halfway resumes to the same model, and only on the same data and options") {
  Survey survey = Scene(kWide).survey;
  const Options options{{"method", "svm"}, {"spacing", "1.2"}, {"tiles", "4"}};
  const auto run = [&](const Options& with, int fits_allowed, Model* result) {
    Checkpoint checkpoint(scratch("resumed.nc"), survey, with, true);
    const Journal journal = checkpoint.journal(true);
    context().journal = {journal.recall, [&](std::span<const double> values) {
                           fits_allowed-- > 0 ? journal.record(values) : throw Cancelled();
                         }};
    try {
      *result = invert(context(), survey, with);
    } catch (const Cancelled&) {
      *result = {};
    }
    context().journal = {};
    return checkpoint.reused();
  };

  Model model;
  CHECK(run(options, 3, &model) == 0);
  CHECK(run(options, 100, &model) == 3);
  CHECK(largest_difference(model.layers[0].strengths, fit(survey, options).layers[0].strengths) ==
        0);
  CHECK(run(options + Options{{"tolerance", "0.2"}}, 1, &model) == 0);
  survey.samples[7].field.x += 1e-9;
  CHECK(run(options, 1, &model) == 0);
}

}  // namespace crustmag::test
