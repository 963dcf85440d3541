#pragma once

#include "analysis/harmonics.hpp"
#include "analysis/paleopole.hpp"
#include "plot/canvas.hpp"

namespace crustmag {

/// The power spectrum and, if there are variances, theirs, and a chart of them by degree and order.
Figure harmonics_figure(const Harmonics& harmonics);

/// The misfit over all poles with the acceptable ones outlined; the observed and fitted fields;
/// and the dipoles kept.
Figure paleopole_figure(const Paleopole& result);

}  // namespace crustmag
