#include "maps/harmonics.hpp"

#include <algorithm>
#include <complex>

#include "invert/tiling.hpp"
#include "solve/posterior.hpp"
#include "solve/sampled_posterior.hpp"

namespace crustmag {
namespace {

/// Schmidt functions of one order, by recursion in degree.
class Legendre {
 public:
  Legendre(int order, int degree) : order_(order) {
    for (int k = 2; k <= order; ++k) {
      log_start_ += std::log(1 - 0.5 / k) / 2;
    }
    for (int n = order + 1; n <= degree; ++n) {
      const double root = std::sqrt(square(n) - square(order));
      steps_.emplace_back((2 * n - 1) / root, std::sqrt(square(n - 1) - square(order)) / root);
    }
  }

  /// out[n - order] for each degree n. Near a pole the first value underflows though later ones
  /// matter, so the recursion runs on values scaled up by 1e280.
  void evaluate(double cosine, double sine, std::vector<double>& out) const {
    constexpr double kScale = 1e280;
    double previous = 0;
    double value =
        order_ == 0 ? kScale : std::exp(log_start_ + order_ * std::log(sine) + std::log(kScale));
    out.resize(steps_.size() + 1);
    for (std::size_t k = 0; k < out.size(); ++k) {
      out[k] = std::abs(value) > 1e80 ? value * (1 / kScale) : 0;
      if (k < steps_.size()) {
        previous =
            std::exchange(value, steps_[k].first * cosine * value - steps_[k].second * previous);
      }
    }
  }

 private:
  int order_;
  double log_start_ = 0;
  std::vector<std::pair<double, double>> steps_;
};

/// A layer's sources as the expansion sees them. All lie on one sphere.
struct Expansion {
  std::vector<double> by_degree;  ///< nT for unit amount.
  std::vector<double> amounts;    ///< For unit strength.
  std::vector<double> longitudes;

  /// Consecutive sources on one parallel share their Legendre functions.
  struct Ring {
    Index first;
    Index end;
    double cosine;
    double sine;
  };
  std::vector<Ring> rings;

  Expansion(const SourceSet& layer, double radius, int degree) {
    const double own = norm(layer.positions.front());
    for (int n = 0; n <= degree; ++n) {
      const double charge = std::pow(own / radius, n) / square(radius);
      const double dipole = charge * n / own;
      const double patch = charge * (2 * n + 1) / (2 * (n + 1));
      by_degree.push_back(
          std::array{charge, dipole, patch}.at(static_cast<std::size_t>(layer.kind)));
    }
    for (Index i = 0; i < layer.size(); ++i) {
      const Vec3d up = unit(layer.positions[i]);
      amounts.push_back(layer.unit_weight(i));
      longitudes.push_back(std::atan2(up.y, up.x));
      if (rings.empty() || std::abs(rings.back().cosine - up.z) > 1e-14) {
        rings.push_back({i, i, up.z, std::hypot(up.x, up.y)});
      }
      ++rings.back().end;
    }
  }
};

/// The same sources, with a layer that is on no one sphere parted into one for each radius.
std::vector<SourceSet> by_sphere(std::span<const SourceSet> layers) {
  std::vector<SourceSet> result;
  for (const SourceSet& layer : layers) {
    if (layer.kind == SourceKind::surface ||
        (layer.kind == SourceKind::monopole && std::ranges::all_of(layer.positions, [&](Vec3d p) {
           return std::abs(norm(p) - norm(layer.positions.front())) < 1e-7;
         }))) {
      result.push_back(layer);
      continue;
    }
    std::map<long long, SourceSet> spheres;
    for (Index i = 0; i < layer.size(); ++i) {
      SourceSet& sphere = spheres[std::llround(1e7 * norm(layer.positions[i]))];
      sphere.kind = layer.kind;
      sphere.positions.push_back(layer.positions[i]);
      sphere.strengths.push_back(layer.strengths[i]);
    }
    for (auto& [radius, sphere] : spheres) {
      result.push_back(std::move(sphere));
    }
  }
  return result;
}

void add_order(const SourceSet& layer, const Expansion& expansion, int order,
               Harmonics& harmonics) {
  const Legendre legendre(order, harmonics.degree);
  std::vector<std::complex<double>> sums(harmonics.degree - order + 1);
  std::vector<double> functions;
  for (const Expansion::Ring& ring : expansion.rings) {
    std::complex<double> wave;
    for (Index i = ring.first; i < ring.end; ++i) {
      wave += layer.strengths[i] * expansion.amounts[i] *
              std::polar(1.0, order * expansion.longitudes[i]);
    }
    legendre.evaluate(ring.cosine, ring.sine, functions);
    for (std::size_t k = 0; k < sums.size(); ++k) {
      sums[k] += functions[k] * wave;
    }
  }
  for (int n = order; n <= harmonics.degree; ++n) {
    harmonics.g[Harmonics::index(n, order)] += expansion.by_degree[n] * sums[n - order].real();
    harmonics.h[Harmonics::index(n, order)] += expansion.by_degree[n] * sums[n - order].imag();
  }
}

/// One order's g and then h as linear functions of the strengths: a row of the result for each.
std::vector<double> order_functions(const Expansion& expansion, int order, int degree) {
  const Legendre legendre(order, degree);
  const Index count = degree - order + 1;
  std::vector<double> values(2 * count * expansion.amounts.size());
#pragma omp parallel for
  for (const Expansion::Ring& ring : expansion.rings) {
    std::vector<double> functions;
    legendre.evaluate(ring.cosine, ring.sine, functions);
    for (Index i = ring.first; i < ring.end; ++i) {
      const std::complex<double> wave =
          expansion.amounts[i] * std::polar(1.0, order * expansion.longitudes[i]);
      for (Index k = 0; k < count; ++k) {
        const double radial = expansion.by_degree[order + k] * functions[k];
        const double kept = std::abs(radial) > 1e-100 ? radial : 0;  // Subnormal numbers are slow.
        values[2 * count * i + k] = kept * wave.real();
        values[2 * count * i + count + k] = kept * wave.imag();
      }
    }
  }
  return values;
}

/// Each of a tile's sources counts by its share in the blend.
void weigh_by_shares(const Model& model, Index tile, Expansion& expansion) {
  Tiling tiling{{}, model.tile_margin};
  for (const Fit& fit : model.fits) {
    tiling.cores.push_back(fit.core);
  }
  const SourceSet& sources = model.fits[tile].sources;
  for (Index i = 0; i < sources.size(); ++i) {
    expansion.amounts[i] *=
        tiling.share(tile, place_of(model.layout.footprint.globe.from_body(sources.positions[i])));
  }
}

/// The mean squares of the draws' own coefficients.
void add_variances(SampledPosterior& posterior, const Fit& fit, const Monitor& monitor,
                   Harmonics& harmonics) {
  const std::vector<std::vector<double>>& draws = posterior.draws();
  const double share = fit.noise_variance / static_cast<double>(draws.size());
  SourceSet error = fit.sources;
  for (std::size_t k = 0; k < draws.size(); ++k) {
    monitor.progress("variances", static_cast<double>(k) / static_cast<double>(draws.size()));
    error.strengths = draws[k];
    const Harmonics own =
        gauss_coefficients({&error, 1}, harmonics.radius, harmonics.degree, monitor.silent());
    for (std::size_t i = 0; i < own.g.size(); ++i) {
      harmonics.g_variance[i] += share * square(own.g[i]);
      harmonics.h_variance[i] += share * square(own.h[i]);
    }
  }
}

void add_variances(LiveModel& session, Index tile, Harmonics& harmonics) {
  TileSystem& system = session.system(tile);
  PosteriorErrors& errors = system.posterior(TileSystem::Purpose::errors);
  if (auto* sampled = dynamic_cast<SampledPosterior*>(&errors)) {
    add_variances(*sampled, system.fit(), session.context().monitor, harmonics);
    return;
  }
  Backend& backend = session.context().backend;
  const Fit& fit = system.fit();
  Expansion expansion(fit.sources, harmonics.radius, harmonics.degree);
  if (session.model().tiled()) {
    weigh_by_shares(session.model(), tile, expansion);
  }

  auto& posterior = dynamic_cast<Posterior&>(errors);
  const std::unique_ptr<Columns> all = posterior.form().all_columns();
  for (int order = 0; order <= harmonics.degree; ++order) {
    const double done = 1 - square(1 - order / (harmonics.degree + 1.0));
    session.context().monitor.progress(
        "variances",
        (static_cast<double>(tile) + done) / static_cast<double>(session.model().fits.size()));

    const Index count = harmonics.degree - order + 1;
    const Matrix raw(backend, fit.sources.size(), 2 * count);
    const Matrix functions(backend, fit.sources.size(), 2 * count);
    backend.copy(Matrix(backend, 2 * count, order_functions(expansion, order, harmonics.degree)),
                 Op::transposed, raw);
    all->finish(raw, functions);

    const std::vector<double> variances = posterior.variances(functions);
    for (Index k = 0; k < count; ++k) {
      harmonics.g_variance[Harmonics::index(order + k, order)] += fit.noise_variance * variances[k];
      harmonics.h_variance[Harmonics::index(order + k, order)] +=
          fit.noise_variance * variances[count + k];
    }
  }
}

template <class Term>
std::vector<double> spectrum(int degree, const Term& term) {
  std::vector<double> power(degree + 1);
  for (int n = 0; n <= degree; ++n) {
    for (int m = 0; m <= n; ++m) {
      power[n] += (n + 1) * term(Harmonics::index(n, m));
    }
  }
  return power;
}

}  // namespace

std::vector<double> Harmonics::power() const {
  return spectrum(degree, [&](Index k) { return square(g[k]) + square(h[k]); });
}

std::vector<double> Harmonics::error_power() const {
  return spectrum(degree, [&](Index k) { return g_variance[k] + h_variance[k]; });
}

Harmonics gauss_coefficients(std::span<const SourceSet> layers, double radius, int degree,
                             const Monitor& monitor) {
  constexpr int kOrdersAtOnce = 32;
  const std::vector<double> zeros(Harmonics::index(degree + 1, 0));
  Harmonics harmonics{radius, degree, zeros, zeros, {}, {}};
  for (const SourceSet& layer : by_sphere(layers)) {
    const Expansion expansion(layer, radius, degree);
    for (int first = 0; first <= degree; first += kOrdersAtOnce) {
      monitor.progress("harmonics", 1 - square(1 - first / (degree + 1.0)));
#pragma omp parallel for schedule(dynamic)
      for (int order = first; order <= std::min(first + kOrdersAtOnce - 1, degree); ++order) {
        add_order(layer, expansion, order, harmonics);
      }
    }
  }
  return harmonics;
}

Harmonics harmonics_of(LiveModel& session, int degree, bool variances) {
  const Model& model = session.model();
  model.require_sphere("harmonics");
  Harmonics harmonics = gauss_coefficients(model.layers, model.settings.body.radius, degree,
                                           session.context().monitor);
  if (variances) {
    harmonics.g_variance.resize(harmonics.g.size());
    harmonics.h_variance.resize(harmonics.g.size());
    for (Index tile = 0; tile < std::ssize(model.fits); ++tile) {
      add_variances(session, tile, harmonics);
    }
  }
  return harmonics;
}

}  // namespace crustmag
