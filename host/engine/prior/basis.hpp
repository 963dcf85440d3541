#pragma once

#include "backend/context.hpp"
#include "model/layout.hpp"
#include "sources/device_sources.hpp"

namespace crustmag {

/// Liberties that a kernel may take.
struct Shortcuts {
  Arithmetic arithmetic = Arithmetic::full;
  bool quadrature = false;  ///< Evaluate on fewer nodes than there are sources.
};

/// Chosen columns of the kernel G T, each scaled.
class Columns {
 public:
  virtual ~Columns() = default;

  /// Row i of `out` becomes the i-th column, at each station's components.
  virtual void kernel(const Stations& stations, Shortcuts shortcuts, View out) = 0;

  /// The same for any linear functions of the strengths, one in each column of `raw`, which is
  /// overwritten.
  virtual void finish(View raw, View out) = 0;
};

/// Coefficients c that the prior takes to be independent, and that give the sources' strengths as
/// m = T c, for a symmetric T.
class Basis {
 public:
  explicit Basis(Backend& backend) : backend_(backend) {}
  virtual ~Basis() = default;

  /// The coefficients' standard deviations under the prior, up to a common factor.
  virtual std::vector<double> deviations() const = 0;

  /// The basis must outlive the result.
  virtual std::unique_ptr<Columns> columns(std::span<const Index> chosen,
                                           std::span<const double> scales) const = 0;

  /// T c, for a column on the back end or for values on the host.
  Matrix strengths(View coefficients) const {
    Matrix values = copied(backend_, coefficients);
    transform(values);
    return values;
  }
  virtual std::vector<double> strengths(std::span<const double> coefficients) const {
    return to_host(backend_, strengths(column_of(backend_, coefficients)));
  }

  /// Whether the columns' sizes fall off so fast that most can be dropped.
  virtual bool is_graded() const { return false; }

  /// Whether applying T costs as much as a Gram product, so that it pays to apply it afterwards.
  virtual bool is_dense() const { return false; }

  /// A dense basis remembers its kernel at these stations, for rounds of reweighting.
  virtual void remember(const Stations& /*stations*/) {}

  /// Bytes that it holds on the back end.
  virtual double bytes() const { return 0; }

 protected:
  /// Applies T to a column in place.
  virtual void transform(View column) const = 0;

  Backend& backend_;
};

/// The basis that the settings' prior asks for. The layer must outlive it.
std::unique_ptr<Basis> make_basis(Context& context, const SourceSet& sources, const Layout& layout,
                                  const Settings& settings);

/// Each source is its own coefficient.
std::unique_ptr<Basis> make_source_basis(Context& context, const SourceSet& sources);

/// The eigenvectors of the five-point Laplacian with zero beyond the grid: products of sines.
std::unique_ptr<Basis> make_sine_basis(Context& context, const SourceSet& sources,
                                       const Layout& layout);

/// The coefficients are the radial field on a sphere of radius `surface`, above each source.
std::unique_ptr<Basis> make_surface_field_basis(Context& context, const SourceSet& sources,
                                                double surface);

/// The two-column table of Backend::pick_rows.
Matrix make_picks(Backend& backend, std::span<const Index> rows, std::span<const double> scales);

}  // namespace crustmag
