#include "prior/basis.hpp"

namespace crustmag {
namespace {

class SourceColumns final : public Columns {
 public:
  SourceColumns(Backend& backend, const SourceSet& sources, std::span<const Index> chosen,
                std::span<const double> scales)
      : backend_(backend),
        chosen_(backend, sources, chosen, scales),
        picks_(make_picks(backend, chosen, scales)) {}

  void kernel(const Stations& stations, Shortcuts shortcuts, View out) override {
    backend_.kernel(chosen_.table(), stations.points, stations.axes, out, shortcuts.arithmetic);
  }

  void finish(View raw, View out) override { backend_.pick_rows(raw, picks_, out); }

 private:
  Backend& backend_;
  DeviceSources chosen_;
  Matrix picks_;
};

class SourceBasis final : public Basis {
 public:
  SourceBasis(Backend& backend, const SourceSet& sources) : Basis(backend), sources_(sources) {}

  std::vector<double> deviations() const override { return std::vector(sources_.size(), 1.0); }

  std::unique_ptr<Columns> columns(std::span<const Index> chosen,
                                   std::span<const double> scales) const override {
    return std::make_unique<SourceColumns>(backend_, sources_, chosen, scales);
  }

  std::vector<double> strengths(std::span<const double> coefficients) const override {
    return {coefficients.begin(), coefficients.end()};  // A device need not be waited for.
  }

 private:
  void transform(View /*column*/) const override {}

  const SourceSet& sources_;
};

}  // namespace

std::unique_ptr<Basis> make_source_basis(Context& context, const SourceSet& sources) {
  return std::make_unique<SourceBasis>(context.backend, sources);
}

std::unique_ptr<Basis> make_basis(Context& context, const SourceSet& sources, const Layout& layout,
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
