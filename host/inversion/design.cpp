#include "inversion/design.hpp"

#include <algorithm>
#include <numeric>

#include "inversion/probes.hpp"

namespace crustmag {
namespace {

/// Dropping columns whose squares sum to t lowers the log-determinant by at most t / alpha^2, in
/// practice by a quarter of that, and raises the misfit term by about as much. The error is the
/// difference of the two, estimated as half of either. bench/accuracy.py measures how well that
/// holds.
constexpr double kTruncationShare = 0.125;

constexpr double kSingleRounding = 2e-7;
constexpr double kDoubleRounding = 2.2e-16;

/// Bounds the relative error of a kernel that takes a shortcut.
constexpr double kShortcutError = 3e-7;

/// Mixed precision may use this much error in ABIC even when no column may be dropped.
constexpr double kLeastMixedTolerance = 0.01;

/// The pilot keeps wavenumbers up to this over the data's height: all that rise above the noise.
constexpr double kPilotReach = 5.2;

/// Gram products run near their peak from this depth on.
constexpr Index kEfficientRows = 768;

Matrix transposed(Backend& backend, View from) {
  Matrix to(backend, from.cols, from.rows);
  backend.copy(from, Op::transposed, to);
  return to;
}

/// Maps the rows and then the columns of a symmetric matrix to `count` others. Its border stays.
Matrix on_both_sides(Backend& backend, Matrix matrix, Index count,
                     const std::function<void(View from, View to)>& map) {
  const auto mapped = [&](View from) {
    Matrix to(backend, 1 + count, from.cols);
    backend.copy(from.row_range(0, 1), Op::plain, to->row_range(0, 1));
    map(from.row_range(1, from.rows - 1), to->row_range(1, count));
    return to;
  };
  matrix = mapped(matrix);
  matrix = transposed(backend, matrix);
  return mapped(matrix);
}

}  // namespace

Design::Design(Context& context, const Rows& rows, const Layer& sources, const Layout& layout,
               const Settings& settings)
    : context_(context),
      sources_(sources),
      mixed_(settings.precision == Precision::mixed),
      zero_charge_(settings.zero_charge),
      burial_(layout.depth / layout.spacing_km(settings.body)),
      pilot_columns_(static_cast<Index>(std::clamp(
          layout.footprint.box.area() *
              square(settings.body.radius * kPilotReach / (layout.altitude + layout.depth)) /
              (4 * kPi),
          256.0, 1e9))),
      rows_(context.backend, rows, settings),
      basis_(make_basis(context, sources, layout, settings)),
      deviations_(basis_->deviations()),
      truncation_share_(kTruncationShare) {
  // The least that any solver will need, so that a hopeless job is refused before work is done.
  const Index columns = basis_->is_graded() ? std::min(pilot_columns_, size()) : size();
  plan_.kept = columns;
  reserve(matrix_bytes(columns, std::min(columns, rows.size())));
}

void Design::set_noise(const NoiseModel& noise) {
  rows_.set_noise(noise);
  kept_gram_.reset();
  forget_columns();
}

void Design::set_variances(std::span<const double> variances) {
  deviations_ = basis_->deviations();
  for (std::size_t j = 0; j < variances.size(); ++j) {
    deviations_[j] *= std::sqrt(variances[j]);
  }
  has_variances_ = !variances.empty();
  forget_columns();
}

void Design::forget_columns() {
  ranking_.clear();
  selected_.clear();
  ++version_;
}

void Design::set_data(std::vector<double> data) {
  rows_.set_data(std::move(data));
  kept_gram_.reset();
  ++version_;
}

void Design::expect_rounds(bool fixed_noise) {
  keeps_gram_ =
      fixed_noise && !basis_->is_graded() && room() > 4 * matrix_bytes(1 + size(), 1 + size());
  constexpr double kMostRemembered = 1 << 30;
  const double bytes = matrix_bytes(size(), rows_.rows().size());
  if (basis_->is_dense() && !keeps_gram_ &&
      bytes < std::min(kMostRemembered, room() - 3 * matrix_bytes(size(), size()))) {
    const StageTimer timer(context_.times, "kernel");
    basis_->remember(rows_.stations());
  }
}

void Design::rank_columns() {
  if (!ranking_.empty()) {
    return;
  }
  const StageTimer timer(context_.times, "ranking");
  Backend& backend = context_.backend;
  ranking_.resize(size());
  std::iota(ranking_.begin(), ranking_.end(), 0);
  basis_->select(ranking_, deviations_);

  const Matrix squares(backend, size(), 1);
  if (has_variances_ && !basis_->is_dense()) {
    stream_blocks(size(), 0, [&](const Batch& batch, View block) {
      basis_->kernel(rows_.stations(batch), {}, block);
      backend.filter(block, rows_.filters_on_backend(batch));
      backend.add_row_squares(block, Op::plain, squares);
    });
  } else {
    constexpr Index kAtOnce = 16;
    const Probes probes(backend, rows_, basis_->is_graded() ? 160 : 48,
                        norm(sources_.positions.front()));
    const Stations all = probes.stations();
    const Matrix buffer(backend, size(), kAtOnce * all.components());
    for (Index first = 0; first < all.points.cols; first += kAtOnce) {
      const Stations some = all.part(first, std::min(kAtOnce, all.points.cols - first));
      const View block = buffer->col_range(0, some.points.cols * some.components());
      basis_->kernel(some, {}, block);
      backend.add_row_squares(block, Op::plain, squares);
    }
  }
  squares_ = to_host(backend, squares);

  std::stable_sort(ranking_.begin(), ranking_.end(),
                   [&](Index a, Index b) { return squares_[a] > squares_[b]; });
  tails_.assign(size() + 1, 0);
  for (Index k = size() - 1; k >= 0; --k) {
    tails_[k] = tails_[k + 1] + squares_[ranking_[k]];
  }
}

double Design::trace() {
  rank_columns();
  return tails_.front();
}

const std::vector<double>& Design::column_squares() {
  rank_columns();
  return squares_;
}

Plan Design::plan_for(double alpha, double tolerance) {
  rank_columns();
  const auto first_within = [&](double tail) {
    return std::partition_point(tails_.begin(), tails_.end(), [&](double t) { return t > tail; }) -
           tails_.begin();
  };
  const double shortcut_error = 2 * kShortcutError * std::sqrt(trace()) / alpha;
  Plan plan = exact_plan();

  // Only these two kinds of ranking are good column by column.
  if (tolerance > 0 && (basis_->is_graded() || (has_variances_ && !basis_->is_dense()))) {
    plan.kept = std::max<Index>(first_within(0.98 * tolerance * square(alpha) / truncation_share_),
                                std::min<Index>(size(), 32));
    plan.shortcuts.quadrature = basis_->is_graded() && shortcut_error < tolerance;
  }

  plan.strong = plan.kept;
  const double allowed = 0.05 * std::max(tolerance, kLeastMixedTolerance);
  if (mixed_ && room() > 2 * matrix_bytes(plan.kept, plan.kept)) {
    plan.strong = std::min(plan.kept, first_within(allowed * square(alpha) / kSingleRounding));
    plan.shortcuts.arithmetic =
        shortcut_error < 10 * allowed ? Arithmetic::single : Arithmetic::full;
  }
  return plan;
}

Plan Design::pilot_plan() {
  if (!basis_->is_graded() || 2 * pilot_columns_ > size()) {
    // Guesses the usual ratio of signal to noise, for the sake of mixed precision.
    return plan_for(1e-2 * std::sqrt(trace()), 0);
  }
  return {pilot_columns_, pilot_columns_, {.quadrature = true}};
}

void Design::select() {
  const Index kept = plan_.kept;
  selection_stale_ = false;
  selected_.assign(ranking_.begin(), ranking_.begin() + kept);
  scales_.resize(kept);
  std::transform(selected_.begin(), selected_.end(), scales_.begin(),
                 [&](Index j) { return deviations_[j]; });

  // The dropped columns make no field but can carry charge. One column of zeros stands for them
  // all.
  if (zero_charge_ && kept < size()) {
    selected_.push_back(selected_.back());
    scales_.push_back(0);
  }
  basis_->select(selected_, scales_);
}

void Design::adopt(const Plan& plan) {
  rank_columns();
  plan_ = plan;
  reserved_ = 0;
  ++version_;
  select();

  if (zero_charge_) {
    std::vector<double> unit_charges(size());
    for (Index i = 0; i < size(); ++i) {
      unit_charges[i] = sources_.unit_charge(i);
    }
    charge_ = basis_->pull_back(unit_charges);
    std::transform(charge_.begin(), charge_.end(), deviations_.begin(), charge_.begin(),
                   std::multiplies());
    const double length = std::sqrt(dot(charge_, charge_));

    selected_charge_.assign(columns(), 0);
    for (Index k = 0; k < size(); ++k) {
      const double share = charge_[ranking_[k]] /= length;
      double& entry = selected_charge_[std::min(k, plan.kept)];
      entry = k < plan.kept ? share : std::hypot(entry, share);
    }
    constraint_ = column_of(context_.backend, selected_charge_);
  }
  kernel_error_ = measure_kernel_error();
}

double Design::measure_kernel_error() {
  if (!plan_.shortcuts.quadrature && plan_.shortcuts.arithmetic == Arithmetic::full) {
    return 0;
  }
  const StageTimer timer(context_.times, "ranking");
  Backend& backend = context_.backend;
  const Probes probes(backend, rows_, 16, std::nullopt);
  const Index count = probes.stations().points.cols * probes.stations().components();
  const Matrix exact(backend, columns(), count);
  const Matrix error(backend, columns(), count);
  basis_->kernel(probes.stations(), {}, exact);
  basis_->kernel(probes.stations(), plan_.shortcuts, error);

  const Matrix identity(backend, count, count);
  const Matrix squares(backend, count, 1);
  backend.fill(identity->diagonal(), 1);
  backend.multiply(-1, exact, Op::plain, identity, Op::plain, 1, error);
  backend.add_row_squares(error, Op::transposed, squares);
  return std::sqrt(sum(to_host(backend, squares)));
}

// Given a dropped column h, the objective would fall by (h'r / alpha)^2 at most, for residual r.
void Design::measure_truncation(double objective, std::span<const double> z) {
  Backend& backend = context_.backend;
  const StageTimer timer(context_.times, "ranking");
  const std::vector<double> residual = rows_.residual(sources_, strengths(coefficients(z)));
  const Matrix left = column_of(backend, filtered(rows_.rows(), rows_.filters(), residual));

  // The columns fall off fast, so as many again stand for all that were dropped.
  const auto next =
      std::span(ranking_).subspan(plan_.kept, std::min(plan_.kept, size() - plan_.kept));
  std::vector<double> scales(next.size());
  std::ranges::transform(next, scales.begin(), [&](Index j) { return deviations_[j]; });
  basis_->select(next, scales);
  selection_stale_ = true;
  const Matrix products(backend, std::ssize(next), 1);
  stream_blocks(std::ssize(next), 0, [&](const Batch& batch, View block) {
    basis_->kernel(rows_.stations(batch), plan_.shortcuts, block);
    backend.filter(block, rows_.filters_on_backend(batch));
    backend.multiply(1, block, Op::plain,
                     left->row_range(batch.first_point * rows_.rows().components, block.cols),
                     Op::plain, 1, products);
  });

  const std::vector<double> values = to_host(backend, products);
  const double squares = tails_[plan_.kept] - tails_[plan_.kept + next.size()];
  const double share = dot(values, values) * rows_.count() / (objective * squares);
  truncation_share_ = std::fmax(truncation_share_, share - kTruncationShare);
}

ErrorBudget Design::errors_at(double alpha) const {
  if (selected_.empty()) {
    return {kInfinity, 0, 0};
  }
  return {truncation_share_ * tails_[plan_.kept] / square(alpha), 2 * kernel_error_ / alpha,
          kSingleRounding * (tails_[plan_.strong] - tails_[plan_.kept]) / square(alpha)};
}

double Design::least_alpha(double error) {
  // A dense basis applied after the Gram product magnifies its rounding by its condition squared.
  const double growth = basis_->is_dense() ? std::exp(9 * std::min(burial_, 1.5)) : 1;
  return std::sqrt(growth * kDoubleRounding * trace() / error);
}

double Design::rounding_at(double alpha, double objective) {
  if (!(objective > 0)) {
    return kInfinity;
  }
  return square(least_alpha(1) / alpha) +
         16 * kDoubleRounding * rows_.count() * rows_.data_squares() / objective;
}

double Design::room() const {
  return context_.memory_free() - rows_.bytes() - basis_->bytes();
}

void Design::reserve(double bytes) {
  Index longest = 0;
  for (const Strip& strip : rows_.rows().strips) {
    longest = std::max(longest, strip.count * rows_.rows().components);
  }
  const double blocks =
      context_.backend.facts().blocks_in_flight * matrix_bytes(plan_.kept + 2, longest);
  context_.require_memory(
      bytes + blocks + rows_.bytes() + basis_->bytes(),
      fmt::format("fitting {} sources to {} points", size(), rows_.rows().points.size()),
      "widen --spacing, shrink --region, or use more --tiles");
  reserved_ = bytes;
}

void Design::stream_blocks(Index height, Index least_rows,
                           const std::function<void(const Batch&, View)>& work) {
  const BackendFacts facts = context_.backend.facts();
  const double row_bytes = matrix_bytes(height, 1);
  const double wanted =
      std::max(static_cast<double>(facts.block_bytes) / row_bytes, static_cast<double>(least_rows));
  const double affordable = (room() - reserved_) / (row_bytes * facts.blocks_in_flight);
  const std::vector<Batch> batches =
      rows_.batches(static_cast<Index>(std::min(wanted, affordable)));

  const Index components = rows_.rows().components;
  const Index widest = components * std::ranges::max(batches, {}, &Batch::points).points;
  std::vector<Matrix> buffers;
  buffers.reserve(facts.blocks_in_flight);
  for (int i = 0; i < facts.blocks_in_flight; ++i) {
    buffers.emplace_back(context_.backend, height, widest);
  }
  for (std::size_t b = 0; b < batches.size(); ++b) {
    context_.monitor.progress("normal equations",
                              static_cast<double>(b) / static_cast<double>(batches.size()));
    work(batches[b], buffers[b % buffers.size()]->col_range(0, components * batches[b].points));
  }
}

void Design::constrain(View block) {
  if (zero_charge_) {
    const Matrix amounts(context_.backend, block.cols, 1);
    context_.backend.multiply(1, block, Op::transposed, constraint_, Op::plain, 0, amounts);
    context_.backend.multiply(-1, constraint_, Op::plain, amounts, Op::transposed, 1, block);
  }
}

void Design::stream(bool filter, Index least_rows, const std::function<void(View, Index)>& use) {
  if (selection_stale_) {
    select();
  }
  stream_blocks(1 + columns(), least_rows, [&](const Batch& batch, View block) {
    {
      const StageTimer timer(context_.times, "kernel");
      const View kernel = block.row_range(1, columns());
      basis_->kernel(rows_.stations(batch), plan_.shortcuts, kernel);
      constrain(kernel);
      if (filter) {
        rows_.filter_bordered(batch, block);
      }
    }
    use(block, batch.first_point * rows_.rows().components);
  });
}

void Design::add_gram(View block, bool bordered, Op op, View c) {
  const StageTimer timer(context_.times, "gram");
  Backend& backend = context_.backend;
  if (plan_.strong >= plan_.kept) {
    backend.gram(block, op, c, Arithmetic::full);
    return;
  }

  const Index split = plan_.strong + (bordered ? 1 : 0);
  const View strong = block.row_range(0, split);
  const View weak = block.row_range(split, block.rows - split);
  if (op == Op::transposed) {
    backend.gram(strong, op, c, Arithmetic::full);
    backend.gram(weak, op, c, Arithmetic::single);
    return;
  }
  backend.gram(weak, op, c.block(split, split, weak.rows, weak.rows), Arithmetic::single);
  backend.multiply(1, weak, Op::plain, strong, Op::transposed, 1,
                   c.block(split, 0, weak.rows, split));
  backend.gram(strong, op, c.block(0, 0, split, split), Arithmetic::full);
}

Matrix Design::gram() {
  const double bytes = matrix_bytes(1 + columns(), 1 + columns());
  if (keeps_gram_) {
    return rescaled_gram();
  }
  if (basis_can_wait()) {
    reserve(2 * bytes);
    select();
    return on_both_sides(context_.backend, whole_gram(true), columns(), [&](View from, View to) {
      const StageTimer timer(context_.times, "gram");
      basis_->finish(from, to);
      constrain(to);
    });
  }

  // Single-precision products are added to the sum block by block, so take fewer, deeper blocks.
  const bool single = plan_.strong < plan_.kept;
  reserve(single ? 1.5 * bytes : bytes);
  Matrix result(context_.backend, 1 + columns(), 1 + columns());
  stream(true, (single ? 2 : 1) * kEfficientRows,
         [&](View block, Index) { add_gram(block, true, Op::plain, result); });
  return result;
}

// Filters act on one side of the kernel and the basis on the other, so the basis can come last.
bool Design::basis_can_wait() const {
  return basis_->is_dense() && burial_ <= 1.5 && rows_.rows().size() > 2 * size() &&
         room() > 3 * matrix_bytes(1 + size(), 1 + size());
}

Matrix Design::whole_gram(bool raw) {
  Backend& backend = context_.backend;
  Matrix result(backend, 1 + size(), 1 + size());
  stream_blocks(1 + size(), kEfficientRows, [&](const Batch& batch, View block) {
    {
      const StageTimer timer(context_.times, "kernel");
      const View kernel = block.row_range(1, size());
      if (raw) {
        basis_->raw_kernel(rows_.stations(batch), {}, kernel);
      } else {
        basis_->kernel(rows_.stations(batch), {}, kernel);
      }
      rows_.filter_bordered(batch, block);
    }
    const StageTimer timer(context_.times, "gram");
    backend.gram(block, Op::plain, result, Arithmetic::full);
  });
  backend.mirror(result, Triangle::lower);
  return result;
}

Matrix Design::rescaled_gram() {
  Backend& backend = context_.backend;
  reserve(3 * matrix_bytes(1 + size(), 1 + size()));
  if (!kept_gram_) {
    std::vector<Index> all(size());
    std::iota(all.begin(), all.end(), 0);
    basis_->select(all, std::vector(size(), 1.0));
    selection_stale_ = true;
    kept_gram_ = basis_can_wait() ? on_both_sides(backend, whole_gram(true), size(),
                                                  std::bind_front(&Basis::finish, basis_.get()))
                                  : whole_gram(false);
  }

  select();
  const StageTimer timer(context_.times, "gram");
  const Matrix picks = make_picks(backend, selected_, scales_);
  return on_both_sides(backend, transposed(backend, *kept_gram_), columns(),
                       [&](View from, View to) {
                         backend.pick_rows(from, picks, to);
                         constrain(to);
                       });
}

double Design::prior_squares(std::span<const double> coefficients) const {
  double total = 0;
  for (Index j = 0; j < size(); ++j) {
    total += square(coefficients[j] / deviations_[j]);
  }
  return total;
}

std::vector<double> Design::scattered(std::span<const double> values) const {
  std::vector<double> result(size());
  for (Index k = 0; k < plan_.kept; ++k) {
    result[selected_[k]] = values[k];
  }
  return result;
}

std::vector<double> Design::coefficients(std::span<const double> z) const {
  std::vector<double> result = scattered(z);
  if (zero_charge_) {
    const double dropped_length = plan_.kept < size() ? selected_charge_.back() : 0;
    for (Index k = plan_.kept; k < size() && dropped_length > 0; ++k) {
      result[ranking_[k]] = z.back() * charge_[ranking_[k]] / dropped_length;
    }
    const double stray = dot(charge_, result);
    for (Index j = 0; j < size(); ++j) {
      result[j] -= stray * charge_[j];
    }
  }
  std::transform(result.begin(), result.end(), deviations_.begin(), result.begin(),
                 std::multiplies());
  return result;
}

Design::AllColumns::AllColumns(Design& design, Basis* basis)
    : design_(design), basis_(basis != nullptr ? *basis : *design.basis_) {
  if (design.zero_charge_ && design.plan_.kept < design.size()) {
    throw std::logic_error(
        "the zero-charge constraint spans all columns, so none may be dropped here");
  }
  std::vector<double> scales(design.size());
  std::ranges::transform(design.ranking_, scales.begin(),
                         [&](Index j) { return design.deviations_[j]; });
  basis_.select(design.ranking_, scales);
}

void Design::AllColumns::kernel(const Stations& stations, View out) {
  basis_.kernel(stations, {}, out);
  design_.constrain(out);
}

void Design::AllColumns::from_strengths(View functions, View out) {
  basis_.finish(functions, out);
  design_.constrain(out);
}

}  // namespace crustmag
