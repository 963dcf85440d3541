#pragma once

#include "inversion/context.hpp"
#include "inversion/layout.hpp"

namespace crustmag {

/// Points on the back end at which a kernel is wanted.
struct Stations {
  View points;
  View axes;
  std::span<const Vec3d> positions;  ///< The same points on the host.

  Index components() const { return axes.rows / 3; }
  Stations part(Index first, Index count) const {
    return {points.col_range(first, count), axes.col_range(first, count),
            positions.subspan(first, count)};
  }
};

/// Liberties that a kernel may take.
struct Shortcuts {
  Arithmetic arithmetic = Arithmetic::full;
  bool quadrature = false;  ///< Evaluate on fewer nodes than there are sources.
};

/// Coefficients c that the prior takes to be independent, and that give the sources' strengths as
/// m = T c. There are as many as there are sources. A basis hands out the kernel G T, restricted
/// to chosen columns and scaled.
class Basis {
 public:
  virtual ~Basis() = default;

  /// The coefficients' standard deviations under the prior, up to a common factor.
  virtual std::vector<double> deviations() const = 0;

  virtual void select(std::span<const Index> columns, std::span<const double> scales) = 0;

  /// Row i of `out` becomes the i-th selected column, at each station's components.
  virtual void kernel(const Stations& stations, Shortcuts shortcuts, View out) = 0;

  /// The same for any linear functions of the strengths, one in each column of `raw`, which is
  /// overwritten.
  virtual void finish(View raw, View out) = 0;

  /// T c.
  virtual std::vector<double> strengths(std::span<const double> coefficients) = 0;

  /// T' f: a linear function of the strengths, as one of the coefficients.
  virtual std::vector<double> pull_back(std::span<const double> function) = 0;

  /// Whether the columns' sizes fall off so fast that most can be dropped.
  virtual bool is_graded() const { return false; }

  /// Whether applying T costs as much as a Gram product, so that it pays to apply it afterwards.
  /// For such a basis, `kernel` is `raw_kernel` and then `finish`.
  virtual bool is_dense() const { return false; }
  virtual void raw_kernel(const Stations& /*stations*/, Shortcuts /*shortcuts*/, View /*raw*/) {}

  /// A dense basis remembers its kernel at these stations, for rounds of reweighting.
  virtual void remember(const Stations& /*stations*/) {}

  /// Bytes that it holds on the back end.
  virtual double bytes() const { return 0; }
};

/// The basis that the settings' prior asks for. The layer must outlive it.
std::unique_ptr<Basis> make_basis(Context& context, const Layer& sources, const Layout& layout,
                                  const Settings& settings);

/// Each source is its own coefficient.
std::unique_ptr<Basis> make_source_basis(Context& context, const Layer& sources);

/// The eigenvectors of the five-point Laplacian with zero beyond the grid: products of sines.
std::unique_ptr<Basis> make_sine_basis(Context& context, const Layer& sources,
                                       const Layout& layout);

/// The coefficients are the radial field on a sphere of radius `surface`, above each source.
std::unique_ptr<Basis> make_surface_field_basis(Context& context, const Layer& sources,
                                                double surface);

/// The two-column table of Backend::pick_rows.
Matrix make_picks(Backend& backend, std::span<const Index> rows, std::span<const double> scales);

}  // namespace crustmag
