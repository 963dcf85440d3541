#include "rows/shifts.hpp"
#include "storing/model_file.hpp"
#include "support/support.hpp"
#include "tasks/shared_errors.hpp"

namespace crustmag::test {
namespace {

const Options kDense{{"region", "10/15/20/26"}, {"altitude", "22:32"}, {"passes", "40"},
                     {"dipoles", "36"},         {"external", "0.03"},  {"noise", "0.03"}};
const Options kMisplaced = kDense + Options{{"position-error", "3/0/0"}};

/// The rms of the fitted shifts less the planted ones, apart from a common one, over the passes
/// that claim to know theirs to a km. Those are at least half.
double shift_error(const Scene& scene, const Model& model) {
  const std::vector<Vec3d> planted = position_errors(scene.survey, scene.request);
  REQUIRE(planted.size() == model.passes.size());
  std::vector<double> misses;
  for (std::size_t p = 0; p < planted.size(); ++p) {
    if (const double deviation = model.passes[p].shift_deviation.x;
        deviation > 0 && deviation < 1) {
      misses.push_back(model.passes[p].shift.x - planted[p].x);
    }
  }
  REQUIRE(2 * misses.size() >= planted.size());
  return std::sqrt(square(rms(misses)) - square(sum(misses) / static_cast<double>(misses.size())));
}

}  // namespace

TEST_SUITE_BEGIN("navigation");

TEST_CASE("planted shifts come back, the error bars allow for them, and a saved model keeps them") {
  const Scene scene(kMisplaced);
  LiveModel live = LiveModel::invert(context(), scene.survey, {});
  const Model& model = live.model();
  CHECK(shift_error(scene, model) < 1);
  CHECK_NEAR(model.navigation().spread.x, 3, 1);
  CHECK_NEAR(model.navigation().placement.x, 3 / std::sqrt(40.0), 0.25);
  const Model trusting = fit(scene.survey, {{"navigation", "none"}});
  CHECK(model.rms < 0.3 * trusting.rms);
  const Score score = scene.score_of(live, scene.nodes());
  CHECK(score.covered > 0.9);

  save_model(scratch("shifted.nc"), model);
  LiveModel reopened(context(), load_model(scratch("shifted.nc")));
  CHECK(reopened.model().passes[3].shift == model.passes[3].shift);
  CHECK_NEAR(reopened.system(0).sweep(std::array{model.alpha()}).front().abic, model.abic(), 0.2);
  CHECK_NEAR(scene.score_of(reopened, scene.nodes()).deviation / score.deviation, 1, 0.01);
}

TEST_CASE("where none are planted, none are found, and asking for them costs little") {
  const Scene scene(kDense);
  const Model model = fit(scene.survey, {});
  CHECK(norm(model.navigation().spread) == 0);
  CHECK(scene.error_of(fit(scene.survey, {{"navigation", "full"}})) <
        1.05 * scene.error_of(fit(scene.survey, {{"navigation", "none"}})));
}

TEST_CASE("passes that are out only across their tracks are found too") {
  const Scene scene(kDense + Options{{"position-error", "0/1.5/0"}});
  const Vec3d spread = fit(scene.survey, {}).navigation().spread;
  CHECK(spread.y > 0.75);
  CHECK(spread.x < 0.3);
}

TEST_CASE("the other methods fit shifts if asked, and so do tiles") {
  const Scene scene(kMisplaced);
  for (const char* method : {"toyoshima", "ravat", "svm"}) {
    INFO(std::string(method));
    const Options options{{"method", method}, {"spacing", "0.35"}, {"rounds", "6"}};
    CHECK(fit(scene.survey, options + Options{{"rounds", "1"}}).navigation().passes.empty());
    CHECK(shift_error(scene, fit(scene.survey, options + Options{{"navigation", "along"}})) < 1);
  }
  CHECK(shift_error(scene, fit(scene.survey, {{"tiles", "2"}, {"spacing", "0.4"}})) < 1);
}

TEST_CASE("a pass that sees nothing takes its shift from its neighbours in time") {
  std::vector<task::PseudoObservation> values(40);
  for (int orbit = 0; orbit < 40; ++orbit) {
    values[orbit] = {7000.0 * orbit, 4 * std::sin(orbit / 4.0), orbit == 6 ? 0.0 : 25, 1, 0};
  }
  const task::Span<task::PseudoObservation> seen{values.data(), 40};
  const auto judge = [&](task::ShiftChain chain) {
    MissionErrors mission;
    task::ChainSums sums = chain.sums(seen, 0);
    task::Hypothesis hypothesis{};
    task::NavigationSummary summary{};
    std::array<double, 2> ranks{};
    task::JudgeHypotheses{{{&mission, 1}, {}, seen, {&chain, 1}, {&sums, 1}},
                          {&hypothesis, 1},
                          {ranks.data(), 2, 1, 2},
                          {&summary, 1},
                          0}(0, 0);
    return hypothesis;
  };
  const auto value = [&](Index i) { return values[i].value; };
  const task::ShiftChain shared{3, 1e5, 0.1};
  const task::ShiftChain apart{3, 0, 0.1};
  CHECK(judge(shared).cost < judge(apart).cost - 20);
  CHECK_NEAR(shared.without_own(seen, 6, value).value, 4 * std::sin(1.5), 0.5);
  CHECK(apart.without_own(seen, 6, value).value == 0);
  CHECK_NEAR(square(apart.without_own(seen, 6, value).deviation), 9, 1e-9);
  CHECK_NEAR(judge(apart).common.deviation, std::sqrt(9.04 / 39), 1e-9);
}

TEST_CASE("a long mission's chain, taken in stretches, has the evidence of its whole covariance") {
  constexpr Index kPasses = 3 * task::kChainReach + 7;
  const task::ShiftChain chain{3, 1e5, 0.1};
  Random random(3);
  std::vector<task::PseudoObservation> seen;
  for (Index k = 0; k < kPasses; ++k) {
    seen.push_back(
        {7000.0 * task::real(k), 3 * random.normal(), std::exp(2 * random.normal() - 3), 1, 0});
  }
  std::vector<double> covariance;
  std::vector<double> values;
  for (const task::PseudoObservation& a : seen) {
    values.push_back(a.value);
    for (const task::PseudoObservation& b : seen) {
      covariance.push_back(8.1 * std::exp(-std::abs(a.time - b.time) / 1e5) +
                           (&a == &b ? 0.9 + 1 / a.information : 0));
    }
  }
  Backend& backend = context().backend;
  const Matrix factor(backend, kPasses, covariance);
  const Matrix whitened = column_of(backend, values);
  backend.cholesky(factor);
  backend.solve_lower(factor, Op::plain, whitened);
  double expected = 0;
  for (const double pivot : to_host(backend, factor->diagonal())) {
    expected += 2 * std::log(pivot);
  }
  values = to_host(backend, whitened);
  expected += dot(values, values);

  double found = 0;
  for (Index first = 0; first < kPasses; first += task::kChainReach) {
    task::ChainSums sums = chain.sums({seen.data(), kPasses}, first);
    found += sums.log_determinant + sums.products(0, 0);
  }
  CHECK_NEAR(found, expected, 1e-6);
}

TEST_CASE(
    "what one mission's clock and gain differ by is found, and the error bars cover the rest") {
  const Scene scene(kDense +
                    Options{{"region", "10/14/20/24"}, {"passes", "24"}, {"dipoles", "24"}});
  Survey survey = scene.survey;
  for (std::size_t p = 1; p < survey.passes.size(); p += 2) {
    const auto samples =
        std::span(survey.samples).subspan(survey.passes[p].first, survey.passes[p].count);
    std::vector<Vec3d> track = cartesian(positions_of(samples));
    move_track(track, {-4, 0, 0});
    for (std::size_t i = 0; i < samples.size(); ++i) {
      const Vec3d field = 1.06 * body_field(samples[i]);
      samples[i].position = position_of(track[i]);
      samples[i].field = local_field(samples[i].position, field);
      samples[i].time += 20 * kSecondsPerDay;
    }
  }
  LiveModel live = LiveModel::invert(context(), survey, {{"spacing", "0.3"}});
  const std::vector<MissionErrors>& missions = live.model().navigation().missions;
  REQUIRE(missions.size() == 2);
  CHECK_NEAR(missions[1].clock_offset.value - missions[0].clock_offset.value, 4, 0.3);
  CHECK_NEAR(missions[1].log_gain.value - missions[0].log_gain.value, std::log(1.06), 0.01);
  CHECK(scene.score_of(live, scene.nodes()).covered > 0.9);
}

}  // namespace crustmag::test
