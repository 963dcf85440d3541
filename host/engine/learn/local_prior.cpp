// The sources are independent, and source j has the variance v_j = u_j + t_j, with
//
//     u_j = area_j exp(mean + sum of B_sjk a_sk over the scales s and their nodes k)
//
// where each scale's bumps B sum to one at every source, and the a are independent and normal.
// Given the strengths m and resolution g of that part of a solution, MacKay's (1992) surrogate for
// -2 log evidence is the sum of g_j log u_j + m_j^2 / u_j. With the hyperprior that is convex in
// the a, and it is minimised one scale at a time. The t carry the far tails of the anomalies: they
// are a share of the u, spread over the wide scales.
#include <algorithm>

#include "backend/cpu_backend.hpp"
#include "backend/sparse.hpp"
#include "geometry/neighbours.hpp"
#include "learn/adaptive_prior.hpp"
#include "model/constants.hpp"
#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// The area in km^2 that each source stands for.
std::vector<double> areas_of(std::span<const Vec3d> positions) {
  constexpr Index kAround = 4;
  const Neighbours tree(positions);
  std::vector<double> areas(positions.size());
#pragma omp parallel for schedule(static)
  for (std::size_t j = 0; j < positions.size(); ++j) {
    for (const Neighbour other : tree.nearest(positions[j], 1 + kAround)) {
      areas[j] += other.squared_distance / kAround;
    }
  }
  return areas;
}

/// A row for each node, of its share in each source. The nodes are sources, none within `width` of
/// another. Sources that lie farther apart than that, as guards do, share the last node: with one
/// each, a lone guard could run away.
Sparse bumps_of(std::span<const Vec3d> positions, std::span<const double> areas,
                const Neighbours& tree, double width) {
  const auto sparse = [&](Index j) { return areas[j] > square(width); };
  Sparse bumps{std::ssize(positions)};
  std::vector<bool> covered(positions.size());
  std::vector<double> totals(positions.size());
  const auto add = [&](Index j, double weight) {
    bumps.entries.push_back({j, weight});
    totals[j] += weight;
  };
  for (Index j = 0; j < bumps.columns; ++j) {
    if (sparse(j) || covered[j]) {
      continue;
    }
    for (const Neighbour other : tree.within(positions[j], 2 * width)) {
      if (!sparse(other.index)) {
        covered[other.index] = covered[other.index] || other.squared_distance < square(width);
        add(other.index, square(square(1 - other.squared_distance / square(2 * width))));
      }
    }
    bumps.end_row();
  }
  for (Index j = 0; j < bumps.columns; ++j) {
    if (sparse(j)) {
      add(j, 1);
    }
  }
  bumps.end_row();
  for (task::SparseEntry& entry : bumps.entries) {
    entry.value /= totals[entry.column];
  }
  return bumps;
}

/// One smooth field of log variance.
struct Scale {
  Scale(Backend& backend, Sparse bumps, double km)
      : width(km), values(backend, 1, bumps.rows()), to_sources(backend, bumps.transposed()) {
    for (const Sparse& factor : std::move(bumps).in_short_rows(task::kLong / 4)) {
      to_nodes.emplace_back(backend, factor);
    }
  }

  /// The sums of some rows under each node's bump.
  Matrix sums(View rows) const {
    Matrix result;
    for (const PlacedSparse& factor : to_nodes) {
      result = factor.times(result.empty() ? rows : result);
    }
    return result;
  }

  double width;
  Matrix values;
  PlacedSparse to_sources;
  std::vector<PlacedSparse> to_nodes;
};

class LocalPrior final : public AdaptivePrior {
 public:
  LocalPrior(Backend& backend, std::span<const Vec3d> positions, const Layout& layout,
             const Settings& settings)
      : backend_(backend),
        altitude_(layout.altitude),
        widest_tail_(constants::kWidestTail * settings.body.radius *
                     std::sqrt(layout.footprint.box.area())) {
    double width = (settings.flown ? constants::kFinestFlownScale : constants::kFinestScale) *
                   layout.spacing_km(settings.body);
    const std::vector<double> areas = areas_of(positions);
    const Neighbours tree(positions);
    do {
      scales_.emplace_back(backend, bumps_of(positions, areas, tree, width), width);
      width *= constants::kScaleRatio;
    } while (task::real(scales_.back().values->cols) > square(constants::kScaleRatio));
    areas_ = row_of(backend, areas);
    own_ = copied(backend, areas_);
    whole_ = copied(backend, areas_);
  }

  Matrix variances(View seen) override {
    constexpr int kMostSweeps = 100;
    constexpr double kSettled = 0.01;  // The rms change of a logarithm.
    const double settled = square(kSettled) * task::real(seen.cols);
    const int sweeps_unseen = backend_.facts().shares_host_memory ? 1 : 25;
    backend_.run(task::ShareOut{own_, whole_, seen});
    Matrix moved = filled(backend_, 1, 1, kInfinity);
    for (int done = 1; done <= kMostSweeps; ++done) {
      moved = sweep(seen, moved, settled);
      if (done % sweeps_unseen == 0 && to_host(backend_, moved).front() <= settled) {
        break;
      }
    }
    whole_ = tails();
    backend_.run(task::AddTo{whole_, 1, own_});
    return normalised(backend_, whole_);
  }

 private:
  /// The mean, and then each scale from the widest down. Returns the sum of the squared changes.
  Matrix sweep(View seen, View moved_before, double settled) {
    const Matrix totals(backend_, task::Seen::rows, 1);
    const Matrix moved(backend_, 1, seen.cols);
    add_row_sums(backend_, seen, totals);
    for (auto scale = scales_.rbegin(); scale != scales_.rend(); ++scale) {
      const Matrix changes(backend_, 1, scale->values->cols);
      backend_.run(task::StepNodes{scale->sums(seen), totals, moved_before, settled,
                                   2 / square(constants::kLogVarianceDeviation), scale->values,
                                   changes});
      backend_.run(task::ChangeVariances{scale->to_sources.times(changes), own_, seen, moved});
    }
    Matrix squares(backend_, 1, 1);
    backend_.add_row_squares(moved, Op::plain, squares);
    return squares;
  }

  /// The guards, under the last node, take none.
  Matrix tails() const {
    Matrix total(backend_, 1, areas_->cols);
    for (const Scale& scale : scales_) {
      if (scale.width >= constants::kNearestTail * altitude_ && scale.width <= widest_tail_) {
        const Matrix means = scale.sums(own_);
        backend_.run(task::Divide{means, scale.sums(areas_)});
        backend_.fill(means->col_range(means->cols - 1, 1), 0);
        backend_.run(task::AddTo{total, constants::kTailShare * square(altitude_ / scale.width),
                                 scale.to_sources.times(means)});
      }
    }
    backend_.run(task::Multiply{total, areas_});
    return total;
  }

  Backend& backend_;
  double altitude_;
  double widest_tail_;
  std::vector<Scale> scales_;
  Matrix areas_;
  Matrix own_;    // The u...
  Matrix whole_;  // ...and the v, but for their mean.
};

}  // namespace

std::unique_ptr<AdaptivePrior> make_local_prior(Backend& backend, std::span<const Vec3d> positions,
                                                const Layout& layout, const Settings& settings) {
  return std::make_unique<LocalPrior>(backend, positions, layout, settings);
}

std::vector<double> variances_at(std::span<const Vec3d> places, std::span<const Vec3d> known,
                                 std::span<const double> variances) {
  const Neighbours tree(known);
  const std::vector<double> known_areas = areas_of(known);
  std::vector<double> result = areas_of(places);
#pragma omp parallel for schedule(static)
  for (std::size_t j = 0; j < places.size(); ++j) {
    const Index nearest = tree.nearest(norm(known.front()) * unit(places[j]), 1).front().index;
    result[j] *= variances[nearest] / known_areas[nearest];
  }
  const std::unique_ptr<Backend> host = make_cpu_backend();
  return to_host(*host, normalised(*host, row_of(*host, result)));
}

std::vector<double> local_means(std::span<const Vec3d> positions, std::span<const double> values) {
  constexpr Index kAround = 25;
  const Neighbours tree(positions);
  std::vector<double> means(positions.size());
#pragma omp parallel for schedule(static)
  for (std::size_t j = 0; j < positions.size(); ++j) {
    const std::vector<Neighbour> near = tree.nearest(positions[j], kAround);
    for (const Neighbour other : near) {
      means[j] += values[other.index] / static_cast<double>(near.size());
    }
  }
  return means;
}

}  // namespace crustmag
