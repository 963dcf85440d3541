// Rounds that run as tasks on a back end, against the CPU's. The search for races runs these too.
#include "backend/cpu_backend.hpp"
#include "learn/adaptive_prior.hpp"
#include "sources/placement.hpp"
#include "support/support.hpp"

namespace crustmag::test {
namespace {

/// It needs every task: spikes, a step, wrong positions and one pass of five samples.
Survey untidy_survey(const char* passes) {
  Survey survey = Scene({{"region", "10/12/20/23"},
                         {"altitude", "40:50"},
                         {"passes", passes},
                         {"dipoles", "12"},
                         {"position-error", "3/1/0.3"}})
                      .survey;
  survey.samples[survey.passes[2].first + 8].field.z += 200;
  for (Index i = 9; i < survey.passes[4].count; ++i) {
    survey.samples[survey.passes[4].first + i].field.x += 20;
  }
  return subset(survey, indices_below(survey.passes.back().first + 5));
}

Options with_rounds(const char* rounds) {
  return {{"source-region", "10/12/20/23"},
          {"spacing", "0.2"},
          {"depth", "15"},
          {"navigation", "full"},
          {"rounds", rounds}};
}

}  // namespace

TEST_SUITE_BEGIN("rounds");

TEST_CASE("a back end learns the noise, outliers, shifts and variances that the CPU does") {
  const Survey survey = untidy_survey("70");
  const std::unique_ptr<Backend> host = make_cpu_backend();
  Context cpu(*host);
  // With no tolerance the CPU takes no bundles, as a device never does.
  const Options options = with_rounds("3") + Options{{"tolerance", "0"}};
  const Weights expected = invert(cpu, survey, options).fits[0].weights;
  const Weights found = fit(survey, options).fits[0].weights;

  const auto numbers = [](const Weights& weights) {
    std::vector<double> values = weights.variances;
    for (const BlockNoise& block : weights.noise.blocks) {
      values.insert(values.end(), {std::log(block.scale), block.correlation, block.white_share,
                                   static_cast<double>(block.outliers.size())});
    }
    for (const PassShift& pass : weights.navigation.passes) {
      values.insert(values.end(), {pass.shift.x, pass.shift.y, pass.shift.z, pass.deviation.x});
    }
    return values;
  };
  REQUIRE(found.navigation.passes.size() == survey.passes.size());
  CHECK(largest_difference(numbers(found), numbers(expected)) < 1e-3);

  const auto has = [&](Index block, Index point, bool step) {
    return std::ranges::any_of(found.noise.blocks[block].outliers, [&](Outlier outlier) {
      return outlier.point == point && outlier.step == step;
    });
  };
  CHECK(found.noise.weights[3 * (survey.passes[2].first + 8) + 2] == 0);
  CHECK(has(3 * 4 + 0, 9, true));
}

// Under a factorisation the host learns them, so the test above does not reach this.
TEST_CASE("a back end that is seldom looked at stops the variances where the CPU does") {
  const Settings settings = parse_settings({{"source-region", "0/60/-30/30"}, {"spacing", "2"}});
  const Layout layout = choose_layout(untidy_survey("20"), settings);
  const SourceSet sources = make_sources(layout, settings);
  std::vector<double> seen;
  for (const Vec3d position : sources.positions) {
    seen.insert(seen.end(), {position.z > 0 ? 10.0 : 1.0, 0.5});
  }
  const auto learned_on = [&](Backend& backend) {
    return to_host(backend, make_local_prior(backend, sources.positions, layout, settings)
                                ->variances(Matrix(backend, 2, seen)));
  };
  const std::vector<double> expected = learned_on(*make_cpu_backend());
  CHECK(std::ranges::min(expected) < 0.1);
  CHECK(largest_difference(learned_on(context().backend), expected) < 1e-9);
}

TEST_CASE("every method's ABIC is the CPU's, within its stated error") {
  const Survey survey = Scene(kSmall).survey;
  const std::unique_ptr<Backend> host = make_cpu_backend();
  Context cpu(*host);
  for (const char* method : {"auto", "toyoshima", "ravat", "svm"}) {
    INFO(std::string(method));
    const Options options{{"method", method}, {"spacing", "0.5"}, {"rounds", "3"}};
    const Fit expected = invert(cpu, survey, options).fits[0];
    CHECK_NEAR(fit(survey, options).abic(), expected.abic, expected.abic_error);
  }
}

TEST_SUITE_END();

TEST_CASE("a round brings back no more from many points than from few" *
          doctest::test_suite("traffic")) {
  const auto bytes_in_a_round = [](const char* passes) {
    const Survey survey = untidy_survey(passes);
    const auto bytes = [&](const char* rounds) {
      const Index before = context().backend.traffic().downloaded;
      fit(survey, with_rounds(rounds) +
                      Options{{"tolerance", "0"}, {"method", "auto"}, {"alpha", "1e-11"}});
      return context().backend.traffic().downloaded - before;
    };
    return bytes("3") - bytes("2");
  };
  const Index few = bytes_in_a_round("20");
  CHECK(few > 0);
  CHECK(bytes_in_a_round("160") <= few);
}

TEST_CASE("an iterative round sends less over the bus than a number for each source" *
          doctest::test_suite("traffic")) {
  const Survey survey = untidy_survey("20");
  Index sources = 0;
  const auto bytes = [&](const char* rounds) {
    const Traffic before = context().backend.traffic();
    sources = fit(survey, with_rounds(rounds) + Options{{"method", "auto"},
                                                        {"solver", "iterative"},
                                                        {"spacing", "0.06"},
                                                        {"alpha", "1e-11"}})
                  .layers.front()
                  .size();
    const Traffic after = context().backend.traffic();
    return after.downloaded - before.downloaded + after.uploaded - before.uploaded;
  };
  const Index more = bytes("5") - bytes("4");
  CHECK(more > 0);
  CHECK(more < 8 * sources);
}

}  // namespace crustmag::test
