// Every back end's operations, against plain loops.
#include "backend/matrix.hpp"
#include "backend/trial.hpp"
#include "physics/row_filter.hpp"
#include "solve/bundles.hpp"
#include "support/support.hpp"
#include "tasks/task.hpp"

namespace crustmag::test {
namespace {

/// A matrix on the host.
struct Plain {
  Index rows;
  Index cols;
  std::vector<double> values;

  Plain(Index height, Index width, const std::function<double(Index, Index)>& at)
      : rows(height), cols(width) {
    for (Index k = 0; k < rows * cols; ++k) {
      values.push_back(at(k % rows, k / rows));
    }
  }
  explicit Plain(View view)
      : rows(view.rows), cols(view.cols), values(to_host(context().backend, view)) {}

  double operator()(Index i, Index j) const { return values[i + j * rows]; }
  Matrix sent() const { return {context().backend, rows, values}; }
  Plain transposed() const {
    return {cols, rows, [&](Index i, Index j) { return (*this)(j, i); }};
  }
  Plain lower() const {
    return {rows, cols, [&](Index i, Index j) { return i >= j ? (*this)(i, j) : 0; }};
  }
  Plain shifted(double by) const {
    return {rows, cols, [&](Index i, Index j) { return (*this)(i, j) + (i == j ? by : 0); }};
  }
};

Plain operator*(const Plain& a, const Plain& b) {
  return {a.rows, b.cols, [&](Index i, Index j) {
            double total = 0;
            for (Index k = 0; k < a.cols; ++k) {
              total += a(i, k) * b(k, j);
            }
            return total;
          }};
}

Plain noise(Index rows, Index cols) {
  static Random random(1);
  return {rows, cols, [](Index, Index) { return random.normal(); }};
}

double apart(const Plain& a, const Plain& b) {
  return largest_difference(a.values, b.values) / largest_magnitude(b.values);
}

Vec3d reference_field(const SourceSet& layer, Index i, Vec3d point) {
  const Vec3d offset = point - layer.positions[i];
  const double strength = layer.unit_weight(i) * layer.strengths[i];
  if (layer.kind == SourceKind::surface) {
    return surface_field(offset, 1 / norm(offset), strength, unit(point), norm(point),
                         square(norm(layer.positions[0])));
  }
  return layer.kind == SourceKind::monopole
             ? monopole_field(offset, 1 / norm(offset), strength)
             : dipole_field(offset, 1 / norm(offset), strength, layer.axes[i]);
}

}  // namespace

TEST_SUITE_BEGIN("backend");

TEST_CASE("matrices start at zero, and copies and picks move the right elements") {
  Backend& backend = context().backend;
  const Plain a = noise(67, 67);
  const Matrix own = a.sent();
  const Matrix other(backend, 67, 67);
  CHECK(largest_magnitude(Plain(other).values) == 0);
  backend.copy(own, Op::transposed, other);
  CHECK(apart(Plain(other), a.transposed()) == 0);

  backend.mirror(own, Triangle::upper);
  backend.add(own->diagonal(), 2);
  CHECK(apart(Plain(own), Plain(67, 67, [&](Index i, Index j) {
                            return a(std::min(i, j), std::max(i, j));
                          }).shifted(2)) == 0);

  backend.pick_rows(a.sent(),
                    make_picks(backend, std::array<Index, 2>{66, 3}, std::array{2.0, -1.0}),
                    other->row_range(5, 2));
  CHECK(apart(Plain(other->row_range(5, 2)), Plain(2, 67, [&](Index i, Index j) {
                return i == 0 ? 2 * a(66, j) : -a(3, j);
              })) == 0);
}

TEST_CASE("kernels and fields follow the formulas, for any count of sources and components") {
  Backend& backend = context().backend;
  Random random(2);
  for (const SourceKind kind : {SourceKind::monopole, SourceKind::dipole, SourceKind::surface}) {
    for (const Index count : {1, 2, 3}) {
      SourceSet layer;
      layer.kind = kind;
      for (Index i = 0; i < 5 + 31 * (count - 1); ++i) {
        layer.positions.push_back(1700 * unit(Vec3d{1, 1, 1} + 0.05 * random.normal_vector()));
        layer.strengths.push_back(random.normal());
        layer.axes.push_back(random.direction());
        layer.areas.push_back(random.uniform(1, 9));
      }
      std::vector<Vec3d> points(7);
      std::vector<Vec3d> axes(7 * count);
      std::ranges::generate(points, [&] {
        return 1730 * unit(Vec3d{1, 1, 1} + 0.05 * random.normal_vector());
      });
      std::ranges::generate(axes, [&] { return random.direction(); });
      const DeviceSources sources(backend, layer, layer.strengths);

      const Plain expected(layer.size(), 7 * count, [&](Index i, Index j) {
        return dot(axes[j], reference_field(layer, i, points[j / count]));
      });
      const Matrix out(backend, expected.rows, expected.cols);
      backend.kernel(sources.table(), vectors_on(backend, points), vectors_on(backend, axes, count),
                     out, Arithmetic::full);
      CHECK(apart(Plain(out), expected) < 1e-13);
      backend.kernel(sources.table(), vectors_on(backend, points), vectors_on(backend, axes, count),
                     out, Arithmetic::single);
      CHECK(apart(Plain(out), expected) < 1e-6);

      const Matrix field(backend, 3, 7);
      backend.field(sources.table(), vectors_on(backend, points), field);
      const Plain each(layer.size(), 21, [&](Index i, Index j) {
        return component(reference_field(layer, i, points[j / 3]), j % 3);
      });
      CHECK(apart(Plain(field), Plain(1, layer.size(), [](Index, Index) { return 1; }) * each) <
            1e-13);
    }
  }
}

TEST_CASE("filters run along interleaved segments, then project") {
  constexpr Index kSamples = 9;
  const Plain block = noise(300, 2 * kSamples);
  const Plain steps = noise(kFilterStepSize, 2 * kSamples);
  const Plain trend(1, 2 * kSamples, [](Index, Index) { return 1.0 / 3; });
  const Matrix out = block.sent();
  context().backend.filter(
      out, {Matrix(context().backend, 3, std::array<double, 6>{40, kSamples, 0, 41, kSamples, 1}),
            steps.sent(), trend.sent(), 2, 40});

  const Plain whitened(300, 2 * kSamples, [&](Index i, Index j) {
    double previous = 0;
    double state = 0;
    double value = 0;
    for (Index k = j % 2; k <= j; k += 2) {
      value = filter_sample(load_filter_step(&steps.values[kFilterStepSize * k]), block(i, k),
                            previous, state);
    }
    return value;
  });
  const Plain less_mean = Plain(2 * kSamples, 2 * kSamples, [](Index i, Index j) {
                            return i % 2 == 1 && j % 2 == 1 ? -1.0 / kSamples : 0;
                          }).shifted(1);
  CHECK(apart(Plain(out), whitened * less_mean) < 1e-13);
}

TEST_CASE("products, separable transforms and sums") {
  Backend& backend = context().backend;
  const Plain a = noise(70, 40);
  const Plain b = noise(70, 5);
  const Matrix around(backend, 43, 5);
  const View c = around->row_range(2, 40);
  backend.multiply(1, a.sent(), Op::transposed, b.sent(), Op::plain, 0, c);
  CHECK(apart(Plain(c), a.transposed() * b) < 1e-14);

  for (const auto& [arithmetic, tolerance] :
       {std::pair{Arithmetic::full, 1e-14}, {Arithmetic::single, 1e-6}}) {
    const Matrix gram = Plain(70, 70, [](Index i, Index j) { return i == j ? 3 : 0; }).sent();
    backend.gram(a.sent(), Op::plain, gram, arithmetic);
    CHECK(apart(Plain(gram).lower(), (a * a.transposed()).shifted(3).lower()) < tolerance);
  }

  const Plain left = noise(4, 10);
  const Plain right = noise(7, 3);
  const Matrix picked(backend, 1, 5);
  backend.separable(b.sent(), left.sent(), right.sent(),
                    make_picks(backend, std::array<Index, 1>{9}, std::array{2.0}), picked);
  CHECK(apart(Plain(picked), Plain(1, 5, [&](Index, Index k) {
                return 2 *
                       (left * Plain(10, 7, [&](Index i, Index j) { return b(i + 10 * j, k); }) *
                        right)(1, 2);
              })) < 1e-13);

  const Matrix squares(backend, 70, 1);
  backend.add_row_squares(a.sent(), Op::plain, squares);
  backend.add_row_squares(a.transposed().sent(), Op::transposed, squares);
  const Plain outer = a * a.transposed();
  CHECK(apart(Plain(squares), Plain(70, 1, [&](Index i, Index) { return 2 * outer(i, i); })) <
        1e-14);
}

TEST_CASE("factorisations rebuild their matrices, and report failure") {
  Backend& backend = context().backend;
  const Plain a = noise(70, 90);
  const Plain gram = a * a.transposed();
  const Matrix factor = gram.sent();
  backend.cholesky(factor);
  CHECK(apart(Plain(factor).lower() * Plain(factor).lower().transposed(), gram) < 1e-13);

  const Matrix inverse = Plain(70, 70, [](Index i, Index j) { return i == j ? 1 : 0; }).sent();
  const Matrix diagonal(backend, 70, 1);
  backend.solve_lower(factor, Op::plain, inverse);
  backend.solve_lower(factor, Op::transposed, inverse);
  backend.inverse_diagonal(factor, diagonal);
  CHECK(apart(Plain(inverse) * a * a.transposed() * a, a) < 1e-11);
  CHECK(apart(Plain(diagonal), Plain(inverse->diagonal())) < 1e-12);

  const Matrix absorbed(backend, 70, 70);
  backend.absorb(absorbed, a.sent(), false);
  backend.absorb(absorbed, Plain(70, 70, [](Index i, Index j) { return i == j ? 3 : 0; }).sent(),
                 true);
  CHECK(apart(Plain(absorbed).lower() * Plain(absorbed).lower().transposed(), gram.shifted(9)) <
        1e-13);

  const Matrix indefinite = gram.shifted(-50).sent();
  backend.cholesky(indefinite);
  CHECK(std::isnan(Plain(indefinite)(0, 0)));
}

TEST_CASE("blocks side by side are each factored and solved with, and keep their other triangle") {
  Backend& backend = context().backend;
  for (const Index order : {5, 35, 72}) {
    const Index systems = 1 + order / 10;
    const Plain a = noise(order, 2 * order);
    const Plain gram = a * a.transposed();
    const Plain all(order, 3 * order, [&](Index i, Index j) {
      return gram(i, j % order) + (i == j % order ? std::array{1, -1000, 9}.at(j / order) : 0);
    });
    const Plain sides = noise(systems, 3 * order);
    const Matrix factors = all.sent();
    const Matrix values = sides.sent();
    backend.cholesky_blocks(factors);
    backend.solve_blocks(factors, values);

    const Plain last(values->col_range(2 * order, order));
    const Plain given(systems, order, [&](Index i, Index j) { return sides(i, 2 * order + j); });
    CHECK(apart(last * gram.shifted(9), given) < 1e-12);
    CHECK(std::isnan(Plain(factors)(0, order)));
    CHECK(Plain(factors)(1, 3) == all(1, 3));
  }
}

TEST_CASE("a fold visits each pair of groups once, however many elements there are") {
  Backend& backend = context().backend;
  for (const Index count : {1, 2, 31, 32, 33, 1024, 1500}) {
    const Plain values = noise(2, count);
    const Matrix sums = values.sent();
    const Matrix least = values.sent();
    task::fold(backend, task::AddColumns{sums}, count);
    task::fold(backend, task::KeepLeast{least}, count);

    double total = 0;
    Index best = 0;
    for (Index j = 0; j < count; ++j) {
      total += values(1, j);
      best = values(0, j) < values(0, best) ? j : best;
    }
    CHECK_NEAR(Plain(sums)(1, 0), total, 1e-11);
    CHECK(Plain(least)(1, 0) == values(1, best));
  }
}

TEST_CASE("a pivoted factorisation takes the largest diagonal first, and stops at the rank") {
  for (const auto& [order, rank] :
       {std::pair<Index, Index>{1, 1}, {70, 70}, {150, 45}, {420, 400}}) {
    const Plain thin = noise(order, rank);
    const Plain whole = thin * thin.transposed();
    Plain a = whole.lower();
    const Pivots pivots = pivoted_cholesky({a.values.data(), order, order, order}, 1e-11);
    REQUIRE(std::ssize(pivots.rows) == rank);
    const Plain factor(order, rank, [&](Index i, Index j) { return a(i, j); });
    CHECK(apart(factor * factor.transposed(), whole) < 1e-12);

    std::vector<double> left = Plain(order, 1, [&](Index i, Index) { return whole(i, i); }).values;
    double worst = 0;
    for (Index k = 0; k < rank; ++k) {
      worst = std::max({worst, std::abs(pivots.sizes[k] - std::ranges::max(left)),
                        std::abs(pivots.sizes[k] - square(factor(pivots.rows[k], k))),
                        k > 0 && factor(pivots.rows[k - 1], rank - 1) != 0 ? kInfinity : 0});
      for (Index i = 0; i < order; ++i) {
        left[i] -= square(factor(i, k));
      }
    }
    CHECK(worst < 1e-10);
  }
}

TEST_CASE("a reduction answers for every shift as a factorisation would") {
  Backend& backend = context().backend;
  for (const Index order : {1, 5, 31, 32, 33, 64, 100, 300}) {
    CAPTURE(order);
    const Plain a = noise(order + 1, order + 9);
    const Plain bordered = a * a.transposed();
    const Plain inner(order, order, [&](Index i, Index j) { return bordered(i + 1, j + 1); });
    const Plain border(order, 1, [&](Index i, Index) { return bordered(i + 1, 0); });
    const Matrix storage = bordered.lower().sent();
    const auto reduction = backend.reduce(storage);

    const Plain shifts(1, 11,
                       [](Index, Index j) { return std::pow(10.0, static_cast<double>(j - 4)); });
    const Matrix terms(backend, 2, 11);
    reduction->sweep(shifts.sent(), terms);
    for (const Index k : {0, 7, 10}) {
      const Matrix x(backend, order, 1);
      reduction->solve(shifts(0, k), x);
      CHECK(apart(inner.shifted(shifts(0, k)) * Plain(x), border) < 1e-10);
      CHECK_NEAR(Plain(terms)(1, k), bordered(0, 0) - dot(border.values, Plain(x).values), 1e-8);

      const Matrix factor = inner.shifted(shifts(0, k)).sent();
      backend.cholesky(factor);
      backend.sum_logs(factor->diagonal(), x->element(0, 0));
      CHECK_NEAR(Plain(terms)(0, k),
                 2 * Plain(x)(0, 0) - static_cast<double>(order) * std::log(shifts(0, k)), 1e-8);
    }
  }
}

TEST_CASE("a search on the back end finds the shift that a fine sweep does, ends included") {
  Backend& backend = context().backend;
  if (!backend.facts().searches_shifts) {
    return;
  }
  // Row 0 is the data: a mix of the others, and noise.
  const Plain kernel = noise(30, 50);
  const Plain signal = noise(1, 30) * kernel;
  const Plain error = noise(1, 50);
  const Plain rows(31, 50, [&](Index i, Index j) {
    return i == 0 ? signal(0, j) + error(0, j) : kernel(i - 1, j);
  });
  const Plain outer = kernel.transposed() * kernel;
  const Plain dual(51, 51, [&](Index i, Index j) {
    return i == 0 ? 0 : (j == 0 ? rows(0, i - 1) : outer(i - 1, j - 1));
  });

  for (const ShiftSearch wanted : {ShiftSearch{1e-6, 1e9, 50, false},
                                   {1e-6, 1e9, 50, true},
                                   {1e-6, 1e-3, 50, false},
                                   {10, 100, 50, true}}) {
    const Matrix storage = (wanted.dual ? dual : rows * rows.transposed()).lower().sent();
    const auto reduction = backend.reduce(storage);
    const Matrix found(backend, 3, 3);
    reduction->search(wanted, found);

    const Plain shifts(1, 20001, [&](Index, Index k) {
      return wanted.least * std::pow(wanted.most / wanted.least, static_cast<double>(k) / 20000);
    });
    const Matrix terms(backend, 2, shifts.cols);
    reduction->sweep(shifts.sent(), terms);
    const Plain swept(terms);
    const Plain scores(1, shifts.cols, [&](Index, Index k) {
      return 50 * std::log(swept(1, k) * (wanted.dual ? -shifts(0, k) : 1)) + swept(0, k);
    });
    const Index best = std::ranges::min_element(scores.values) - scores.values.begin();
    const Plain expected(3, 3, [&](Index i, Index j) {
      const Index k = std::array<Index, 3>{0, best, 20000}.at(j);
      return i == 0 ? shifts(0, k) : swept(i - 1, k);
    });
    const Plain result(found);
    for (std::size_t k = 0; k < 9; ++k) {
      CHECK_NEAR(result.values[k] / expected.values[k], 1, k / 3 == 1 ? 2e-3 : 1e-9);
    }
  }
}

TEST_CASE("blocks that take turns in two buffers, or in fresh ones, are each added once") {
  Backend& backend = context().backend;
  const Plain a = noise(20, 60);
  for (int repeat = 0; repeat < 12; ++repeat) {
    const Matrix whole = a.sent();
    const Matrix sum(backend, 20, 20);
    const std::array buffers{Matrix(backend, 20, 6), Matrix(backend, 20, 6)};
    for (Index b = 0; b < 10; ++b) {
      const Matrix fresh(backend, 20, 6);
      const View block = repeat % 2 == 0 ? buffers.at(b % 2) : fresh;
      backend.copy(whole->col_range(6 * b, 6), Op::plain, block);
      backend.gram(block, Op::plain, sum, Arithmetic::full);
    }
    CHECK(apart(Plain(sum).lower(), (a * a.transposed()).lower()) < 1e-14);
  }
}

TEST_CASE("a fetch has the values as they were when it was asked for, whatever follows") {
  Backend& backend = context().backend;
  const Plain a = noise(70, 3);
  const Matrix own = a.sent();
  Fetch first(backend, own);
  backend.fill(own, 2);
  const Fetch abandoned(backend, noise(5, 5).sent());
  Fetch second(backend, own->row_range(4, 1));
  CHECK(std::move(second).take() == std::vector(3, 2.0));
  backend.upload(noise(70, 3).values.data(), own);
  CHECK(std::move(first).take() == a.values);
}

TEST_CASE("long sums are whole however they are split among threads") {
  Backend& backend = context().backend;
  for (const Index length : {1, 15, 33, 9001}) {
    const Plain a = noise(3, length);
    const Matrix sums(backend, 3, 2);
    backend.add_row_squares(a.sent(), Op::plain, sums->col_range(0, 1));
    backend.add_row_squares(a.transposed().sent(), Op::transposed, sums->col_range(1, 1));
    const Plain outer = a * a.transposed();
    CHECK(apart(Plain(sums), Plain(3, 2, [&](Index i, Index) { return outer(i, i); })) < 1e-13);

    // Charges of 1, 2, 3... at the origin, seen from 2 km.
    const Plain table(length, SourceTable::columns, [](Index i, Index j) {
      return j == SourceTable::weight ? static_cast<double>(i + 1) : 0;
    });
    const Matrix field(backend, 3, 1);
    backend.field({SourceKind::monopole, table.sent(), 0},
                  column_of(backend, std::array{2.0, 0.0, 0.0}), field);
    CHECK_NEAR(Plain(field)(0, 0) / static_cast<double>(length * (length + 1)), 0.125, 1e-13);
  }
}

TEST_CASE("the back end passes the trial that a device must") {
  CHECK_NOTHROW(try_out(context().backend));
}

TEST_SUITE_END();

TEST_CASE("beyond the curve, the bytes on the bus do not grow with the number of alphas" *
          doctest::test_suite("traffic")) {
  const Survey survey = Scene(kSmall + Options{{"passes", "30"}}).survey;
  for (const char* solver : {"spectral", "cholesky", "qr"}) {
    INFO(std::string(solver));
    const auto bytes_for = [&](const char* alphas) {
      const Traffic before = context().backend.traffic();
      fit(survey,
          kToyoshima + Options{{"solver", solver}, {"alphas", alphas}, {"spacing", "0.125"}});
      const Traffic after = context().backend.traffic();
      return after.uploaded + after.downloaded - before.uploaded - before.downloaded;
    };
    const Index few = bytes_for("1e-11:2e-11:1e-11");
    const Index more = bytes_for("1e-11:2e-11:1e-12");
    CHECK(more > few);
    CHECK(more - few <= 9 * 3 * 8);        // For each alpha: itself, and its two terms.
    CHECK(few < survey.size() * 33 * 33);  // A 24th of the kernel.
  }
}

}  // namespace crustmag::test
