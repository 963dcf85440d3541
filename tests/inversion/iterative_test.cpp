#include "maps/harmonics.hpp"
#include "maps/prediction.hpp"
#include "solve/iterative_solver.hpp"
#include "sources/field.hpp"
#include "support/paper.hpp"

namespace crustmag::test {
namespace {

const Options kIterative{{"solver", "iterative"}};

std::vector<double> normal_values(Random& random, Index count) {
  std::vector<double> values(count);
  std::ranges::generate(values, [&] { return random.normal(); });
  return values;
}

std::vector<double> flattened(std::span<const Vec3d> vectors) {
  std::vector<double> values;
  for (const Vec3d vector : vectors) {
    values.insert(values.end(), {vector.x, vector.y, vector.z});
  }
  return values;
}

/// Fits by both kinds of solver, with weights that owe nothing to draws.
void check_agreement(const Survey& survey, const Options& options,
                     std::span<const Position> nodes) {
  LiveModel dense = LiveModel::invert(context(), survey, options + Options{{"tiles", "1"}});
  LiveModel live = LiveModel::invert(context(), survey, options + kIterative);
  const Fit& expected = dense.model().fits.front();
  const Fit& found = live.model().fits.front();
  CHECK(found.solver == "iterative");
  CHECK(found.weights.converged);
  CHECK_NEAR(found.alpha / expected.alpha, 1, 0.1);
  CHECK_NEAR(found.abic, expected.abic, found.abic_error);
  CHECK_NEAR(found.effective_parameters / expected.effective_parameters, 1, 0.1);

  const Prediction exact = predict(dense, nodes, true);
  const Prediction drawn = predict(live, nodes, true);
  std::vector<double> apart = difference(flattened(drawn.field), flattened(exact.field));
  std::vector<double> wider = difference(flattened(drawn.sigma), flattened(exact.sigma));
  for (std::vector<double>* values : {&apart, &wider}) {
    std::ranges::transform(*values, flattened(exact.sigma), values->begin(), std::divides());
  }
  INFO("maps ", rms(apart), ", deviations ", rms(wider), ", alpha ", found.alpha / expected.alpha);
  CHECK(rms(apart) < 0.2);
  CHECK(rms(wider) < 0.15);
}

}  // namespace

TEST_SUITE_BEGIN("products");

TEST_CASE(
    "a fast product keeps its stated error, moves with its points, and has a true transpose") {
  constexpr double kRadius = 1737.4;
  constexpr Index kVectors = 5;
  Backend& backend = context().backend;
  Random random(2);
  for (const SourceKind kind : {SourceKind::monopole, SourceKind::dipole, SourceKind::surface}) {
    const auto place = [&](double radius) {
      return cartesian(Position{random.uniform(20, 60), random.uniform(20, 50), radius});
    };
    SourceSet layer;
    layer.kind = kind;
    layer.areas.assign(1200, 600);
    std::generate_n(std::back_inserter(layer.positions), 1200, [&] { return place(kRadius); });
    std::vector<Vec3d> points(2500);
    std::ranges::generate(points, [&] { return place(kRadius + random.uniform(30, 60)); });
    FastProduct product(backend, layer, points, FastProduct::Purpose::solving);
    std::ranges::for_each(points, [&](Vec3d& p) { p = p + 2 * random.direction(); });
    product.move_points(vectors_on(backend, points));

    const std::vector<double> m = normal_values(random, kVectors * layer.size());
    const std::vector<double> r = normal_values(random, kVectors * 3 * std::ssize(points));
    const Matrix rows(backend, kVectors, 3 * std::ssize(points));
    const Matrix back(backend, kVectors, layer.size());
    product.apply(Matrix(backend, kVectors, m), {}, rows);
    product.apply_transposed(Matrix(backend, kVectors, r), {}, back);
    const std::vector<double> forward = to_host(backend, rows);
    CHECK_NEAR(dot(forward, r), dot(m, to_host(backend, back)),
               1e-4 * std::sqrt(dot(forward, forward)));

    layer.strengths = to_host(backend, Matrix(backend, kVectors, m)->row_range(kVectors - 1, 1));
    const std::vector<double> exact = flattened(direct_field(context(), layer, points));
    const double error =
        rms_difference(to_host(backend, rows->row_range(kVectors - 1, 1)), exact) / rms(exact);
    CHECK(error < FastProduct::error_for(FastProduct::Purpose::solving));
  }
}

TEST_CASE("the filters have a true transpose, with learned noise, outliers, shifts and gaps") {
  const Scene scene(kSmall + Options{{"outliers", "0.01"}, {"gaps", "0.05"}});
  Backend& backend = context().backend;
  Random random(3);
  for (const char* method : {"auto", "ravat"}) {
    LiveModel live = LiveModel::invert(
        context(), scene.survey,
        {{"method", method}, {"spacing", "0.6"}, {"rounds", "3"}, {"navigation", "full"}});
    const WeightedRows& rows = live.system(0).design().rows();
    const std::vector<double> a = normal_values(random, rows.rows().size());
    const std::vector<double> b = normal_values(random, rows.rows().size());
    const Matrix forward = row_of(backend, a);
    const Matrix back = row_of(backend, b);
    rows.filter(forward);
    rows.filter_transposed(rows.batches(rows.rows().size()).front(), back);
    CHECK_NEAR(dot(to_host(backend, forward), b) / dot(a, to_host(backend, back)), 1, 1e-10);
  }
}

TEST_CASE("conjugate gradients give a factorisation's answer, covariance and draws") {
  const Scene scene(kSmall);
  const Options options{{"method", "svm"}, {"spacing", "0.7"}, {"zero-charge", "true"}};
  LiveModel dense = LiveModel::invert(context(), scene.survey, options);
  LiveModel live = LiveModel::invert(
      context(), scene.survey,
      options + Options{{"tiles", "3"}, {"alpha", fmt::format("{}", dense.model().alpha())}});
  const SourceSet& expected = dense.model().layers.front();
  const SourceSet& found = live.model().layers.front();
  CHECK(rms_difference(found.strengths, expected.strengths) <
        0.2 * rms(dense.system(0).strength_errors(1, 1).front()));
  CHECK(rms_difference(live.system(0).twin_basis().strengths(expected.strengths),
                       expected.twin_charges) < 1e-3 * rms(expected.twin_charges));

  const std::array vectors{expected.strengths};
  const std::vector<double> product = dense.system(0).covariance_times(vectors).front();
  CHECK(rms_difference(live.system(0).covariance_times(vectors).front(), product) <
        0.01 * rms(product));
  const auto size_of_draws = [](LiveModel& session) {
    double squares = 0;
    for (const std::vector<double>& draw : session.system(0).strength_errors(16, 5)) {
      squares += dot(draw, draw);
    }
    return std::sqrt(squares);
  };
  CHECK_NEAR(size_of_draws(live) / size_of_draws(dense), 1, 0.15);
}

TEST_SUITE_BEGIN("iterative");

TEST_CASE("the iterative and dense solvers agree on model L") {
  check_agreement(read({"example:low", "example:high"}, kReinerGamma), kPaper,
                  Grid{{298, 306, 4, 12}, 12, 12}.positions(1758));
}

TEST_CASE("and under a prior on Br, on a globe") {
  const Scene scene({{"region", "0/360/-90/90"},
                     {"altitude", "220:300"},
                     {"depth", "180"},
                     {"dipoles", "300"},
                     {"interval", "100"},
                     {"passes", "60"},
                     {"external", "0.05"}});
  const Options options{
      {"method", "ravat"}, {"prior", "br-l2"}, {"noise", "uniform"}, {"spacing", "6"}};
  check_agreement(scene.survey, options, scene.nodes(250, 12));

  const auto error_power = [&](const Options& more) {
    LiveModel live = LiveModel::invert(context(), scene.survey, options + more);
    return harmonics_of(live, 8, true).error_power().back();
  };
  CHECK_NEAR(error_power(kIterative) / error_power({}), 1, 0.15);
}

TEST_CASE("on a globe that is empty between its anomalies, rounds settle and error bars hold") {
  const Scene scene({{"region", "0/360/-90/90"},
                     {"altitude", "110:200"},
                     {"depth", "120"},
                     {"interval", "45"},
                     {"passes", "200"},
                     {"steady", "4"},
                     {"wander", "0.04"},
                     {"external", "0"}});
  LiveModel live = LiveModel::invert(context(), scene.survey,
                                     kIterative + Options{{"spacing", "3.3"}, {"depth", "76"}});
  CHECK(live.model().fits.front().weights.rounds < 12);
  CHECK_NEAR(scene.score_of(live, Grid{{0, 355, -70, 70}, 72, 29}.positions(1887.4)).covered, 0.954,
             0.025);
}

TEST_CASE("a sweep's differences are far better known than its level") {
  const Scene scene(kSmall);
  const Options options{{"method", "svm"}, {"spacing", "0.4"}};
  LiveModel dense = LiveModel::invert(context(), scene.survey, options);
  LiveModel live = LiveModel::invert(context(), scene.survey, options + kIterative);
  const double best = dense.model().alpha();
  const std::array alphas{best / 4, best / 2, best, 3 * best, 30 * best};
  const std::vector<AbicPoint> exact = dense.system(0).sweep(alphas);
  const std::vector<AbicPoint> found = live.system(0).sweep(alphas);
  for (std::size_t k = 0; k < alphas.size(); ++k) {
    CHECK_NEAR(found[k].abic, exact[k].abic, found[k].error);
  }
  CHECK_NEAR(found[1].abic - found[2].abic, exact[1].abic - exact[2].abic, found[2].error / 3);
}

TEST_CASE("a solve that has not converged says so") {
  LiveModel live = LiveModel::invert(context(), Scene(kSmall).survey, kToyoshima + kIterative);
  const Design& design = live.system(0).design();
  IterativeSolver solver(design.problem());
  take_warnings();
  solver.warn_unless(
      solver.solve(design, live.model().alpha() * live.model().settings.alpha_scale(), {true},
                   {.data = 0.1, .most_steps = 3}, Matrix(context().backend, 1, design.size())),
      "the model");
  CHECK(contains(take_warnings(), "has not converged after 3 steps"));
  CHECK_REFUSED(live.solve_at(1e-9 * live.model().alpha()), "--solver qr");
}

}  // namespace crustmag::test
