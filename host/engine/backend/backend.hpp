#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/stage_clock.hpp"
#include "core/view.hpp"
#include "physics/fields.hpp"

namespace crustmag {

struct Task;

enum class Op { plain, transposed };
enum class Triangle { lower, upper };

/// `single` allows single-precision arithmetic. Positions, sums and storage stay double.
enum class Arithmetic { full, single };

/// Sources in a back end's memory: one row each, with the columns below.
struct SourceTable {
  enum Column : Index { x, y, z, weight, axis_x, axis_y, axis_z, columns };

  SourceKind kind = SourceKind::monopole;
  View table;         ///< `weight` multiplies the formula of physics/, so it holds the units.
  double radius = 0;  ///< Of the sphere that surface patches lie on.
};

/// The per-pass operators for the columns of one block.
struct RowFilters {
  View segments;         ///< 3 x segments: first column, samples, and trend vectors.
  View steps;            ///< One FilterStep for each column of the block.
  View trends;           ///< Row k holds every segment's k-th trend vector; they are orthogonal.
  Index interleave = 1;  ///< Columns from one sample of a segment to its next.
  Index origin = 0;      ///< The number that `segments` gives the block's first column.
};

/// What the planner needs to know of a back end.
struct BackendFacts {
  std::string name;
  std::string device;
  double memory = 0;  ///< Bytes free for matrices.
  bool shares_host_memory = true;
  Index block_bytes = 0;    ///< The size of block that feeds a Gram matrix well.
  Index scratch_bytes = 0;  ///< The size of a block that is made and used at once.
  Index cache_bytes = std::numeric_limits<Index>::max();  ///< Several sweeps should stay within it.
  int blocks_in_flight = 1;   ///< 2 if one block can be generated while another is multiplied.
  double reduction_cost = 1;  ///< Of `reduce`, in Cholesky factorisations of the same order.
  Index largest_reduction = std::numeric_limits<Index>::max();  ///< Rows that `reduce` can take.
  bool searches_shifts = false;  ///< Round trips are dear, and Reduction::search avoids them.
  Index least_pieces = 1;        ///< A task with fewer leaves much of it idle.
  double single_speed = 2;       ///< Of single-precision arithmetic, over that of double.
  std::string libraries = {};    ///< Names and versions, for a report.
};

/// Bytes that have crossed between the host and the back end's memory.
struct Traffic {
  Index uploaded = 0;
  Index downloaded = 0;
};

/// Floating-point operations in Gram products, by their arithmetic.
struct GramTally {
  double full = 0;
  double single = 0;

  /// Counts and returns those of adding a product of `a` to `c`.
  double add(View a, View c, Arithmetic arithmetic) {
    const auto operations = static_cast<double>(a.size() * c.rows);
    (arithmetic == Arithmetic::full ? full : single) += operations;
    return operations;
  }
};

/// Asks for the shift s between two ends that minimises count * log(objective) + log det(I + N/s).
/// The objective is c - b'(N + sI)^-1 b, times -s if `dual`.
struct ShiftSearch {
  double least = 0;
  double most = 0;
  double count = 0;
  bool dual = false;
};

/// A bordered symmetric matrix [c b'; b N], reduced so that any shift s of N is cheap.
class Reduction {
 public:
  virtual ~Reduction() = default;

  /// For each s in the row `shifts`, a column of `out`: log det(I + N/s) and c - b'(N + sI)^-1 b.
  /// The first is NaN where N + sI is not positive definite.
  virtual void sweep(View shifts, View out) = 0;

  /// Only where `searches_shifts`. The columns of `out` are for the least shift, the best to 0.1%,
  /// and the greatest; its rows are the shift and its two terms of `sweep`.
  virtual void search(const ShiftSearch& /*wanted*/, View /*out*/) {
    throw std::logic_error("this back end leaves the search for a shift to its caller");
  }

  /// out = (N + sI)^-1 b.
  virtual void solve(double shift, View out) = 0;
};

/// The operations that every algorithm is written over. All Views point into this back end's
/// memory, and outputs do not overlap inputs unless a comment says so. Calls may return before the
/// work is done, but take effect in order; `download` and `finish` wait. Indices held in matrices
/// are whole doubles. A back end serves one thread at a time.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual BackendFacts facts() const = 0;
  virtual void finish() = 0;
  Traffic traffic() const { return traffic_; }
  GramTally gram_tally() const { return gram_tally_; }
  virtual StageClock& clock() { return clock_; }

  /// `count` zeros. Use Matrix rather than these two.
  virtual double* allocate(Index count) = 0;
  virtual void release(double* data, Index count) noexcept = 0;

  /// The host's side is packed, column after column.
  virtual void upload(const double* from, View to) = 0;
  virtual void download(View from, double* to) = 0;

  /// A download that does not wait: `to` is filled by the next call that does, or else by
  /// `await_downloads`. Use Fetch rather than these two.
  virtual void download_later(View from, const std::shared_ptr<std::vector<double>>& to) {
    download(from, to->data());
  }
  virtual void await_downloads() {}

  virtual void copy(View from, Op op, View to) = 0;
  virtual void fill(View a, double value) = 0;
  virtual void add(View a, double value) = 0;

  /// Makes a square matrix symmetric by copying the given triangle over the other.
  virtual void mirror(View a, Triangle from) = 0;

  /// to(i, j) = picks(i, 1) * from(picks(i, 0), j).
  virtual void pick_rows(View from, View picks, View to) = 0;

  /// out(i, c * p + k) is the field of source i at point p along that point's k-th axis, where
  /// `points` is 3 x n and `axes` is 3c x n.
  virtual void kernel(const SourceTable& sources, View points, View axes, View out,
                      Arithmetic arithmetic) = 0;

  /// out(:, p) is the body-fixed field of all the sources at point p. No kernel is stored.
  virtual void field(const SourceTable& sources, View points, View out) = 0;

  /// Reads each column of `from` as a matrix A, forms left * A * right, and picks from its
  /// elements as `pick_rows` does.
  virtual void separable(View from, View left, View right, View picks, View to) = 0;

  /// In place, along each row of `block`: runs each segment's filter, then takes v v' of it
  /// out for each trend vector v.
  virtual void filter(View block, const RowFilters& filters) = 0;

  /// Does every piece of a task, in any order or all at once.
  virtual void run(const Task& task) = 0;

  /// c = scale * op(a) * op(b) + keep * c.
  virtual void multiply(double scale, View a, Op op_a, View b, Op op_b, double keep, View c) = 0;

  /// Adds op(a) * op(a)' to the lower triangle of c.
  virtual void gram(View a, Op op, View c, Arithmetic arithmetic) = 0;

  /// Overwrites the lower triangle with its Cholesky factor. On failure a(0, 0) becomes NaN.
  virtual void cholesky(View a) = 0;

  /// b = op(l)^-1 b, for a lower triangle l.
  virtual void solve_lower(View l, Op op, View b) = 0;

  /// The same as `cholesky`, for each of some square blocks that stand side by side.
  virtual void cholesky_blocks(View blocks) = 0;

  /// In each row of `values`, the columns x under each such factor l become (l l')^-1 x.
  virtual void solve_blocks(View factors, View values) = 0;

  /// The column `out` becomes the diagonal of (l l')^-1. The lower triangle l is destroyed.
  virtual void inverse_diagonal(View l, View out) = 0;

  /// By orthogonal transformations, replaces the lower triangle l with one for l l' + b b'. The
  /// rest of l is scratch. `b_is_diagonal` promises as much, and saves work.
  virtual void absorb(View l, View b, bool b_is_diagonal) = 0;

  /// Reduces the lower triangle in place; it must outlive the result.
  virtual std::unique_ptr<Reduction> reduce(View bordered) = 0;

  /// Adds the sum of squares of each row of op(a) to the column `out`.
  virtual void add_row_squares(View a, Op op, View out) = 0;

  /// The element `out` becomes the sum of log |a(0, j)|.
  virtual void sum_logs(View a, View out) = 0;

 protected:
  Traffic traffic_;
  GramTally gram_tally_;

 private:
  StageClock clock_;
};

}  // namespace crustmag
