#include <algorithm>

#include "inversion/basis.hpp"

namespace crustmag {
namespace {

/// With one surface point above each source, the matrix A from strengths to radial field depends
/// only on the angle between the two, with positive Legendre coefficients. So it is symmetric and
/// positive definite, and T = A^-1 comes from its Cholesky factor.
class SurfaceFieldBasis final : public Basis {
 public:
  SurfaceFieldBasis(Context& context, const Layer& sources, double surface)
      : backend_(context.backend), size_(sources.size()) {
    context.require_memory(matrix_bytes(size_, size_),
                           fmt::format("the surface field of {} sources", size_),
                           "widen --spacing, or use more --tiles or --prior ridge");
    sources_ = DeviceSources(backend_, sources, deviations());
    factor_ = Matrix(backend_, size_, size_);

    std::vector<Vec3d> ups;
    std::vector<Vec3d> points;
    for (const Vec3d position : sources.positions) {
      ups.push_back(unit(position));
      points.push_back(surface * ups.back());
    }
    backend_.kernel(sources_.table(), vectors_on(backend_, points), vectors_on(backend_, ups),
                    factor_, Arithmetic::full);
    backend_.cholesky(factor_);

    const std::vector<double> pivots = to_host(backend_, factor_->diagonal());
    if (!std::all_of(pivots.begin(), pivots.end(),
                     [&](double pivot) { return pivot > 1e-4 * pivots[0]; })) {
      refuse(
          "the sources lie too deep for their spacing to be told apart by the field at the "
          "surface; "
          "make --depth less than about five spacings");
    }
  }

  std::vector<double> deviations() const override { return std::vector(size_, 1.0); }

  void select(std::span<const Index> columns, std::span<const double> scales) override {
    picks_ = make_picks(backend_, columns, scales);
  }

  void kernel(const Stations& stations, Shortcuts shortcuts, View out) override {
    const Vec3d* const first = stations.positions.data();
    if (!remembered_.empty() && !std::less()(first, remembered_.data()) &&
        !std::less()(&remembered_.back(), first)) {
      backend_.pick_rows(
          memory_->col_range((first - remembered_.data()) * stations.components(), out.cols),
          picks_, out);
      return;
    }
    const Matrix raw(backend_, size_, out.cols);
    raw_kernel(stations, shortcuts, raw);
    finish(raw, out);
  }

  std::vector<double> strengths(std::span<const double> coefficients) override {
    const Matrix values = column_of(backend_, coefficients);
    solve(values);
    return to_host(backend_, values);
  }

  std::vector<double> pull_back(std::span<const double> function) override {
    return strengths(function);
  }

  bool is_dense() const override { return remembered_.empty(); }

  // Always in double precision: A^-1 would magnify the error.
  void raw_kernel(const Stations& stations, Shortcuts /*shortcuts*/, View raw) override {
    backend_.kernel(sources_.table(), stations.points, stations.axes, raw, Arithmetic::full);
  }

  void finish(View raw, View out) override {
    solve(raw);
    backend_.pick_rows(raw, picks_, out);
  }

  void remember(const Stations& stations) override {
    memory_ = Matrix(backend_, size_, stations.points.cols * stations.components());
    raw_kernel(stations, {}, memory_);
    solve(memory_);
    remembered_ = stations.positions;
  }

  double bytes() const override { return matrix_bytes(size_, size_ + memory_->cols); }

 private:
  void solve(View values) {
    backend_.solve_lower(factor_, Op::plain, values);
    backend_.solve_lower(factor_, Op::transposed, values);
  }

  Backend& backend_;
  Index size_;
  DeviceSources sources_;
  Matrix factor_;
  Matrix picks_;
  Matrix memory_;
  std::span<const Vec3d> remembered_;
};

}  // namespace

std::unique_ptr<Basis> make_surface_field_basis(Context& context, const Layer& sources,
                                                double surface) {
  return std::make_unique<SurfaceFieldBasis>(context, sources, surface);
}

}  // namespace crustmag
