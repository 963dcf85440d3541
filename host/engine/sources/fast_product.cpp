#include "sources/fast_product.hpp"

#include <algorithm>

#include "tasks/task.hpp"

namespace crustmag {
namespace {

/// Proxies serve from this many of a cell's radii from its middle.
constexpr double kSeparation = 2;

double chebyshev_point(Index order, Index j) {
  return -std::cos(kPi * (task::real(j) + 0.5) / task::real(order));
}

template <class Real>
Array<task::Lagrange<Real>> lagrange_on(Backend& backend) {
  task::Lagrange<Real> table{};
  for (Index order = 1; order <= task::kMostOrder; ++order) {
    for (Index j = 0; j < order; ++j) {
      table.points[order][j] = static_cast<Real>(chebyshev_point(order, j));
      table.scales[order][j] = 1;
    }
    for (Index j = 0; j < order; ++j) {
      table.scales[order][j] /= table(order, j, table.points[order][j]);
    }
  }
  return {backend, std::span(&table, 1)};
}

}  // namespace

/// One tree on the host, while its nodes are numbered and its interactions listed.
class FastProduct::Plan {
 public:
  /// Interpolation along each side of a cell converges to about `precision`.
  Plan(std::span<const Vec3d> members, Index per_leaf, double least_aspect, double precision)
      : members_(members),
        tree_(members, per_leaf, least_aspect),
        cells_(tree_.cells().size()),
        senders_(2 * cells_.size()) {
    Index next = std::ssize(members);
    for (std::size_t c = 0; c < cells_.size(); ++c) {
      const CellTree::Cell& cell = tree_.cells()[c];
      // The error falls by the size of the Bernstein ellipse that the nearest source leaves clear.
      const auto order = [&](double reach) {
        const double rate = std::acosh(std::max(kSeparation * cell.radius / reach, kSeparation));
        return std::clamp<Index>(std::lround(std::ceil(-std::log(precision) / rate)), 1,
                                 task::kMostOrder);
      };
      const Vec3<Index> orders{order(cell.reach().x), order(cell.reach().y), order(cell.reach().z)};
      cells_[c] = {cell.face,       cell.middle,
                   cell.half_width, {std::tan(cell.middle.x), std::tan(cell.middle.y)},
                   orders,          {next, orders.x * orders.y * orders.z},
                   cell.members};
      next = cells_[c].proxies.end();
    }
    for (std::size_t c = 0; c < cells_.size(); ++c) {
      if (const Index child = tree_.cells()[c].first_child; child > 0) {
        cells_[c].below = {cells_[child].proxies.first,
                           cells_[child].proxies.count + cells_[child + 1].proxies.count};
      }
    }
  }

  Index roots() const { return tree_.levels().front().count; }

  /// Lists the interactions between two cells, on both sides.
  static void pair(Plan& points, Index p, Plan& sources, Index s) {
    const CellTree::Cell& here = points.tree_.cells()[p];
    const CellTree::Cell& there = sources.tree_.cells()[s];
    const bool smooth_here = there.distance_from(here) >= kSeparation * here.radius;
    const bool smooth_there = here.distance_from(there) >= kSeparation * there.radius;
    const bool cut_here = !smooth_here && !here.is_leaf();
    const bool cut_there = !smooth_there && !there.is_leaf();
    if (cut_here && (!cut_there || here.radius > there.radius)) {
      pair(points, here.first_child, sources, s);
      pair(points, here.first_child + 1, sources, s);
    } else if (cut_there) {
      pair(points, p, sources, there.first_child);
      pair(points, p, sources, there.first_child + 1);
    } else {
      const Index own = points.group_of(p, smooth_here);
      const Index other = sources.group_of(s, smooth_there);
      points.senders_[own].push_back(sources.nodes_of(other));
      sources.senders_[other].push_back(points.nodes_of(own));
    }
  }

  Side placed(Backend& backend) const {
    std::vector<task::Group> groups;
    std::vector<task::Range> senders;
    for (Index group = 0; group < std::ssize(senders_); ++group) {
      if (group % 2 == 0 || tree_.cells()[group / 2].is_leaf()) {
        groups.push_back({nodes_of(group), {std::ssize(senders), std::ssize(senders_[group])}});
        senders.insert(senders.end(), senders_[group].begin(), senders_[group].end());
      }
    }

    std::vector<Index> node_of(members_.size());
    std::vector<task::NodePlace> places(cells_.back().proxies.end());
    for (Index node = 0; node < std::ssize(members_); ++node) {
      node_of[tree_.order()[node]] = node;
      places[node] = task::NodePlace::of(members_[tree_.order()[node]]);
    }
#pragma omp parallel for schedule(static) if (cells_.size() > 64)
    for (std::size_t c = 0; c < cells_.size(); ++c) {
      const Vec3<Index> order = cells_[c].order;
      for (Index j = 0; j < cells_[c].proxies.count; ++j) {
        places[cells_[c].proxies.first + j] = task::NodePlace::of(tree_.cells()[c].place(
            {chebyshev_point(order.x, j % order.x), chebyshev_point(order.y, j / order.x % order.y),
             chebyshev_point(order.z, j / order.x / order.y)}));
      }
    }

    Side side{{backend, places},  {backend, 3, std::ssize(places)},
              {backend, node_of}, {backend, cells_},
              tree_.levels(),     {backend, groups},
              {backend, senders}, {}};
    backend.run(task::LocateNodes{side.cells, side.places, side.within});
    return side;
  }

 private:
  /// A cell's proxies are an even group, and a leaf's members the next.
  Index group_of(Index c, bool smooth) const {
    const bool pays =
        !tree_.cells()[c].is_leaf() || cells_[c].proxies.count < cells_[c].below.count;
    return 2 * c + (smooth && pays ? 0 : 1);
  }
  task::Range nodes_of(Index group) const {
    return group % 2 == 0 ? cells_[group / 2].proxies : cells_[group / 2].below;
  }

  std::span<const Vec3d> members_;
  CellTree tree_;
  std::vector<task::Cell> cells_;
  std::vector<std::vector<task::Range>> senders_;
};

bool FastProduct::accepts(const SourceSet& sources) {
  const double radius = norm(sources.positions.front());
  const auto on_sphere = [&](Vec3d position) {
    return std::abs(norm(position) - radius) < 1e-11 * radius;
  };
  return sources.kind == SourceKind::monopole ||
         (sources.axes.empty() && std::ranges::all_of(sources.positions, on_sphere));
}

FastProduct::FastProduct(Backend& backend, const SourceSet& sources, std::span<const Vec3d> points,
                         Purpose purpose)
    : backend_(backend),
      kind_(sources.kind),
      radius_(norm(sources.positions.front())),
      single_(purpose == Purpose::solving),
      lagrange_(lagrange_on<float>(backend), lagrange_on<double>(backend)),
      body_axes_(backend, 9, std::array{1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0}) {
  std::vector<double> weights;
  for (Index i = 0; i < sources.size(); ++i) {
    weights.push_back(sources.unit_weight(i));
  }
  weights_ = column_of(backend, weights);

  // A leaf holds a few times as many members as it has proxies. Points that move would leave a
  // thin cell by many times its width.
  const bool solving = purpose == Purpose::solving;
  const double precision = solving ? 2e-3 : 1e-6;
  Plan above(points, solving ? 160 : 1024, solving ? 0.1 : 0, precision);
  Plan below(sources.positions, solving ? 32 : 128, 0, precision);
  for (Index p = 0; p < above.roots(); ++p) {
    for (Index s = 0; s < below.roots(); ++s) {
      Plan::pair(above, p, below, s);
    }
  }
  points_ = above.placed(backend);
  sources_ = below.placed(backend);
}

template <class Real>
task::NodeValues<Real> FastProduct::Side::values(Backend& backend, Index width) {
  if (const Index words = 1 + width * places.size() * Index{sizeof(Real)} / 8; room->rows < words) {
    room = {};
    room = Matrix(backend, words, 1);
  }
  return {reinterpret_cast<Real*>(room->data), width};
}

void FastProduct::move_points(View places) {
  backend_.run(task::PlaceNodes{places, points_.node_of, points_.places});
  backend_.run(
      task::LocateNodes{points_.cells, points_.places.part(0, places.cols), points_.within});
}

View FastProduct::axes_or_body(View axes) const {
  return axes.size() > 0 ? axes : View{body_axes_->data, 9, points_.node_of.size(), 0};
}

template <class Real>
void FastProduct::send(const Side& from, task::NodeValues<Real> from_values, const Side& to,
                       task::NodeValues<Real> to_values) {
  const auto interpolate = [&](const Side& side, task::Range level, bool up,
                               task::NodeValues<Real> values) {
    backend_.run(task::Interpolate<Real>{side.cells.part(level.first, level.count), side.within,
                                         std::get<Array<task::Lagrange<Real>>>(lagrange_), up,
                                         values});
  };
  for (auto level = from.levels.rbegin(); level != from.levels.rend(); ++level) {
    interpolate(from, *level, true, from_values);
  }
  backend_.run(task::Interact<Real>{kind_, static_cast<Real>(radius_), &to == &sources_, to.groups,
                                    to.senders, from.places, from_values, to.places, to_values});
  for (const task::Range level : to.levels) {
    interpolate(to, level, false, to_values);
  }
}

template <class Real>
void FastProduct::run_in(View strengths, View axes, View rows, bool transposed) {
  const auto charges = sources_.values<Real>(backend_, rows.rows);
  const auto fields = points_.values<Real>(backend_, 3 * rows.rows);
  const task::WeighSources<Real> weigh{strengths, weights_, sources_.node_of, transposed, charges};
  const task::ProjectFields<Real> project{fields, axes_or_body(axes), points_.node_of, transposed,
                                          rows};
  if (transposed) {
    backend_.run(project);
    send(points_, fields, sources_, charges);
    backend_.run(weigh);
  } else {
    backend_.run(weigh);
    send(sources_, charges, points_, fields);
    backend_.run(project);
  }
}

void FastProduct::run(View strengths, View axes, View rows, bool transposed) {
  for (Index first = 0; first < rows.rows; first += task::kMostVectors) {
    const Index count = std::min(task::kMostVectors, rows.rows - first);
    (this->*(single_ ? &FastProduct::run_in<float> : &FastProduct::run_in<double>))(
        strengths.row_range(first, count), axes, rows.row_range(first, count), transposed);
  }
}

}  // namespace crustmag
