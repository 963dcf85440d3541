#include "inversion/basis.hpp"

namespace crustmag {
namespace {

class SourceBasis final : public Basis {
 public:
  SourceBasis(Backend& backend, const Layer& sources) : backend_(backend), sources_(sources) {}

  std::vector<double> deviations() const override { return std::vector(sources_.size(), 1.0); }

  void select(std::span<const Index> columns, std::span<const double> scales) override {
    selected_ = DeviceSources(backend_, sources_, columns, scales);
    picks_ = make_picks(backend_, columns, scales);
  }

  void finish(View raw, View out) override { backend_.pick_rows(raw, picks_, out); }

  void kernel(const Stations& stations, Shortcuts shortcuts, View out) override {
    backend_.kernel(selected_.table(), stations.points, stations.axes, out, shortcuts.arithmetic);
  }

  std::vector<double> strengths(std::span<const double> coefficients) override {
    return {coefficients.begin(), coefficients.end()};
  }

  std::vector<double> pull_back(std::span<const double> function) override {
    return strengths(function);
  }

 private:
  Backend& backend_;
  const Layer& sources_;
  DeviceSources selected_;
  Matrix picks_;
};

}  // namespace

std::unique_ptr<Basis> make_source_basis(Context& context, const Layer& sources) {
  return std::make_unique<SourceBasis>(context.backend, sources);
}

std::unique_ptr<Basis> make_basis(Context& context, const Layer& sources, const Layout& layout,
                                  const Settings& settings) {
  if (settings.prior == Prior::laplacian) {
    return make_sine_basis(context, sources, layout);
  }
  if (settings.prior_on_br() && sources.kind != SourceKind::surface) {
    return make_surface_field_basis(context, sources, settings.body.radius);
  }
  return make_source_basis(context, sources);
}

Matrix make_picks(Backend& backend, std::span<const Index> rows, std::span<const double> scales) {
  std::vector<double> values(rows.begin(), rows.end());
  values.insert(values.end(), scales.begin(), scales.end());
  return {backend, std::ssize(rows), values};
}

}  // namespace crustmag
