#pragma once

#include "backend/context.hpp"
#include "sources/fast_product.hpp"

namespace crustmag {

/// The body-fixed field of a layer's sources, each one summed. No kernel is stored.
std::vector<Vec3d> direct_field(Context& context, const SourceSet& layer,
                                std::span<const Vec3d> points);

/// The same by a FastProduct, and whether that can be used and is quicker.
std::vector<Vec3d> tree_field(Context& context, const SourceSet& layer,
                              std::span<const Vec3d> points);
bool far_field_pays(const SourceSet& layer, Index points);

/// The body-fixed field of some layers: by a FastProduct where there are many pairs, and by the
/// twin close above a surface layer.
std::vector<Vec3d> field_of(Context& context, std::span<const SourceSet> layers,
                            std::span<const Vec3d> points);

/// The twin's share of a surface layer's field: all of it up to 0.8 twin depths (one spacing)
/// above the surface, and none from 1.2 on.
double twin_share(const SourceSet& layer, Vec3d point);

/// `field_of` as east, north and up.
std::vector<Vec3d> local_field_of(Context& context, std::span<const SourceSet> layers,
                                  std::span<const Position> positions);

/// The field of sources and at points that are already on the back end.
std::vector<Vec3d> summed_field(Backend& backend, const SourceTable& sources, View points);

/// The fields of one layer's sources, under any strengths, at and near some points. Where a fast
/// product pays they have only a solver's precision, but their differences are still good.
class NearbyFields {
 public:
  NearbyFields(Context& context, const SourceSet& layer, std::span<const Vec3d> points);
  std::vector<Vec3d> operator()(const SourceSet& layer, std::span<const Vec3d> near);

 private:
  Context& context_;
  std::optional<FastProduct> product_;
};

}  // namespace crustmag
