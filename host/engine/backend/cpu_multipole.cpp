#include "backend/cpu_multipole.hpp"

#include <algorithm>
#include <array>
#include <vector>

// The formulas need vectors that can be members of a struct.
#define HWY_DISABLED_TARGETS \
  (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_SSSE3 | HWY_SSE4)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "backend/cpu_multipole.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h comes first.
#include <hwy/aligned_allocator.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace crustmag::cpu::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// Field formulas compiled for this instruction set.
struct PairFormulas {
#pragma push_macro("CRUSTMAG_HOST_DEVICE")
#undef CRUSTMAG_HOST_DEVICE
#define CRUSTMAG_HOST_DEVICE static HWY_INLINE
#include "physics/field_formulas.inc"
#pragma pop_macro("CRUSTMAG_HOST_DEVICE")
};

/// One group of a task::Interact, with a receiver in each lane. Senders are taken in runs, whose
/// kernel stays in the first cache while all the vectors use it. Positions count from the first
/// receiver, so that single precision loses little of them.
template <class Real, bool kTransposed>
class Receivers {
 public:
  Receivers(const task::Interact<Real>& work, task::Range nodes)
      : work_(work),
        nodes_(nodes),
        origin_(work.to_places[nodes.first]),
        padded_((nodes.count + kLanes - 1) / kLanes * kLanes),
        storage_(hwy::AllocateAligned<Real>(padded_ * (3 + work.to.rows))) {
    for (Index i = 0; i < padded_; ++i) {
      const task::NodePlace& place = work.to_places[nodes.first + std::min(i, nodes.count - 1)];
      const Vec3<Real> offset = place.from<Real>(origin_);
      storage_[i] = offset.x;
      storage_[padded_ + i] = offset.y;
      storage_[2 * padded_ + i] = offset.z;
    }
    std::fill_n(sums(0), padded_ * work.to.rows, Real{0});
  }

  void receive(task::Range senders) {
    const Index width = work_.from.rows;
    for (Index first = senders.first; first < senders.end();) {
      const Index count = std::min(kRun - waiting_, senders.end() - first);
      const task::NodePlace* HWY_RESTRICT from = &work_.from_places[first];
      Vec3<Real>* HWY_RESTRICT to = &places_[waiting_];
      const task::NodePlace origin = origin_;
      for (Index s = 0; s < count; ++s) {
        to[s] = from[s].from<Real>(origin);
      }
      std::copy_n(&work_.from(0, first), count * width, &values_[waiting_ * width]);
      first += count;
      waiting_ += count;
      if (waiting_ == kRun) {
        run();
      }
    }
  }

  void finish() {
    run();
    for (Index i = 0; i < nodes_.count; ++i) {
      const Real* own = sums(i / kLanes * kLanes) + i % kLanes;
      for (Index row = 0; row < work_.to.rows; ++row) {
        work_.to(row, nodes_.first + i) = own[row * kLanes];
      }
    }
  }

 private:
  using D = hn::CappedTag<Real, 16>;
  using V = hn::Vec<D>;
  static constexpr auto kLanes = static_cast<Index>(hn::MaxLanes(D()));
  static constexpr Index kRun = 96;
  static constexpr Index kAbreast = 4;

  Real* sums(Index first) { return &storage_[3 * padded_ + first * work_.to.rows]; }

  static HWY_INLINE V all(double value) { return hn::Set(D(), static_cast<Real>(value)); }

  /// In single precision, one step of Newton's method refines the hardware's estimate.
  static HWY_INLINE V inverse_root(V x) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    if constexpr (std::is_same_v<Real, float>) {
      const V y = hn::ApproximateReciprocalSqrt(x);
      return y * hn::NegMulAdd(x * y, all(0.5) * y, all(1.5));
    }
#endif
    return all(1) / hn::Sqrt(x);
  }

  HWY_INLINE Vec3<V> absolute(const Vec3<V>& place) const {
    const Vec3d origin = origin_.from<double>();
    return {place.x + all(origin.x), place.y + all(origin.y), place.z + all(origin.z)};
  }

  template <SourceKind kKind>
  HWY_INLINE Vec3<V> field(const Vec3<V>& source, const Vec3<V>& point, V inverse) const {
    const Vec3<V> offset{point.x - source.x, point.y - source.y, point.z - source.z};
    if constexpr (kKind == SourceKind::monopole) {
      return PairFormulas::monopole_field(offset, inverse, all(1));
    } else {
      const Vec3<V> place = absolute(kKind == SourceKind::dipole ? source : point);
      const V squared = PairFormulas::inner(place, place);
      const V scale = inverse_root(squared);
      const Vec3<V> up{scale * place.x, scale * place.y, scale * place.z};
      if constexpr (kKind == SourceKind::dipole) {
        return PairFormulas::dipole_field(offset, inverse, all(1), up);
      } else {
        return PairFormulas::surface_field(offset, inverse, all(1), up, squared * scale,
                                           all(work_.radius * work_.radius));
      }
    }
  }

  // One pair's arithmetic is too long a chain for a core to overlap many, so it is cut in two.
  template <SourceKind kKind>
  void make_kernel(Index first) {
    const D d;
    const Vec3<V> own{hn::Load(d, &storage_[first]), hn::Load(d, &storage_[padded_ + first]),
                      hn::Load(d, &storage_[2 * padded_ + first])};
    const auto sender = [&](Index s) HWY_ATTR {
      return Vec3<V>{hn::Set(d, places_[s].x), hn::Set(d, places_[s].y), hn::Set(d, places_[s].z)};
    };
    const Index count = waiting_;
    for (Index s = 0; s < count; s += kAbreast) {
      std::array<V, kAbreast> squares;
#pragma GCC unroll 4
      for (Index i = 0; i < kAbreast; ++i) {
        const Vec3<V> other = sender(s + i);
        const Vec3<V> offset{own.x - other.x, own.y - other.y, own.z - other.z};
        squares[i] = PairFormulas::inner(offset, offset);
      }
#pragma GCC unroll 4
      for (Index i = 0; i < kAbreast; ++i) {
        hn::Store(inverse_root(squares[i]), d, &kernel_[3 * (s + i) * kLanes]);
      }
    }
    for (Index s = 0; s < count; ++s) {
      Real* const out = &kernel_[3 * s * kLanes];
      const Vec3<V> b = kTransposed ? field<kKind>(own, sender(s), hn::Load(d, out))
                                    : field<kKind>(sender(s), own, hn::Load(d, out));
      hn::Store(b.x, d, out);
      hn::Store(b.y, d, out + kLanes);
      hn::Store(b.z, d, out + 2 * kLanes);
    }
  }

  /// Applies the kernel to kCount vectors, from `vector` on.
  template <Index kCount>
  void use_kernel(Index vector, Real* out) {
    const D d;
    const Index k = work_.vectors();
    const Index width = work_.from.rows;
    const Index step = kTransposed ? k : 0;
    std::array<V, 3 * kCount> totals;
#pragma GCC unroll 12
    for (V& total : totals) {
      total = hn::Zero(d);
    }
    const Real* value = &values_[vector];
    for (Index s = 0, count = waiting_; s < count; ++s, value += width) {
      const Real* const b = &kernel_[3 * s * kLanes];
      const std::array<V, 3> parts{hn::Load(d, b), hn::Load(d, b + kLanes),
                                   hn::Load(d, b + 2 * kLanes)};
#pragma GCC unroll 12
      for (Index i = 0; i < 3 * kCount; ++i) {
        totals[i] = hn::MulAdd(parts[i % 3], hn::Set(d, value[i % 3 * step + i / 3]), totals[i]);
      }
    }
#pragma GCC unroll 12
    for (Index i = 0; i < 3 * kCount; ++i) {
      Real* const own = out + (i % 3 * (k - step) + vector + i / 3) * kLanes;
      hn::Store(hn::Load(d, own) + totals[i], d, own);
    }
  }

  void run() {
    for (Index first = 0; first < padded_; first += kLanes) {
      switch (work_.kind) {
        case SourceKind::monopole:
          make_kernel<SourceKind::monopole>(first);
          break;
        case SourceKind::dipole:
          make_kernel<SourceKind::dipole>(first);
          break;
        case SourceKind::surface:
          make_kernel<SourceKind::surface>(first);
          break;
      }
      Index vector = 0;
      for (; vector + 4 <= work_.vectors(); vector += 4) {
        use_kernel<4>(vector, sums(first));
      }
      for (; vector < work_.vectors(); ++vector) {
        use_kernel<1>(vector, sums(first));
      }
    }
    waiting_ = 0;
  }

  const task::Interact<Real>& work_;
  task::Range nodes_;
  task::NodePlace origin_;
  Index padded_;
  hwy::AlignedFreeUniquePtr<Real[]> storage_;  // NOLINT(*-avoid-c-arrays): positions, then sums.
  Index waiting_ = 0;
  std::array<Vec3<Real>, kRun> places_{};
  std::array<Real, kRun * 3 * task::kMostVectors> values_;
  alignas(64) std::array<Real, kRun * 3 * kLanes> kernel_;
};

template <class Real, bool kTransposed>
void receive_all(const task::Interact<Real>& work, const task::Group& group) {
  Receivers<Real, kTransposed> receivers(work, group.nodes);
  for (Index s = group.senders.first; s < group.senders.end(); ++s) {
    const Index next = work.senders[std::min(s + 1, group.senders.end() - 1)].first;
    __builtin_prefetch(&work.from_places[next]);
    __builtin_prefetch(&work.from(0, next));
    receivers.receive(work.senders[s]);
  }
  receivers.finish();
}

/// One cell of a task::Interpolate, a tile of its nodes at a time, with a node in each lane.
template <class Real>
class Interpolator {
 public:
  Interpolator(const task::Interpolate<Real>& work, const task::Cell& cell)
      : work_(work),
        cell_(cell),
        weights_(hwy::AllocateAligned<Real>(kTile * cell.proxies.count)) {}

  void run() {
    for (tile_.first = cell_.below.first; tile_.first < cell_.below.end(); tile_.first += kTile) {
      tile_.count = std::min(kTile, cell_.below.end() - tile_.first);
      for (Index i = 0; i < tile_.count; i += kLanes) {
        make_weights(i);
      }
      use_weights<1>(use_weights<3>(use_weights<4>(use_weights<12>(0))));
    }
  }

 private:
  using D = hn::CappedTag<Real, 16>;
  using V = hn::Vec<D>;
  static constexpr auto kLanes = static_cast<Index>(hn::MaxLanes(D()));
  static constexpr Index kTile = 160;

  Real* weights(Index node, Index proxy) {
    return &weights_[node * cell_.proxies.count + proxy * kLanes];
  }

  void make_weights(Index first) {
    const D d;
    const std::array orders{cell_.order.x, cell_.order.y, cell_.order.z};
    const task::Lagrange<Real>& table = work_.lagrange[0];
    std::array<std::array<V, task::kMostOrder>, 3> factors;
    for (Index axis = 0; axis < 3; ++axis) {
      const Index order = orders[axis];
      alignas(64) std::array<Real, kLanes> places;
      for (Index i = 0; i < kLanes; ++i) {
        places[i] = static_cast<Real>(
            work_.within(axis, tile_.first + std::min(first + i, tile_.count - 1)));
      }
      const V x = hn::Load(d, places.data());
      V product = hn::Set(d, 1);
      for (Index j = 0; j < order; ++j) {
        factors[axis][j] = hn::Set(d, table.scales[order][j]) * product;
        product = product * (x - hn::Set(d, table.points[order][j]));
      }
      product = hn::Set(d, 1);
      for (Index j = order - 1; j >= 0; --j) {
        factors[axis][j] = factors[axis][j] * product;
        product = product * (x - hn::Set(d, table.points[order][j]));
      }
    }

    Real* out = weights(first, 0);
    for (Index w = 0; w < orders[2]; ++w) {
      for (Index v = 0; v < orders[1]; ++v) {
        for (Index u = 0; u < orders[0]; ++u, out += kLanes) {
          hn::Store(factors[2][w] * factors[1][v] * factors[0][u], d, out);
        }
      }
    }
  }

  /// For sets of kCount rows of the values, from `row` on. Returns the first row that is left.
  template <Index kCount>
  Index use_weights(Index row) {
    for (; row + kCount <= work_.values.rows; row += kCount) {
      work_.transposed ? gather<kCount>(row) : spread<kCount>(row);
    }
    return row;
  }

  template <Index kCount>
  void spread(Index row) {
    const D d;
    const task::NodeValues<Real> values = work_.values;
    for (Index first = 0; first < tile_.count; first += kLanes) {
      std::array<V, kCount> totals;
      totals.fill(hn::Zero(d));
      for (Index j = 0; j < cell_.proxies.count; ++j) {
        const V weight = hn::Load(d, weights(first, j));
        const Real* proxy = &values(row, cell_.proxies.first + j);
#pragma GCC unroll 12
        for (Index k = 0; k < kCount; ++k) {
          totals[k] = hn::MulAdd(weight, hn::Set(d, proxy[k]), totals[k]);
        }
      }
      alignas(64) std::array<Real, kCount * kLanes> lanes;
#pragma GCC unroll 12
      for (Index k = 0; k < kCount; ++k) {
        hn::Store(totals[k], d, &lanes[k * kLanes]);
      }
      for (Index i = 0; i < std::min(kLanes, tile_.count - first); ++i) {
        for (Index k = 0; k < kCount; ++k) {
          values(row + k, tile_.first + first + i) += lanes[k * kLanes + i];
        }
      }
    }
  }

  template <Index kCount>
  void gather(Index row) {
    const D d;
    const task::NodeValues<Real> values = work_.values;
    alignas(64) std::array<Real, kCount * kTile> lanes{};
    for (Index i = 0; i < tile_.count; ++i) {
      for (Index k = 0; k < kCount; ++k) {
        lanes[k * kTile + i] = values(row + k, tile_.first + i);
      }
    }
    for (Index j = 0; j < cell_.proxies.count; ++j) {
      std::array<V, kCount> totals;
      totals.fill(hn::Zero(d));
      for (Index first = 0; first < tile_.count; first += kLanes) {
        const V weight = hn::Load(d, weights(first, j));
#pragma GCC unroll 12
        for (Index k = 0; k < kCount; ++k) {
          totals[k] = hn::MulAdd(weight, hn::Load(d, &lanes[k * kTile + first]), totals[k]);
        }
      }
      Real* proxy = &values(row, cell_.proxies.first + j);
#pragma GCC unroll 12
      for (Index k = 0; k < kCount; ++k) {
        proxy[k] = (tile_.first == cell_.below.first ? 0 : proxy[k]) +
                   hn::GetLane(hn::SumOfLanes(d, totals[k]));
      }
    }
  }

  const task::Interpolate<Real>& work_;
  const task::Cell& cell_;
  task::Range tile_;
  hwy::AlignedFreeUniquePtr<Real[]> weights_;  // NOLINT(*-avoid-c-arrays)
};

/// Substitution with a Cholesky factor, some of its columns at a time, with a system in each lane.
struct Substitution {
  using D = hn::CappedTag<double, 4>;
  using V = hn::Vec<D>;
  static constexpr auto kLanes = static_cast<Index>(hn::MaxLanes(D()));

  View factor;
  double* x;

  HWY_INLINE V get(Index i) const { return hn::LoadU(D(), x + kLanes * i); }
  HWY_INLINE void set(Index i, V value) const { hn::StoreU(value, D(), x + kLanes * i); }
  HWY_INLINE V at(Index i, Index j) const { return hn::Set(D(), factor(i, j)); }

  template <Index kColumns>
  HWY_INLINE void forward(Index first) const {
    std::array<V, kColumns> known;
#pragma GCC unroll 8
    for (Index c = 0; c < kColumns; ++c) {
      V value = get(first + c);
      for (Index before = 0; before < c; ++before) {
        value = hn::NegMulAdd(at(first + c, first + before), known[before], value);
      }
      known[c] = value * hn::Set(D(), 1 / factor(first + c, first + c));
      set(first + c, known[c]);
    }
    for (Index i = first + kColumns; i < factor.rows; ++i) {
      std::array<V, 2> halves{get(i), hn::Zero(D())};
#pragma GCC unroll 8
      for (Index c = 0; c < kColumns; ++c) {
        halves[c % 2] = hn::NegMulAdd(at(i, first + c), known[c], halves[c % 2]);
      }
      set(i, halves[0] + halves[1]);
    }
  }

  template <Index kColumns>
  HWY_INLINE void backward(Index first) const {
    std::array<V, kColumns> left;
    left.fill(hn::Zero(D()));
    for (Index i = first + kColumns; i < factor.rows; ++i) {
#pragma GCC unroll 8
      for (Index c = 0; c < kColumns; ++c) {
        left[c] = hn::NegMulAdd(at(i, first + c), get(i), left[c]);
      }
    }
#pragma GCC unroll 8
    for (Index c = kColumns - 1; c >= 0; --c) {
      V value = get(first + c) + left[c];
      for (Index after = c + 1; after < kColumns; ++after) {
        value = hn::NegMulAdd(at(first + after, first + c), get(first + after), value);
      }
      set(first + c, value * hn::Set(D(), 1 / factor(first + c, first + c)));
    }
  }
};

template <class Real>
void interact_in(const task::Interact<Real>& work, Index group) {
  (work.transposed ? receive_all<Real, true> : receive_all<Real, false>)(work, work.groups[group]);
}

}  // namespace

void interact_single(const task::Interact<float>& work, Index group) {
  interact_in(work, group);
}
void interact_double(const task::Interact<double>& work, Index group) {
  interact_in(work, group);
}
void interpolate_single(const task::Interpolate<float>& work, Index cell) {
  Interpolator<float>(work, work.cells[cell]).run();
}
void interpolate_double(const task::Interpolate<double>& work, Index cell) {
  Interpolator<double>(work, work.cells[cell]).run();
}

/// The factor is read from memory once, and then from the cache.
void solve_with_block(View factor, View values) {
  constexpr Index kLanes = Substitution::kLanes;
  constexpr Index kColumns = 8;
  const Index order = factor.rows;
  const Index whole = order / kColumns * kColumns;
  std::vector<double> x(kLanes * order);
  const Substitution steps{factor, x.data()};
  for (Index first = 0; first < values.rows; first += kLanes) {
    const Index count = std::min(kLanes, values.rows - first);
    for (Index k = 0; k < kLanes * order; ++k) {
      x[k] = k % kLanes < count ? values(first + k % kLanes, k / kLanes) : 0;
    }
    for (Index j = 0; j < order; j += j < whole ? kColumns : 1) {
      j < whole ? steps.forward<kColumns>(j) : steps.forward<1>(j);
    }
    for (Index end = order; end > 0; end -= end > whole ? 1 : kColumns) {
      end > whole ? steps.backward<1>(end - 1) : steps.backward<kColumns>(end - kColumns);
    }
    for (Index j = 0; j < order; ++j) {
      std::copy_n(&x[kLanes * j], count, &values(first, j));
    }
  }
}

}  // namespace crustmag::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace crustmag::cpu {

HWY_EXPORT(interact_single);
HWY_EXPORT(interact_double);
HWY_EXPORT(interpolate_single);
HWY_EXPORT(interpolate_double);
HWY_EXPORT(solve_with_block);

void do_column(const task::Interact<float>& work, Index /*rows*/, Index group) {
  HWY_DYNAMIC_DISPATCH(interact_single)(work, group);
}
void do_column(const task::Interact<double>& work, Index /*rows*/, Index group) {
  HWY_DYNAMIC_DISPATCH(interact_double)(work, group);
}
void do_column(const task::Interpolate<float>& work, Index /*rows*/, Index cell) {
  HWY_DYNAMIC_DISPATCH(interpolate_single)(work, cell);
}
void do_column(const task::Interpolate<double>& work, Index /*rows*/, Index cell) {
  HWY_DYNAMIC_DISPATCH(interpolate_double)(work, cell);
}

void solve_block(View factor, View values) {
  HWY_DYNAMIC_DISPATCH(solve_with_block)(factor, values);
}

}  // namespace crustmag::cpu
#endif
