#include "kernels/cpu/passes.h"

#include <algorithm>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/passes.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cpu/rows-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {
namespace {

/// The plain target is there to be right, not fast.
constexpr int kMostEvenRadius = kLanes == 1 ? 1 : 16;

template <bool Rectifies>
BIPOLE_CELL Real fetch(const float* from) {
  return Rectifies ? rectify(load(from)) : load(from);
}

template <bool PastCache>
BIPOLE_CELL void put(float* to, Real value) {
  PastCache ? stream(to, value) : store(to, value);
}

template <bool Rectifies>
void any_columns(const float* const* in, Rows out, int width, Taps taps) {
  across<kSumVectors>(width, [&](int x, auto vectors) HWY_ATTR {
    Tile<vectors> tile;
    for (int k = 0; k < 2 * taps.radius + kPassRows; ++k) {
      const float* row = in[k] + x;
      tile.add(taps.centre + k - taps.radius, -1,
               [&](int v) HWY_ATTR { return fetch<Rectifies>(row + v * kLanes); });
    }
    tile.give(x, kPassRows, IntoRows{out.first, out.stride});
  });
}

template <int Radius, bool Rectifies>
void even_columns(const float* const* in, Rows out, int width, Taps taps) {
  for (int x = 0; x < width; x += kLanes) {
    // Two windows slide outwards from the middle rows, so that few of these are needed at once.
    Real rows[2 * Radius + kPassRows];
    Real sum[kPassRows];
    BIPOLE_UNROLL
    for (int i = 0; i < kPassRows; ++i) {
      rows[Radius + i] = fetch<Rectifies>(in[Radius + i] + x);
      sum[i] = taps.centre[0] * rows[Radius + i];
    }
    BIPOLE_UNROLL
    for (int k = 1; k <= Radius; ++k) {
      const int last = Radius + kPassRows - 1 + k;
      rows[Radius - k] = fetch<Rectifies>(in[Radius - k] + x);
      rows[last] = fetch<Rectifies>(in[last] + x);
      const Real weight = taps.centre[k];
      BIPOLE_UNROLL
      for (int i = 0; i < kPassRows; ++i)
        sum[i] = fma(weight, rows[Radius + i - k] + rows[Radius + i + k], sum[i]);
    }
    BIPOLE_UNROLL
    for (int i = 0; i < kPassRows; ++i) store(out.first + i * out.stride + x, sum[i]);
  }
}

/// Correlates along a row. `in` is aligned and holds the input of the first tap at `skipped`, which is less
/// than a vector. Up to two vectors beyond the last tap are loaded and ignored. `put(x, sum)` takes the
/// results.
template <class Put>
BIPOLE_CELL void filter_row(const float* in, int skipped, int width, Taps taps, const Put& put) {
  const float* weights = taps.centre - taps.radius - skipped;
  const int end = skipped + 2 * taps.radius + 1;
  across(width, [&](int x, auto vectors) HWY_ATTR {
    constexpr int kVectors = vectors;
    // Two sums a vector keep eight multiplications in flight.
    Real sum[2][kVectors];
    BIPOLE_UNROLL
    for (int v = 0; v < kVectors; ++v) {
      sum[0][v] = 0.0F;
      sum[1][v] = weights[skipped] * load(in + skipped + x + v * kLanes);
    }
    for (int base = 0, k = skipped + 1; k < end; base += kLanes) {
      const Window<kVectors> window(in + x + base);
      for (; k < std::min(end, base + kLanes); k += 2) {
        BIPOLE_UNROLL
        for (int i = 0; i < 2 * kVectors; ++i)
          sum[i % 2][i / 2] = fma(weights[k + i % 2], window(i / 2, k + i % 2 - base), sum[i % 2][i / 2]);
      }
    }
    BIPOLE_UNROLL
    for (int v = 0; v < kVectors; ++v) put(x + v * kLanes, sum[0][v] + sum[1][v]);
  });
}

template <bool PastCache>
void any_rows(Rows in, int skipped, Rows out, int count, int width, Taps taps) {
  for (int i = 0; i < count; ++i) {
    float* to = out.first + i * out.stride;
    filter_row(in.first + i * in.stride + skipped / kLanes * kLanes, skipped % kLanes, width, taps,
               [&](int x, Real sum) HWY_ATTR { put<PastCache>(to + x, sum); });
  }
}

/// The vector that starts `shift` floats on. Loads that cross a cache line are dear, so shuffles take a
/// share.
BIPOLE_CELL Real shifted(const float* from, int shift) {
#if HWY_TARGET == HWY_AVX2
  if (shift % 2 != 0) {
    const auto low = load(from + (shift & -4)).v, high = load(from + (shift & -4) + 4).v;
    if ((shift & 3) == 1) return hn::CombineShiftRightBytes<4>(FloatTag(), high, low);
    return hn::CombineShiftRightBytes<12>(FloatTag(), high, low);
  }
#endif
  return load(from + shift);
}

template <int Radius, bool PastCache>
void even_rows(Rows in, int skipped, Rows out, int count, int width, Taps taps) {
  Real weights[Radius + 1];
  BIPOLE_UNROLL
  for (int k = 0; k <= Radius; ++k) weights[k] = taps.centre[k];
  for (int i = 0; i < count; ++i) {
    const float* middle = in.first + i * in.stride + skipped + Radius;
    float* to = out.first + i * out.stride;
    for (int x = 0; x < width; x += kLanes) {
      Real sum[2] = {weights[0] * load(middle + x),
                     weights[1] * (shifted(middle + x, -1) + shifted(middle + x, 1))};
      BIPOLE_UNROLL
      for (int k = 2; k <= Radius; ++k)
        sum[k % 2] = fma(weights[k], shifted(middle + x, -k) + shifted(middle + x, k), sum[k % 2]);
      put<PastCache>(to + x, sum[0] + sum[1]);
    }
  }
}

bool is_small_and_even(Taps taps) {
  return taps.radius >= 1 && taps.radius <= kMostEvenRadius &&
         std::equal(taps.centre - taps.radius, taps.centre,
                    std::reverse_iterator(taps.centre + taps.radius + 1));
}

template <bool Rectifies, int... Index>
ColumnPass columns_for(Taps taps, std::integer_sequence<int, Index...> /*radii*/) {
  static constexpr ColumnPass kEven[] = {even_columns<Index + 1, Rectifies>...};
  return is_small_and_even(taps) ? kEven[taps.radius - 1] : any_columns<Rectifies>;
}

template <bool PastCache, int... Index>
RowPass rows_for(Taps taps, std::integer_sequence<int, Index...> /*radii*/) {
  // With AVX-512 every shifted load crosses a cache line, so there `filter_row` shuffles them all.
  if constexpr (kLanes < 16) {
    static constexpr RowPass kEven[] = {even_rows<Index + 1, PastCache>...};
    if (is_small_and_even(taps)) return kEven[taps.radius - 1];
  }
  return any_rows<PastCache>;
}

using Radii = std::make_integer_sequence<int, kMostEvenRadius>;

}  // namespace

ColumnPass choose_column_pass(Taps taps, bool rectifies) {
  return rectifies ? columns_for<true>(taps, Radii()) : columns_for<false>(taps, Radii());
}

RowPass choose_row_pass(Taps taps, bool past_cache) {
  return past_cache ? rows_for<true>(taps, Radii()) : rows_for<false>(taps, Radii());
}

}  // namespace bipole::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace bipole::cpu {
HWY_EXPORT(choose_column_pass);
HWY_EXPORT(choose_row_pass);
ColumnPass column_pass(Taps taps, bool rectifies) {
  return HWY_DYNAMIC_DISPATCH(choose_column_pass)(taps, rectifies);
}
RowPass row_pass(Taps taps, bool past_cache) {
  return HWY_DYNAMIC_DISPATCH(choose_row_pass)(taps, past_cache);
}
}  // namespace bipole::cpu
#endif
