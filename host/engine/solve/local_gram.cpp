#include "solve/local_gram.hpp"

#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// Points count to so many of their heights beyond a group.
constexpr double kMarginHeights = 1.5;

/// The sketch has so many rows to a source.
constexpr Index kSketchRows = 5;

/// A piece's points may be this share of their height above the sources apart.
constexpr double kWidestStep = 0.45;

constexpr Index kLongestPiece = 1000;

}  // namespace

LocalGrams::LocalGrams(const WeightedRows& rows)
    : rows_(rows), backend_(rows.rows().backend()), tree_(rows.rows().positions, 512) {
  for (const CellTree::Cell& cell : tree_.cells()) {
    highest_ = std::max(highest_, cell.middle.z + cell.half_width.z);
  }
}

std::vector<task::Range> LocalGrams::pieces_near(const SourceSet& sources,
                                                 std::span<const Index> chosen,
                                                 const CellTree::Cell& cell) const {
  const Rows& rows = rows_.rows();
  const double radius = norm(sources.positions[chosen.front()]);
  const Vec3d sideways = unit(cell.place({1, 0, 0}) - cell.place({-1, 0, 0}));
  const Frame frame{sideways, cross(cell.direction, sideways), cell.direction};
  Vec3d low{kInfinity, kInfinity, kInfinity};
  Vec3d high = -1 * low;
  double chord = 0;
  for (const Index i : chosen) {
    const Vec3d at = frame.from_body(sources.positions[i]);
    low = {std::min(low.x, at.x), std::min(low.y, at.y), std::min(low.z, at.z)};
    high = {std::max(high.x, at.x), std::max(high.y, at.y), std::max(high.z, at.z)};
    chord = std::max(chord, norm(unit(sources.positions[i]) - cell.direction));
  }

  std::vector<Index> near =
      tree_.near(cell.direction, chord + kMarginHeights * (highest_ / radius - 1));
  std::erase_if(near, [&](Index p) {
    const double distance = norm(rows.positions[p]);
    const Vec3d at = frame.from_body(radius / distance * rows.positions[p]);
    const Vec3d beyond =
        at - Vec3d{std::clamp(at.x, low.x, high.x), std::clamp(at.y, low.y, high.y),
                   std::clamp(at.z, low.z, high.z)};
    return dot(beyond, beyond) > square(kMarginHeights * (distance - radius));
  });
  std::ranges::sort(near);

  std::vector<task::Range> pieces;
  auto strip = rows.strips.begin();
  for (const Index p : near) {
    if (p >= strip->first + strip->count) {
      strip = std::ranges::upper_bound(strip, rows.strips.end(), p, {}, &Strip::first) - 1;
    }
    if (pieces.empty() || p != pieces.back().end() || p == strip->first ||
        pieces.back().count == kLongestPiece) {
      pieces.push_back({p, 0});
    }
    ++pieces.back().count;
  }
  return pieces;
}

void LocalGrams::add(const SourceSet& sources, std::span<const Index> chosen,
                     const CellTree::Cell& cell, View out) {
  std::vector<double> scales;
  for (const Index i : chosen) {
    scales.push_back(sources.strengths[i]);
  }
  const DeviceSources placed(backend_, sources, chosen, scales);
  if (sketch_->rows != out.rows) {
    sketch_ = Matrix(backend_, out.rows, kSketchRows * out.rows);
  }
  backend_.fill(sketch_, 0);

  const std::vector<task::Range> pieces = pieces_near(sources, chosen, cell);
  const Index batch = backend_.facts().scratch_bytes / (16 * out.rows * rows_.rows().components);
  Index done = 0;
  for (auto piece = pieces.begin(); piece != pieces.end();) {
    Picks picks;
    for (; piece != pieces.end() && picks.size() <= batch; ++piece) {
      pick(*piece, norm(sources.positions[chosen.front()]), picks);
    }
    for (View rows = signed_rows(placed.table(), picks); rows.cols > 0;) {
      const Index count = std::min(rows.cols, sketch_->cols - done % sketch_->cols);
      backend_.run(task::AddTo{sketch_->col_range(done % sketch_->cols, count), 1,
                               rows.col_range(0, count)});
      rows = rows.col_range(count, rows.cols - count);
      done += count;
    }
  }
  backend_.gram(sketch_->col_range(0, std::min(done, sketch_->cols)), Op::plain, out,
                Arithmetic::full);
}

void LocalGrams::pick(task::Range piece, double source_radius, Picks& picks) const {
  const Rows& rows = rows_.rows();
  const Index first = picks.size();

  // A flight line's level is known, so its pieces have no start at which to free it.
  const bool free =
      (std::ranges::upper_bound(rows.strips, piece.first, {}, &Strip::first) - 1)->in_orbit;
  picks.points.insert(picks.points.end(), {task::real(piece.first), free ? 0.0 : 1.0});
  for (Index last = piece.first, next = last + 1; next < piece.end(); last = next++) {
    const double widest = kWidestStep * (norm(rows.positions[last]) - source_radius);
    while (next + 1 < piece.end() &&
           norm(rows.positions[next + 1] - rows.positions[last]) < widest) {
      ++next;
    }
    picks.points.insert(picks.points.end(), {task::real(next), task::real(next - last)});
  }
  for (Index c = 0; c < rows.components; ++c) {
    picks.segments.insert(picks.segments.end(), {task::real(rows.components * first + c),
                                                 task::real(picks.size() - first), 0});
  }
}

View LocalGrams::signed_rows(const SourceTable& sources, const Picks& picks) {
  const Index components = rows_.rows().components;
  const Matrix chosen(backend_, 2, picks.points);
  const Stations all = rows_.stations();
  const Matrix points(backend_, 3, chosen->cols);
  const Matrix axes(backend_, all.axes.rows, chosen->cols);
  const Matrix steps(backend_, kFilterStepSize, components * chosen->cols);
  backend_.run(task::PickColumns{all.points, chosen, 1, points});
  backend_.run(task::PickColumns{all.axes, chosen, 1, axes});
  backend_.run(task::CutFilters{rows_.steps(), chosen, components, steps});

  if (kernel_->cols < steps->cols || kernel_->rows != sources.table.rows) {
    kernel_ = Matrix(backend_, sources.table.rows, 2 * steps->cols);
  }
  const View kernel = kernel_->col_range(0, steps->cols);
  backend_.kernel(sources, points, axes, kernel, Arithmetic::single);
  backend_.filter(kernel,
                  {Matrix(backend_, 3, picks.segments), steps, steps->row_range(0, 0), components});
  return kernel;
}

}  // namespace crustmag
