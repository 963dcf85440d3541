#include "sources/field.hpp"

namespace crustmag {
namespace {

std::vector<Vec3d> point_source_field(Context& context, const SourceSet& layer,
                                      std::span<const Vec3d> points) {
  return far_field_pays(layer, std::ssize(points)) ? tree_field(context, layer, points)
                                                   : direct_field(context, layer, points);
}

/// Adds share(point) times a layer's field wherever that share is not zero.
template <class Share>
void add_field(Context& context, const SourceSet& layer, std::span<const Vec3d> points,
               const Share& share, std::vector<Vec3d>& total) {
  std::vector<Vec3d> chosen;
  std::copy_if(points.begin(), points.end(), std::back_inserter(chosen),
               [&](Vec3d p) { return share(p) > 0; });
  const std::vector<Vec3d> field = point_source_field(context, layer, chosen);
  for (std::size_t i = 0, next = 0; i < points.size(); ++i) {
    if (share(points[i]) > 0) {
      total[i] = total[i] + share(points[i]) * field[next++];
    }
  }
}

}  // namespace

double twin_share(const SourceSet& layer, Vec3d point) {
  const double height = (norm(point) - norm(layer.positions.front())) / layer.twin_depth;
  const double t = std::clamp((1.2 - height) / 0.4, 0.0, 1.0);
  return t * t * (3 - 2 * t);
}

std::vector<Vec3d> summed_field(Backend& backend, const SourceTable& sources, View points) {
  const Matrix out(backend, 3, points.cols);
  backend.field(sources, points, out);
  std::vector<Vec3d> field(points.cols);
  backend.download(out, reinterpret_cast<double*>(field.data()));
  return field;
}

bool far_field_pays(const SourceSet& layer, Index points) {
  constexpr Index kFewestSources = 12'000;
  constexpr Index kFewestPoints = 5'000;
  return layer.size() >= kFewestSources && points >= kFewestPoints && FastProduct::accepts(layer);
}

std::vector<Vec3d> tree_field(Context& context, const SourceSet& layer,
                              std::span<const Vec3d> points) {
  constexpr std::size_t kMostAtOnce = 1 << 21;
  Backend& backend = context.backend;
  const Matrix strengths = row_of(backend, layer.strengths);
  std::vector<Vec3d> field(points.size());
  for (std::size_t first = 0; first < points.size(); first += kMostAtOnce) {
    context.monitor.progress("field",
                             static_cast<double>(first) / static_cast<double>(points.size()));
    const auto some = points.subspan(first, std::min(kMostAtOnce, points.size() - first));
    const Matrix out(backend, 1, 3 * std::ssize(some));
    FastProduct(backend, layer, some, FastProduct::Purpose::mapping).apply(strengths, {}, out);
    backend.download(out, reinterpret_cast<double*>(&field[first]));
  }
  return field;
}

std::vector<Vec3d> direct_field(Context& context, const SourceSet& layer,
                                std::span<const Vec3d> points) {
  Backend& backend = context.backend;
  const DeviceSources sources(backend, layer, layer.strengths);
  const std::size_t batch = backend.facts().block_bytes / 256;

  std::vector<Vec3d> field;
  field.reserve(points.size());
  for (std::size_t first = 0; first < points.size(); first += batch) {
    context.monitor.progress("field",
                             static_cast<double>(first) / static_cast<double>(points.size()));
    const auto some = points.subspan(first, std::min(batch, points.size() - first));
    const std::vector<Vec3d> part =
        summed_field(backend, sources.table(), vectors_on(backend, some));
    field.insert(field.end(), part.begin(), part.end());
  }
  return field;
}

std::vector<Vec3d> field_of(Context& context, std::span<const SourceSet> layers,
                            std::span<const Vec3d> points) {
  std::vector<Vec3d> total(points.size());
  for (const SourceSet& layer : layers) {
    if (layer.twin_charges.empty()) {
      add_field(
          context, layer, points, [](Vec3d) { return 1.0; }, total);
    } else {
      add_field(
          context, layer, points, [&](Vec3d p) { return 1 - twin_share(layer, p); }, total);
      add_field(
          context, layer.twin(), points, [&](Vec3d p) { return twin_share(layer, p); }, total);
    }
  }
  return total;
}

NearbyFields::NearbyFields(Context& context, const SourceSet& layer, std::span<const Vec3d> points)
    : context_(context) {
  if (layer.twin_charges.empty() && far_field_pays(layer, std::ssize(points))) {
    product_.emplace(context.backend, layer, points, FastProduct::Purpose::solving);
  }
}

std::vector<Vec3d> NearbyFields::operator()(const SourceSet& layer, std::span<const Vec3d> near) {
  if (!product_) {
    return field_of(context_, {&layer, 1}, near);
  }
  Backend& backend = context_.backend;
  const Matrix out(backend, 1, 3 * std::ssize(near));
  product_->move_points(vectors_on(backend, near));
  product_->apply(row_of(backend, layer.strengths), {}, out);
  std::vector<Vec3d> field(near.size());
  backend.download(out, reinterpret_cast<double*>(field.data()));
  return field;
}

std::vector<Vec3d> local_field_of(Context& context, std::span<const SourceSet> layers,
                                  std::span<const Position> positions) {
  std::vector<Vec3d> field = field_of(context, layers, cartesian(positions));
#pragma omp parallel for if (positions.size() > 4096)
  for (std::size_t i = 0; i < positions.size(); ++i) {
    field[i] = local_frame(positions[i].place()).from_body(field[i]);
  }
  return field;
}

}  // namespace crustmag
