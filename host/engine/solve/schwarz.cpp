#include "solve/schwarz.hpp"

#include "geometry/lattice.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// A block has so many unknowns, this share of them its own.
constexpr Index kBlockOrder = 256;
constexpr double kCoreShare = 0.56;

/// Blobs are this many times as far apart as those of the finer level, and this share of that wide.
/// Their stand-ins lie deeper by this share of their width.
constexpr double kCoarsening = 3;
constexpr double kBlobWidth = 0.55;
constexpr double kStandInDepth = 0.6;

/// Gram matrices are made again once the strips' weights have changed by this rms logarithm, or
/// their filters' memories by this rms.
constexpr double kStaleWeights = 0.6;
constexpr double kStaleMemory = 0.2;

/// Gaussians around some places, over the chosen sources. Each sums to 1.
Sparse blobs_over(const SourceSet& finer, const std::vector<bool>& chosen,
                  std::span<const Vec3d> directions, double width) {
  constexpr double kReach = 3.3;
  const CellTree tree(finer.positions, 32);
  Sparse blobs{finer.size()};
  for (const Vec3d direction : directions) {
    double total = 0;
    for (const Index i : tree.near(direction, kReach * width)) {
      if (const double away = norm(unit(finer.positions[i]) - direction) / width;
          away < kReach && chosen[i]) {
        blobs.entries.push_back({i, std::exp(-square(away) / 2)});
        total += blobs.entries.back().value;
      }
    }
    for (task::SparseEntry& entry : std::span(blobs.entries).subspan(blobs.starts.back())) {
      entry.value /= total;
    }
    if (total > 0) {
      blobs.end_row();
    }
  }
  return blobs;
}

SourceSet stand_ins(const SourceSet& finer, const Sparse& blobs, double shrinking) {
  SourceSet result;
  result.kind = finer.kind;
  result.areas.assign(blobs.rows(), 1);
  for (Index j = 0; j < blobs.rows(); ++j) {
    Vec3d centre;
    double strength = 0;
    for (const auto [i, share] : blobs.row(j)) {
      centre = centre + share * finer.positions[i];
      strength += share * finer.strengths[i] * finer.unit_weight(i);
    }
    result.positions.push_back(shrinking * norm(finer.positions[blobs.row(j).front().column]) *
                               unit(centre));
    result.strengths.push_back(strength / result.unit_weight(j));
  }
  return result;
}

/// A cell's members and the others that are nearest to them, `count` in all, in rising order.
std::vector<Index> widened(const CellTree& tree, const CellTree::Cell& cell,
                           std::span<const Vec3d> positions, Index count) {
  std::vector<Index> near;
  for (double chord = 1.2 * cell.chord;
       std::ssize(near) < std::min(2 * count, std::ssize(positions)); chord *= 1.3) {
    near = tree.near(cell.direction, chord);
  }
  std::vector<std::pair<double, Index>> ranked;
  for (const Index i : near) {
    double nearest = kInfinity;
    for (const Index own : tree.members(cell)) {
      nearest =
          std::min(nearest, dot(positions[i] - positions[own], positions[i] - positions[own]));
    }
    ranked.emplace_back(nearest, i);
  }
  std::ranges::nth_element(ranked, ranked.begin() + count - 1);
  near.resize(count);
  std::transform(ranked.begin(), ranked.begin() + count, near.begin(),
                 [](const auto& pair) { return pair.second; });
  std::ranges::sort(near);
  return near;
}

}  // namespace

Schwarz::Schwarz(Context& context, const SourceSet& sources, const Layout& layout,
                 const Sparse& stencil, Index least_blocks)
    : context_(context) {
  const StageTimer timer(context.times, "preconditioner");
  const Index order = std::clamp<Index>(
      std::lround(task::real(sources.size()) / task::real(least_blocks) / kCoreShare), 32,
      kBlockOrder);
  levels_.emplace_back().sources = sources;
  levels_.back().sources.strengths.assign(sources.size(), 1);
  Sparse prior;
  const auto set_operators = [&](Level& level, const Sparse& down, const Sparse& left) {
    const Sparse up = down.transposed();
    prior = left.times(up);
    level.restriction = {context.backend, down};
    level.prolongation = {context.backend, up};
    level.prior = {context.backend, prior};
  };
  const Sparse transposed = stencil.transposed();
  set_operators(levels_.back(), transposed, transposed);

  std::vector<bool> chosen(sources.size());
  for (const Index i : own_sources(layout, sources)) {
    chosen[i] = true;
  }
  double whole_width = 0;
  for (double spacing = kCoarsening * layout.spacing; levels_.back().sources.size() > order;
       spacing *= kCoarsening) {
    std::vector<Vec3d> directions;
    for (const LonLat place : equal_area_points(layout.footprint.box, spacing)) {
      directions.push_back(layout.footprint.direction(place));
    }
    const SourceSet& finer = levels_.back().sources;
    const Sparse blobs = blobs_over(finer, chosen, directions, kBlobWidth * radians(spacing));
    if (blobs.rows() < 2 || 2 * blobs.rows() > finer.size()) {
      break;
    }
    const double before =
        std::exchange(whole_width, std::hypot(whole_width, kBlobWidth * radians(spacing)));
    Level level;
    level.sources = stand_ins(finer, blobs, std::exp(kStandInDepth * (before - whole_width)));
    const Sparse restricted = blobs.times(prior);
    level.restricted_prior = {context.backend, restricted};
    set_operators(level, blobs, restricted);
    chosen.assign(level.sources.size(), true);
    levels_.push_back(std::move(level));
  }
  for (Level& level : levels_) {
    cut_into_blocks(level, std::min(order, level.sources.size()));
  }
}

double Schwarz::bytes_for(Index sources) {
  constexpr double kLevelsAndLists = 1.4;
  return kLevelsAndLists / kCoreShare * matrix_bytes(std::min(kBlockOrder, sources), sources);
}

void Schwarz::cut_into_blocks(Level& level, Index order) const {
  Backend& backend = context_.backend;
  const std::vector<Vec3d>& positions = level.sources.positions;
  const CellTree tree(positions, std::lround(kCoreShare * task::real(order)));
  std::ranges::copy_if(tree.cells(), std::back_inserter(level.cores), &CellTree::Cell::is_leaf);
  level.cores.resize(order == level.sources.size() ? 1 : level.cores.size());

  level.members.resize(order * level.cores.size());
#pragma omp parallel for schedule(dynamic)
  for (Index b = 0; b < std::ssize(level.cores); ++b) {
    std::ranges::copy(widened(tree, level.cores[b], positions, order),
                      level.members.begin() + b * order);
  }
  const Sparse gather = Sparse::picking(level.members, level.sources.size());
  level.placed_members = {backend, level.members};
  level.gather = {backend, gather};
  level.scatter = {backend, gather.transposed()};
  level.blocks = Matrix(backend, order, gather.rows());
  level.diagonals = Matrix(backend, 1, gather.rows());
}

void Schwarz::follow(const WeightedRows& rows) {
  const StageTimer timer(context_.times, "preconditioner");
  using Change = task::CompareFilters;
  Backend& backend = context_.backend;
  const task::RowTables tables = rows.rows().tables();
  Matrix measures(backend, 2, tables.strips.count);
  backend.run(task::MeasureFilters{tables, rows.steps(), measures});
  if (!measures_.empty()) {
    const Matrix terms(backend, Change::terms, measures->cols);
    const Matrix totals(backend, Change::terms, 1);
    backend.run(Change{tables, measures_, measures, terms});
    add_row_sums(backend, terms, totals);
    const std::vector<double> sums = to_host(backend, totals);
    const auto mean = [&](Index term) { return sums[term] / sums[Change::points]; };
    if (mean(Change::squared_log_gain) - square(mean(Change::log_gain)) < square(kStaleWeights) &&
        mean(Change::squared_memory) < square(kStaleMemory)) {
      scale_ = std::exp(mean(Change::log_gain));
      return;
    }
  }

  measures_ = {};
  make_grams(rows);
  measures_ = std::move(measures);
  scale_ = 1;
}

void Schwarz::make_grams(const WeightedRows& rows) {
  LocalGrams grams(rows);
  Backend& backend = context_.backend;
  for (const Level& level : levels_) {
    const task::Blocks all{level.blocks};
    backend.fill(level.blocks, 0);
    for (Index b = 0; b < all.count(); ++b) {
      context_.monitor.check();
      const View block = all.block(b);
      grams.add(level.sources, std::span(level.members).subspan(b * all.order(), all.order()),
                level.cores[b], block);
      backend.mirror(block, Triangle::lower);
      backend.copy(block.diagonal(), Op::plain,
                   level.diagonals->col_range(b * all.order(), all.order()));
    }
  }
}

void Schwarz::factor(View precisions) {
  const StageTimer timer(context_.times, "factor");
  Backend& backend = context_.backend;
  const Level* finer = nullptr;
  for (const Level& level : levels_) {
    const task::SparseRows down = level.restriction.rows();
    const task::SparseRows up = level.prolongation.rows();
    if (finer == nullptr) {
      backend.run(task::MultiplySparse{down, precisions, up, level.prior.rows()});
    } else {
      const task::SparseRows half = level.restricted_prior.rows();
      backend.run(task::MultiplySparse{down, {}, finer->prior.rows(), half});
      backend.run(task::MultiplySparse{half, {}, up, level.prior.rows()});
    }
    finer = &level;
    backend.run(task::AssembleBlocks{
        {level.blocks}, level.diagonals, scale_, level.placed_members, level.prior.rows()});
    backend.cholesky_blocks(level.blocks);
  }
}

void Schwarz::apply(std::size_t number, View from, View to) const {
  Backend& backend = context_.backend;
  const Level& level = levels_[number];
  const Matrix local(backend, from.rows, level.blocks->cols);
  level.gather.apply(from, local);
  backend.solve_blocks(level.blocks, local);
  level.scatter.apply(local, to);

  if (number + 1 < levels_.size()) {
    const Level& next = levels_[number + 1];
    const Matrix restricted(backend, from.rows, next.sources.size());
    const Matrix solved(backend, from.rows, next.sources.size());
    next.restriction.apply(from, restricted);
    apply(number + 1, restricted, solved);
    next.prolongation.apply(solved, to, 1);
  }
}

}  // namespace crustmag
