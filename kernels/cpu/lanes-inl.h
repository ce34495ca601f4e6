// The arithmetic of kernels/cells on SIMD lanes: a Real is a run of neighbouring pixels.
// Highway includes this file once for each instruction set.
#if defined(BIPOLE_CPU_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BIPOLE_CPU_LANES_INL_H
#undef BIPOLE_CPU_LANES_INL_H
#else
#define BIPOLE_CPU_LANES_INL_H
#endif

#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

#include "runtime/ops/basic.h"

#define BIPOLE_LANES cpu::HWY_NAMESPACE
#define BIPOLE_CELL HWY_INLINE
#define BIPOLE_APART HWY_NOINLINE
#define BIPOLE_LAMBDA __attribute__((always_inline)) HWY_ATTR
#define BIPOLE_UNROLL _Pragma("GCC unroll 32")

HWY_BEFORE_NAMESPACE();
namespace bipole::cpu::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using FloatTag = hn::CappedTag<float, kRowAlignment>;
using IntTag = hn::RebindToSigned<FloatTag>;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(FloatTag()));
/// Vectors side by side in a register tile of four rows: AVX-512 has 32 registers, the others 16.
constexpr int kTileVectors = kLanes == 16 ? 4 : 2;

// Constructors are declared, since on ARM an implicit one is compiled for another instruction set.
struct Real {
  hn::Vec<FloatTag> v;
  Real() = default;
  BIPOLE_CELL Real(hn::Vec<FloatTag> lanes) : v(lanes) {}
  BIPOLE_CELL Real(float value) : v(hn::Set(FloatTag(), value)) {}
};
struct Mask {
  hn::Mask<FloatTag> m;
  Mask() = default;
  BIPOLE_CELL Mask(hn::Mask<FloatTag> lanes) : m(lanes) {}
};

BIPOLE_CELL Real operator+(Real a, Real b) { return hn::Add(a.v, b.v); }
BIPOLE_CELL Real operator-(Real a, Real b) { return hn::Sub(a.v, b.v); }
BIPOLE_CELL Real operator*(Real a, Real b) { return hn::Mul(a.v, b.v); }
BIPOLE_CELL Real operator/(Real a, Real b) { return hn::Div(a.v, b.v); }
BIPOLE_CELL Real operator-(Real a) { return hn::Neg(a.v); }
BIPOLE_CELL void operator+=(Real& a, Real b) { a = a + b; }
BIPOLE_CELL void operator*=(Real& a, Real b) { a = a * b; }
BIPOLE_CELL Mask operator<(Real a, Real b) { return {hn::Lt(a.v, b.v)}; }
BIPOLE_CELL Mask operator>(Real a, Real b) { return {hn::Gt(a.v, b.v)}; }
BIPOLE_CELL Mask operator>=(Real a, Real b) { return {hn::Ge(a.v, b.v)}; }
BIPOLE_CELL Mask operator==(Real a, Real b) { return {hn::Eq(a.v, b.v)}; }
BIPOLE_CELL Mask operator&&(Mask a, Mask b) { return {hn::And(a.m, b.m)}; }
BIPOLE_CELL Mask operator||(Mask a, Mask b) { return {hn::Or(a.m, b.m)}; }
BIPOLE_CELL Mask operator!(Mask a) { return {hn::Not(a.m)}; }
/// For the GPU's sake.
template <class Float>
BIPOLE_CELL Float* aligned(Float* address) {
  return address;
}

BIPOLE_CELL bool any(Mask a) { return !hn::AllFalse(FloatTag(), a.m); }
BIPOLE_CELL Real select(Mask m, Real yes, Real no) { return hn::IfThenElse(m.m, yes.v, no.v); }

BIPOLE_CELL Real fma(Real a, Real b, Real c) { return hn::MulAdd(a.v, b.v, c.v); }
BIPOLE_CELL Real min(Real a, Real b) { return hn::Min(a.v, b.v); }
BIPOLE_CELL Real max(Real a, Real b) { return hn::Max(a.v, b.v); }
/// As max and min, but NaN in `a` gets through, so that a divergence stays visible.
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_SSSE3
// x86 gives the second if either is NaN.
BIPOLE_CELL Real at_least(Real a, Real low) { return hn::Max(low.v, a.v); }
BIPOLE_CELL Real at_most(Real a, Real high) { return hn::Min(high.v, a.v); }
#else
BIPOLE_CELL Real at_least(Real a, Real low) { return hn::IfThenElse(hn::Lt(a.v, low.v), low.v, a.v); }
BIPOLE_CELL Real at_most(Real a, Real high) { return hn::IfThenElse(hn::Gt(a.v, high.v), high.v, a.v); }
#endif
BIPOLE_CELL Real abs(Real a) { return hn::Abs(a.v); }
BIPOLE_CELL Real floor(Real a) { return hn::Floor(a.v); }
BIPOLE_CELL Real nearest_whole(Real a) { return hn::Round(a.v); }
BIPOLE_CELL Real sqrt(Real a) { return hn::Sqrt(a.v); }
/// For NaN and arguments in [-87.7, 89.5], in half the steps of Highway's. At the lower end it is 0.
BIPOLE_CELL Real bounded_exp(Real a) {
  // Adding this leaves the nearest whole number, as a biased exponent, in the low bits.
  constexpr float kRounder = 0x1.8p23F + 127, kLog2E = 1.44269504F, kLn2High = 0.693145752F,
                  kLn2Low = 1.42860677e-6F;
  const Real rounded = min(fma(a, kLog2E, kRounder), kRounder + 127);
  const Real octaves = rounded - kRounder;
  const Real rest = fma(octaves, -kLn2Low, fma(octaves, -kLn2High, a));
  Real series = 1.0F / 5040;
  BIPOLE_UNROLL
  for (const float term : {1.0F / 720, 1.0F / 120, 1.0F / 24, 1.0F / 6, 0.5F, 1.0F, 1.0F})
    series = fma(series, rest, term);
  return series * hn::BitCast(FloatTag(), hn::ShiftLeft<23>(hn::BitCast(IntTag(), rounded.v)));
}
BIPOLE_CELL Real atan(Real a) { return hn::Atan(FloatTag(), a.v); }
/// For positive, finite arguments that are not denormal.
BIPOLE_CELL Real log(Real a) {
  constexpr int kBitsOfRootHalf = 0x3F3504F3;
  const auto bits = hn::BitCast(IntTag(), a.v);
  const auto octaves = hn::ShiftRight<23>(hn::Sub(bits, hn::Set(IntTag(), kBitsOfRootHalf)));
  const Real rest = hn::BitCast(FloatTag(), hn::Sub(bits, hn::ShiftLeft<23>(octaves)));
  // log(rest) = 2 artanh(s), where s is at most 0.172.
  const Real s = (rest - 1.0F) / (rest + 1.0F), squared = s * s;
  Real series = 2.0F / 9;
  BIPOLE_UNROLL
  for (const float term : {2.0F / 7, 2.0F / 5, 2.0F / 3, 2.0F}) series = fma(series, squared, term);
  return fma(hn::ConvertTo(FloatTag(), octaves), 0.693147181F, series * s);
}
BIPOLE_CELL Real tanh(Real a) { return hn::Tanh(FloatTag(), a.v); }
BIPOLE_CELL Real sin(Real a) { return hn::Sin(FloatTag(), a.v); }
BIPOLE_CELL Real cos(Real a) { return hn::Cos(FloatTag(), a.v); }

BIPOLE_CELL Real cos_of_turns(Real a) { return hn::Cos(FloatTag(), (6.28318531F * a).v); }
BIPOLE_CELL float first_lane(Real a) { return hn::GetLane(a.v); }
BIPOLE_CELL float sum_lanes(Real a) { return hn::GetLane(hn::SumOfLanes(FloatTag(), a.v)); }

/// Highway's Iota counts through memory on every call, which stalls the load that follows.
BIPOLE_CELL hn::Vec<IntTag> count_from(int first) {
  static constexpr std::int32_t kCount[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return hn::Add(hn::LoadU(IntTag(), kCount), hn::Set(IntTag(), first));
}
/// x, x + 1, ...
BIPOLE_CELL Real columns_from(int x) { return hn::ConvertTo(FloatTag(), count_from(x)); }

BIPOLE_CELL Real load(const float* from) { return hn::LoadU(FloatTag(), from); }
BIPOLE_CELL void store(float* to, Real value) { hn::StoreU(value.v, FloatTag(), to); }
/// For aligned output that is too large to stay in cache.
BIPOLE_CELL void stream(float* to, Real value) { hn::Stream(value.v, FloatTag(), to); }
BIPOLE_CELL void prefetch(const float* from) { hwy::Prefetch(from); }
template <int Floats>
BIPOLE_CELL void prefetch_lines(const float* from) {
  // Otherwise the compiler keeps a sum for each line, and runs out of registers.
  asm("" : "+r"(from));
  BIPOLE_UNROLL
  for (int i = 0; i < Floats; i += kRowAlignment) prefetch(from + i);
}
BIPOLE_CELL void store_pairs(float* to, Real first, Real second) {
  hn::StoreInterleaved2(first.v, second.v, FloatTag(), to);
}
BIPOLE_CELL void load_pairs(const float* from, Real& first, Real& second) {
  hn::LoadInterleaved2(FloatTag(), from, first.v, second.v);
}
/// from[0], from[2] ..
BIPOLE_CELL Real load_even(const float* from) {
#if HWY_TARGET == HWY_SCALAR
  return load(from);
#else
  return hn::ConcatEven(FloatTag(), load(from + kLanes).v, load(from).v);
#endif
}

/// Each lane takes the lane that `lane` names.
BIPOLE_CELL Real permute(Real value, [[maybe_unused]] Real lane) {
#if HWY_TARGET == HWY_SCALAR
  return value;
#else
  return hn::TableLookupLanes(value.v, hn::IndicesFromVec(FloatTag(), hn::ConvertTo(IntTag(), lane.v)));
#endif
}

#if HWY_TARGET != HWY_SCALAR
/// Shuffles are cheapest within a run of four lanes.
constexpr int kQuad = 4;

/// As `transpose`, within each such run.
BIPOLE_CELL void transpose_quads(Real* four) {
  const FloatTag floats;
  const hn::Repartition<std::uint64_t, FloatTag> pairs;
  BIPOLE_UNROLL
  for (int i = 0; i < kQuad; i += 2) {
    const auto upper = hn::InterleaveUpper(floats, four[i].v, four[i + 1].v);
    four[i] = hn::InterleaveLower(floats, four[i].v, four[i + 1].v);
    four[i + 1] = upper;
  }
  Real turned[kQuad];
  BIPOLE_UNROLL
  for (int i = 0; i < 2; ++i) {
    const auto first = hn::BitCast(pairs, four[i].v);
    const auto second = hn::BitCast(pairs, four[i + 2].v);
    turned[2 * i] = hn::BitCast(floats, hn::InterleaveLower(pairs, first, second));
    turned[2 * i + 1] = hn::BitCast(floats, hn::InterleaveUpper(pairs, first, second));
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kQuad; ++i) four[i] = turned[i];
}

/// Four floats from each of the offsets 0, 4, 8 ..
template <class Tag>
BIPOLE_CELL hn::Vec<Tag> load_quads(Tag tag, const float* from, const std::int32_t* offsets) {
  constexpr int kHalf = static_cast<int>(hn::MaxLanes(Tag())) / 2;
  if constexpr (kHalf < kQuad) {
    return hn::LoadU(tag, from + offsets[0]);
  } else {
    const hn::Half<Tag> half;
    return hn::Combine(tag, load_quads(half, from, offsets + kHalf), load_quads(half, from, offsets));
  }
}
#endif

/// Lane j of vector i and lane i of vector j change places.
BIPOLE_CELL void transpose([[maybe_unused]] Real (&square)[kLanes]) {
#if HWY_TARGET == HWY_AVX2
  transpose_quads(square);
  transpose_quads(square + kQuad);
  BIPOLE_UNROLL
  for (int i = 0; i < kQuad; ++i) {
    const Real upper = hn::ConcatUpperUpper(FloatTag(), square[i + kQuad].v, square[i].v);
    square[i] = hn::ConcatLowerLower(FloatTag(), square[i + kQuad].v, square[i].v);
    square[i + kQuad] = upper;
  }
#elif HWY_TARGET != HWY_SCALAR
  BIPOLE_UNROLL
  for (int round = 1; round < kLanes; round *= 2) {
    Real dealt[kLanes];
    BIPOLE_UNROLL
    for (int i = 0; i < kLanes / 2; ++i) {
      dealt[i] = hn::ConcatEven(FloatTag(), square[2 * i + 1].v, square[2 * i].v);
      dealt[i + kLanes / 2] = hn::ConcatOdd(FloatTag(), square[2 * i + 1].v, square[2 * i].v);
    }
    BIPOLE_UNROLL
    for (int i = 0; i < kLanes; ++i) square[i] = dealt[i];
  }
#endif
}

/// `Count` vectors of a row, which can be read at any shift from 0 to `kLanes`. With AVX-512 every unaligned
/// load crosses a cache line and takes four times as long as a shuffle, so there the row waits in registers.
template <int Count>
struct Window {
  Window() = default;
#if HWY_TARGET <= HWY_AVX3 && HWY_ARCH_X86
  Real values[Count + 1];
  BIPOLE_CELL explicit Window(const float* from) {
    BIPOLE_UNROLL
    for (int v = 0; v <= Count; ++v) values[v] = load(from + v * kLanes);
  }
  BIPOLE_CELL Real operator()(int v, int shift) const {
    return hn::Vec<FloatTag>{
        _mm512_permutex2var_ps(values[v].v.raw, count_from(shift).raw, values[v + 1].v.raw)};
  }
#else
  const float* first;
  BIPOLE_CELL explicit Window(const float* from) : first(from) {}
  BIPOLE_CELL Real operator()(int v, int shift) const { return load(first + v * kLanes + shift); }
#endif
};

/// Offsets too large for a float to hold exactly.
struct Index {
  hn::Vec<IntTag> v;
  Index() = default;
  BIPOLE_CELL Index(hn::Vec<IntTag> lanes) : v(lanes) {}
};
BIPOLE_CELL Index to_index(Real whole) { return {hn::ConvertTo(IntTag(), whole.v)}; }
BIPOLE_CELL Index operator+(Index a, Index b) { return {hn::Add(a.v, b.v)}; }
BIPOLE_CELL Index operator-(Index a, Index b) { return {hn::Sub(a.v, b.v)}; }
BIPOLE_CELL Index operator*(Index a, int b) { return {hn::Mul(a.v, hn::Set(IntTag(), b))}; }
BIPOLE_CELL Real gather(const float* from, Index index) {
#if HWY_TARGET == HWY_AVX2
  // Most processors with only AVX2 have a slow instruction for this.
  HWY_ALIGN std::int32_t at[kLanes];
  hn::Store(index.v, IntTag(), at);
  asm("" : "+m"(at));
  const auto one = [&](int i) BIPOLE_LAMBDA { return _mm256_broadcast_ss(from + at[i]); };
  const auto two = [&](int i) BIPOLE_LAMBDA { return _mm256_blend_ps(one(i), one(i + 1), 0xAA); };
  const auto four = [&](int i) BIPOLE_LAMBDA { return _mm256_blend_ps(two(i), two(i + 2), 0xCC); };
  return hn::Vec<FloatTag>{_mm256_blend_ps(four(0), four(4), 0xF0)};
#else
  return hn::GatherIndex(FloatTag(), from, index.v);
#endif
}
BIPOLE_CELL Index to_index(int whole) { return {hn::Set(IntTag(), whole)}; }

/// An N×N patch for each lane, with N up to 4. One load for each of its rows is several times as fast as
/// gathers, and may pass a field's end by two floats.
template <int N>
BIPOLE_CELL void gather_patch(const float* from, Index first, int stride, Real (&patch)[N * N]) {
  HWY_ALIGN std::int32_t offsets[kLanes];
  hn::Store(first.v, IntTag(), offsets);
  // Otherwise the compiler takes the offsets out of the vector one by one, which is slower.
  asm("" : "+m"(offsets));
  BIPOLE_UNROLL
  for (int row = 0; row < N; ++row, from += stride) {
#if HWY_TARGET == HWY_SCALAR
    const float* columns = from + offsets[0];
#else
    Real columns[kQuad];
    BIPOLE_UNROLL
    for (int i = 0; i < kQuad; ++i) columns[i] = load_quads(FloatTag(), from, offsets + i);
    transpose_quads(columns);
#endif
    BIPOLE_UNROLL
    for (int i = 0; i < N; ++i) patch[row * N + i] = columns[i];
  }
}

/// `index` holds whole numbers.
BIPOLE_CELL Real gather(const float* from, Real index) {
  return hn::GatherIndex(FloatTag(), from, hn::ConvertTo(IntTag(), index.v));
}

}  // namespace bipole::cpu::HWY_NAMESPACE

#include "kernels/cells/common-inl.h"
HWY_AFTER_NAMESPACE();

#endif
