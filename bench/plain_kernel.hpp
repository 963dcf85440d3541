#pragma once

#include "backend/backend.hpp"

namespace crustmag {

/// Backend::kernel for monopoles and three components, as an optimised scalar loop on one core.
void plain_kernel(View sources, View points, View axes, View out);

}  // namespace crustmag
