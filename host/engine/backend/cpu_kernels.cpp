#include "backend/cpu_kernels.hpp"

#include <array>
#include <cmath>

#include "core/log_product.hpp"
#include "physics/row_filter.hpp"

// The formulas need vectors that can be members of a struct.
#define HWY_DISABLED_TARGETS \
  (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_SSSE3 | HWY_SSE4)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "backend/cpu_kernels.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h comes first.
#include <hwy/aligned_allocator.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace crustmag::cpu::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// Field formulas compiled for this instruction set.
struct Formulas {
#pragma push_macro("CRUSTMAG_HOST_DEVICE")
#undef CRUSTMAG_HOST_DEVICE
#define CRUSTMAG_HOST_DEVICE static HWY_INLINE
#include "physics/field_formulas.inc"
#pragma pop_macro("CRUSTMAG_HOST_DEVICE")
};

using Wide = hn::CappedTag<double, 8>;
using Single = hn::CappedTag<double, 1>;

/// 1 / sqrt(x). The divider is the slowest unit of an x86 core, so refine the hardware's 12-bit
/// estimate y by the series for y / sqrt(1 - h), with h = 1 - x y^2.
template <Arithmetic kArithmetic, class D>
HWY_INLINE hn::Vec<D> inverse_root(D d, hn::Vec<D> x) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
  const hn::Rebind<float, D> narrow;
  const auto y = hn::PromoteTo(d, hn::ApproximateReciprocalSqrt(hn::DemoteTo(narrow, x)));
  const auto h = hn::NegMulAdd(x * y, y, hn::Set(d, 1.0));
  auto series = hn::Set(d, 0.5);
  if constexpr (kArithmetic == Arithmetic::full) {
    const auto tail = hn::MulAdd(h, hn::Set(d, 35.0 / 128), hn::Set(d, 5.0 / 16));
    series = hn::MulAdd(h, hn::MulAdd(h, tail, hn::Set(d, 3.0 / 8)), series);
  }
  return hn::MulAdd(y * h, series, y);
#else
  return hn::Set(d, 1.0) / hn::Sqrt(x);
#endif
}

template <class D>
HWY_INLINE Vec3<hn::Vec<D>> broadcast(D d, Vec3d v) {
  return {hn::Set(d, v.x), hn::Set(d, v.y), hn::Set(d, v.z)};
}

/// One observer and all the sources, held by value so that stores cannot alias them.
struct Pairs {
  View table;
  double radius;
  Vec3d point;
  Vec3d up;
  double distance;

  Pairs(const SourceTable& sources, Vec3d at)
      : table(sources.table), radius(sources.radius), point(at), up(unit(at)), distance(norm(at)) {}

  /// Of the sources from `i` on, one to a lane.
  template <class D>
  HWY_INLINE Vec3<hn::Vec<D>> offsets(D d, Index i) const {
    return {hn::Set(d, point.x) - hn::LoadU(d, &table(i, SourceTable::x)),
            hn::Set(d, point.y) - hn::LoadU(d, &table(i, SourceTable::y)),
            hn::Set(d, point.z) - hn::LoadU(d, &table(i, SourceTable::z))};
  }

  /// Calls use(i, fields) for each whole vector of sources from `first` on; returns where it
  /// stopped. One pair's arithmetic is too long a chain for a core to overlap many, so it is cut in
  /// three loops.
  template <SourceKind kKind, Arithmetic kArithmetic, class D, class Use>
  HWY_INLINE Index each_field(D d, Index first, Use& use) const {
    constexpr Index kRun = 128;
    const auto lanes = static_cast<Index>(hn::Lanes(d));
    HWY_ALIGN std::array<double, kRun> inverses;
    while (first + lanes <= table.rows) {
      const Index count = std::min(kRun, (table.rows - first) / lanes * lanes);
      for (Index k = 0; k < count; k += lanes) {
        const auto offset = offsets(d, first + k);
        hn::Store(Formulas::inner(offset, offset), d, &inverses[k]);
      }
      for (Index k = 0; k < count; k += lanes) {
        hn::Store(inverse_root<kArithmetic>(d, hn::Load(d, &inverses[k])), d, &inverses[k]);
      }
      for (Index k = 0; k < count; k += lanes) {
        use(first + k, fields<kKind>(d, first + k, hn::Load(d, &inverses[k])));
      }
      first += count;
    }
    return first;
  }

  template <SourceKind kKind, class D, class V>
  HWY_INLINE Vec3<V> fields(D d, Index i, V inverse) const {
    const Vec3<V> offset = offsets(d, i);

    const V weight = hn::LoadU(d, &table(i, SourceTable::weight));

    if constexpr (kKind == SourceKind::monopole) {
      return Formulas::monopole_field(offset, inverse, weight);
    } else if constexpr (kKind == SourceKind::dipole) {
      const Vec3<V> axis{hn::LoadU(d, &table(i, SourceTable::axis_x)),
                         hn::LoadU(d, &table(i, SourceTable::axis_y)),
                         hn::LoadU(d, &table(i, SourceTable::axis_z))};
      return Formulas::dipole_field(offset, inverse, weight, axis);
    } else {
      return Formulas::surface_field(offset, inverse, weight, broadcast(d, up),
                                     hn::Set(d, distance), hn::Set(d, radius * radius));
    }
  }
};

template <SourceKind kKind, Arithmetic kArithmetic, class D>
HWY_INLINE Index kernel_span(D d, const Pairs pairs, const std::array<Vec3d, 3> axes,
                             const View out, Index i) {
  const auto first = broadcast(d, axes[0]);
  const auto second = broadcast(d, axes[1]);
  const auto third = broadcast(d, axes[2]);
  const auto store = [=](Index at, const Vec3<hn::Vec<D>>& field) HWY_ATTR {
    hn::StoreU(Formulas::inner(field, first), d, &out(at, 0));
    if (out.cols > 1) {
      hn::StoreU(Formulas::inner(field, second), d, &out(at, 1));
    }
    if (out.cols > 2) {
      hn::StoreU(Formulas::inner(field, third), d, &out(at, 2));
    }
  };
  return pairs.each_field<kKind, kArithmetic>(d, i, store);
}

template <SourceKind kKind>
void kernel_of_kind(const Pairs& pairs, const std::array<Vec3d, 3>& axes, View out,
                    Arithmetic arithmetic) {
  const Index done = arithmetic == Arithmetic::full
                         ? kernel_span<kKind, Arithmetic::full>(Wide(), pairs, axes, out, 0)
                         : kernel_span<kKind, Arithmetic::single>(Wide(), pairs, axes, out, 0);
  kernel_span<kKind, Arithmetic::full>(Single(), pairs, axes, out, done);
}

void kernel_columns(const SourceTable& sources, Vec3d point, const std::array<Vec3d, 3>& axes,
                    View out, Arithmetic arithmetic) {
  const Pairs pairs(sources, point);
  switch (sources.kind) {
    case SourceKind::monopole:
      return kernel_of_kind<SourceKind::monopole>(pairs, axes, out, arithmetic);
    case SourceKind::dipole:
      return kernel_of_kind<SourceKind::dipole>(pairs, axes, out, arithmetic);
    case SourceKind::surface:
      return kernel_of_kind<SourceKind::surface>(pairs, axes, out, arithmetic);
  }
}

template <SourceKind kKind, class D>
HWY_INLINE Vec3d field_span(D d, const Pairs pairs, Index& next) {
  auto total = broadcast(d, {});
  const auto add = [&](Index, const Vec3<hn::Vec<D>>& field) HWY_ATTR {
    total = {total.x + field.x, total.y + field.y, total.z + field.z};
  };
  next = pairs.each_field<kKind, Arithmetic::full>(d, next, add);
  return {hn::GetLane(hn::SumOfLanes(d, total.x)), hn::GetLane(hn::SumOfLanes(d, total.y)),
          hn::GetLane(hn::SumOfLanes(d, total.z))};
}

template <SourceKind kKind>
Vec3d field_of_kind(const Pairs& pairs) {
  Index next = 0;
  const Vec3d most = field_span<kKind>(Wide(), pairs, next);
  return most + field_span<kKind>(Single(), pairs, next);
}

void summed_field(const SourceTable& sources, Vec3d point, Vec3d& out) {
  const Pairs pairs(sources, point);
  switch (sources.kind) {
    case SourceKind::monopole:
      out = field_of_kind<SourceKind::monopole>(pairs);
      break;
    case SourceKind::dipole:
      out = field_of_kind<SourceKind::dipole>(pairs);
      break;
    case SourceKind::surface:
      out = field_of_kind<SourceKind::surface>(pairs);
      break;
  }
}

/// Calls work(rows, count) for strips of a block's rows. A strip is narrow enough for a second
/// sweep to find it in the cache. A solver's few rows are counted at compile time, since loops over
/// so few would cost more than their work.
constexpr Index kStrip = 256;
template <class Work>
HWY_INLINE void in_strips(View block, const Work& work) {
  switch (block.rows) {
    case 1:
      return work(block, std::integral_constant<Index, 1>());
    case 4:
      return work(block, std::integral_constant<Index, 4>());
    case 8:
      return work(block, std::integral_constant<Index, 8>());
    case 12:
      return work(block, std::integral_constant<Index, 12>());
    default:
      for (Index first = 0; first < block.rows; first += kStrip) {
        work(block.row_range(first, 0), std::min(kStrip, block.rows - first));
      }
  }
}

/// Room for a value for each row of such a strip.
template <class Count>
constexpr Index kRoom = kStrip;
template <Index kCount>
constexpr Index kRoom<std::integral_constant<Index, kCount>> = kCount;

template <class Count>
void filter_strip(View block, Count count, View steps, View trends, bool only_trends) {
  constexpr Index kRows = kRoom<Count>;
  std::array<double, kRows> previous{};
  std::array<double, kRows> state{};
  std::vector<std::array<double, kRows>> amounts(trends.rows);
  for (Index j = 0; j < block.cols; ++j) {
    double* HWY_RESTRICT values = &block(0, j);
    const FilterStep step = load_filter_step(&steps(0, j));
    const double* next = &block(0, std::min(j + 2, block.cols - 1));
    for (Index i = 0; kRows == kStrip && i < count; i += 8) {
      __builtin_prefetch(next + i, 1);
    }
    if (!only_trends) {
#pragma omp simd
      for (Index i = 0; i < Index{count}; ++i) {
        values[i] = filter_sample(step, values[i], previous[i], state[i]);
      }
    }
    for (Index k = 0; k < trends.rows; ++k) {
      const double trend = trends(k, j);
      double* HWY_RESTRICT amount = amounts[k].data();
#pragma omp simd
      for (Index i = 0; i < Index{count}; ++i) {
        amount[i] += trend * values[i];
      }
    }
  }

  for (Index j = 0; j < block.cols && trends.rows > 0; ++j) {
    double* HWY_RESTRICT values = &block(0, j);
    for (Index k = 0; k < trends.rows; k += 2) {
      const Index other = std::min(k + 1, trends.rows - 1);
      const double trend = trends(k, j);
      const double second = other > k ? trends(other, j) : 0;
#pragma omp simd
      for (Index i = 0; i < Index{count}; ++i) {
        values[i] -= trend * amounts[k][i] + second * amounts[other][i];
      }
    }
  }
}

void filter_strips(View block, View steps, View trends) {
  bool only_trends = true;
  for (Index j = 0; only_trends && j < (steps.stride == 0 ? 1 : steps.cols); ++j) {
    const FilterStep step = load_filter_step(&steps(0, j));
    only_trends =
        step.link == 0 && step.carry == 0 && std::abs(step.weight * step.scale - 1) < 1e-15;
  }
  if (!only_trends || trends.rows > 0) {
    in_strips(block, [&](View strip, auto count)
                         HWY_ATTR { filter_strip(strip, count, steps, trends, only_trends); });
  }
}

void filter_strips_backward(View block, View steps) {
  in_strips(block, [&]<class Count>(View strip, Count count) HWY_ATTR {
    std::array<double, kRoom<Count>> previous{};
    std::array<double, kRoom<Count>> state{};
    for (Index j = strip.cols - 1; j >= 0; --j) {
      double* HWY_RESTRICT values = &strip(0, j);
      const FilterStep step = load_filter_step(&steps(0, j));
#pragma omp simd
      for (Index i = 0; i < Index{count}; ++i) {
        values[i] = filter_sample_transposed(step, values[i], previous[i], state[i]);
      }
    }
  });
}

/// Eliminates from the last row up, one shift to a lane. `window` holds the corner of the matrix
/// that elimination has touched: element (a, b), b <= a, is A(p - b, p - a) for pivot row p.
void sweep_shifts(View band, View shifts, View out) {
  const Wide d;
  constexpr auto lanes = static_cast<Index>(hn::MaxLanes(Wide()));
  constexpr Index width = kBandWidth;
  const auto window = hwy::AllocateAligned<double>((width + 1) * (width + 4) / 2 * lanes);
  const auto at = [start = window.get()](Index a, Index b) {
    return start + (a * (a + 1) / 2 + b) * lanes;
  };
  double* const column = at(width + 1, 0);

  for (Index first = 0; first < shifts.cols; first += lanes) {
    std::array<double, 8> shift{};
    std::array<LogProduct, 8> logs{};
    for (Index lane = 0; lane < lanes; ++lane) {
      shift[lane] = shifts(0, std::min(first + lane, shifts.cols - 1));
    }
    const auto load_row = [&](Index pivot, Index a) HWY_ATTR {
      for (Index b = 0; b <= a; ++b) {
        hn::Store(hn::Set(d, pivot >= a ? band(a - b, pivot - a) : 0.0), d, at(a, b));
      }
    };
    for (Index a = 0; a <= width; ++a) {
      load_row(band.cols - 1, a);
    }

    for (Index p = band.cols - 1; p > 0; --p) {
      const auto inverse = hn::Set(d, 1.0) / (hn::Load(d, at(0, 0)) + hn::LoadU(d, shift.data()));
      for (Index lane = 0; lane < lanes; ++lane) {
        logs[lane].multiply(1 + at(0, 0)[lane] / shift[lane]);
      }

      for (Index a = 1; a <= width; ++a) {
        hn::Store(hn::Load(d, at(a, 0)), d, column + a * lanes);
      }
#pragma GCC unroll 32
      for (Index a = 1; a <= width; ++a) {
        const auto factor = hn::Load(d, column + a * lanes) * inverse;
        const double* from = at(a, 0);
        double* to = at(a - 1, 0) - lanes;
#pragma GCC unroll 32
        for (Index b = lanes; b <= a * lanes; b += lanes) {
          hn::Store(hn::NegMulAdd(factor, hn::Load(d, column + b), hn::Load(d, from + b)), d,
                    to + b);
        }
      }
      load_row(p - 1, width);
    }

    for (Index lane = 0; lane < lanes && first + lane < shifts.cols; ++lane) {
      out(0, first + lane) = logs[lane].value();
      out(1, first + lane) = at(0, 0)[lane];
    }
  }
}

void burst(Index count, double& operations) {
  const Wide d;
  constexpr int kChains = 12;
  std::array<hn::Vec<Wide>, kChains> chains;
  for (int k = 0; k < kChains; ++k) {
    chains[k] = hn::Set(d, k);
  }
  for (Index i = 0; i < count; ++i) {
#pragma GCC unroll 12
    for (auto& chain : chains) {
      chain = hn::MulAdd(chain, hn::Set(d, 0.5), hn::Set(d, 1.0));
    }
  }

  // Every chain has converged to 2, the operations in one multiply-add; using them keeps the loop.
  operations = 0;
  for (const auto& chain : chains) {
    operations += hn::GetLane(hn::SumOfLanes(d, chain)) * static_cast<double>(count);
  }
}

void name_target(const char*& name) {
  name = hwy::TargetName(HWY_TARGET);
}

}  // namespace crustmag::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace crustmag::cpu {

HWY_EXPORT(kernel_columns);
HWY_EXPORT(summed_field);
HWY_EXPORT(filter_strips);
HWY_EXPORT(filter_strips_backward);
HWY_EXPORT(sweep_shifts);
HWY_EXPORT(burst);
HWY_EXPORT(name_target);

void kernel_at(const SourceTable& sources, Vec3d point, const double* axes, Index count,
               double* out, Index stride, Arithmetic arithmetic) {
  std::array<Vec3d, 3> directions{};
  for (Index k = 0; k < count; ++k) {
    directions[k] = {axes[3 * k], axes[3 * k + 1], axes[3 * k + 2]};
  }
  const View columns{out, sources.table.rows, count, stride};
  HWY_DYNAMIC_DISPATCH(kernel_columns)(sources, point, directions, columns, arithmetic);
}

Vec3d field_at(const SourceTable& sources, Vec3d point) {
  Vec3d field;
  HWY_DYNAMIC_DISPATCH(summed_field)(sources, point, field);
  return field;
}

void filter_segment(View block, View steps, View trends) {
  HWY_DYNAMIC_DISPATCH(filter_strips)(block, steps, trends);
}

void filter_backward(View block, View steps) {
  HWY_DYNAMIC_DISPATCH(filter_strips_backward)(block, steps);
}

void sweep_band(View band, View shifts, View out) {
  HWY_DYNAMIC_DISPATCH(sweep_shifts)(band, shifts, out);
}

double multiply_add_burst(Index count) {
  double operations = 0;
  HWY_DYNAMIC_DISPATCH(burst)(count, operations);
  return operations;
}

const char* instruction_set() {
  const char* name = nullptr;
  HWY_DYNAMIC_DISPATCH(name_target)(name);
  return name;
}

}  // namespace crustmag::cpu
#endif
