#pragma once

#include <functional>
#include <optional>

#include "inversion/weighted_rows.hpp"

namespace crustmag {

/// Which columns to form, and how carefully. Columns are ranked by size, largest first.
struct Plan {
  Index kept = 0;
  Index strong = 0;  ///< Columns after these enter the Gram matrix in single precision.
  Shortcuts shortcuts;
};

/// Estimated errors in ABIC.
struct ErrorBudget {
  double truncation = 0;
  double kernel = 0;  ///< From quadrature and single precision; measured on a sample of rows.
  double single = 0;  ///< From single-precision Gram products.

  double total() const { return truncation + kernel + single; }
};

/// The problem in standard form: minimise |y - H z|^2 + alpha^2 |z|^2, where y = W d and
/// H = W G T S for filters W, kernel G, basis T and the prior's deviations S. H is never stored;
/// it is generated in blocks whose columns are its rows. Here alpha is in nT per unit coefficient.
class Design {
 public:
  /// The rows and sources must outlive this.
  Design(Context& context, const Rows& rows, const Layer& sources, const Layout& layout,
         const Settings& settings);

  void set_noise(const NoiseModel& noise);

  /// These multiply the basis's own, and may be empty.
  void set_variances(std::span<const double> variances);
  void set_data(std::vector<double> data);

  /// Keeps what is costly to generate, if there is room, because it will be needed again and again.
  /// With `fixed_noise` that is the Gram matrix, which outlasts a change of the variances alone.
  void expect_rounds(bool fixed_noise);

  Plan exact_plan() const { return {size(), size(), {}}; }

  /// The cheapest plan whose errors at `alpha` and above are within `tolerance`.
  Plan plan_for(double alpha, double tolerance);

  /// A plan that is only good enough to find roughly the best alpha.
  Plan pilot_plan();

  void adopt(const Plan& plan);
  const Plan& plan() const { return plan_; }
  ErrorBudget errors_at(double alpha) const;

  /// The estimate for dropped columns takes the residual for noise, as it is near the best alpha.
  /// This raises it if they would have fitted more than that of the solution `z`.
  void measure_truncation(double objective, std::span<const double> z);

  /// The error in ABIC that rounding in normal equations can cause.
  double rounding_at(double alpha, double objective);

  /// The alpha below which that error may exceed `error`, whatever the objective.
  double least_alpha(double error);

  /// Changes whenever H or y does.
  Index version() const { return version_; }

  Index size() const { return sources_.size(); }
  Index columns() const { return std::ssize(selected_); }

  /// |H|^2, estimated.
  double trace();

  /// The squared size of each coefficient's column, as estimated for ranking.
  const std::vector<double>& column_squares();

  WeightedRows& rows() { return rows_; }
  Context& context() { return context_; }

  /// Hands over [y'; H'] a block at a time, with the number of the block's first row. Without
  /// `filter`, blocks hold the plain kernel G T S under an unused first row.
  void stream(bool filter, Index least_rows,
              const std::function<void(View block, Index first)>& use);

  /// The lower triangle of [y H]' [y H].
  Matrix gram();

  /// Adds op(block) op(block)' to c in the plan's precision. Row 0 of `block` is y if `bordered`.
  void add_gram(View block, bool bordered, Op op, View c);

  /// Refuses unless `bytes` fit beside this and its blocks, and then sizes blocks to leave room.
  void reserve(double bytes);
  double room() const;

  std::vector<double> coefficients(std::span<const double> z) const;
  std::vector<double> strengths(std::span<const double> coefficients) {
    return basis_->strengths(coefficients);
  }

  /// |z|^2 for these coefficients.
  double prior_squares(std::span<const double> coefficients) const;

  /// Values for the adopted columns, placed by coefficient with zeros between.
  std::vector<double> scattered(std::span<const double> values) const;

  /// While it lives, linear functions of the strengths can be had as functions of z with no column
  /// dropped: the adopted ones come first. `basis`, if given, stands in for the design's own.
  class AllColumns {
   public:
    explicit AllColumns(Design& design, Basis* basis = nullptr);
    AllColumns(const AllColumns&) = delete;
    AllColumns& operator=(const AllColumns&) = delete;
    ~AllColumns() { design_.selection_stale_ = true; }

    void kernel(const Stations& stations, View out);
    void from_strengths(View functions, View out);

   private:
    Design& design_;
    Basis& basis_;
  };

 private:
  void forget_columns();
  void rank_columns();
  void select();
  void constrain(View block);
  void stream_blocks(Index height, Index least_rows,
                     const std::function<void(const Batch&, View)>& work);
  bool basis_can_wait() const;

  /// Both triangles, with all the columns: of the plain sources if `raw`, else as selected.
  Matrix whole_gram(bool raw);
  Matrix rescaled_gram();
  double measure_kernel_error();

  Context& context_;
  const Layer& sources_;
  bool mixed_;
  bool zero_charge_;
  double burial_;  // The sources' depth in spacings.
  Index pilot_columns_;
  WeightedRows rows_;
  std::unique_ptr<Basis> basis_;

  std::vector<double> deviations_;
  double truncation_share_;
  bool has_variances_ = false;
  std::vector<double> squares_;
  std::vector<Index> ranking_;
  std::vector<double> tails_;  // tails_[k]: the squares of all but the first k columns.

  Plan plan_;
  std::vector<Index> selected_;
  std::vector<double> scales_;
  std::vector<double> charge_;  // For zero total charge, z is held at right angles to this.
  std::vector<double> selected_charge_;
  bool selection_stale_ = false;
  Matrix constraint_;
  bool keeps_gram_ = false;
  std::optional<Matrix> kept_gram_;  // Of all the coefficients, unscaled.
  double kernel_error_ = 0;
  double reserved_ = 0;
  Index version_ = 0;
};

}  // namespace crustmag
