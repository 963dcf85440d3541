#include "plain_kernel.hpp"

namespace crustmag {

void plain_kernel(View sources, View points, View axes, View out) {
  for (Index p = 0; p < points.cols; ++p) {
    const Vec3d point{points(0, p), points(1, p), points(2, p)};
    const Vec3d east{axes(0, p), axes(1, p), axes(2, p)};
    const Vec3d north{axes(3, p), axes(4, p), axes(5, p)};
    const Vec3d up{axes(6, p), axes(7, p), axes(8, p)};
    for (Index i = 0; i < sources.rows; ++i) {
      const Vec3d offset = point - Vec3d{sources(i, 0), sources(i, 1), sources(i, 2)};
      const double distance_squared = dot(offset, offset);
      const Vec3d field = sources(i, SourceTable::weight) /
                          (distance_squared * std::sqrt(distance_squared)) * offset;
      out(i, 3 * p) = dot(field, east);
      out(i, 3 * p + 1) = dot(field, north);
      out(i, 3 * p + 2) = dot(field, up);
    }
  }
}

}  // namespace crustmag
