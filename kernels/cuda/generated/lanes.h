// The arithmetic of kernels/cells as text: a Real is a register, and an operation on it writes a line of PTX.
#pragma once

#include <bit>
#include <cmath>
#include <cstdio>
#include <initializer_list>
#include <numbers>

#include "kernels/cuda/generated/listing.h"
#include "runtime/ops/equations.h"

#define BIPOLE_LANES cuda::symbolic
#define BIPOLE_CELL inline
#define BIPOLE_LAMBDA

namespace bipole::cuda::symbolic {

/// Takes the lines.
inline thread_local Listing* listing = nullptr;

struct Real {
  explicit Real(std::string place) : name(std::move(place)) {}
  Real(float number = 0) : name(10, '\0') {
    std::snprintf(name.data(), name.size() + 1, "0f%08X", std::bit_cast<unsigned>(number));
  }
  std::string name;
};
struct Mask {
  std::string name;
};

template <class... Operands>
Real compute(const char* instruction, const Operands&... operands) {
  return Real(listing->emit(Listing::kWord, instruction + std::string(".ftz.f32"), Real(operands).name...));
}
inline Mask compare(const char* relation, const Real& a, const Real& b) {
  return {listing->emit(Listing::kPredicate, "setp." + std::string(relation) + ".ftz.f32", a.name, b.name)};
}

inline Real operator+(const Real& a, const Real& b) { return compute("add.rn", a, b); }
inline Real operator-(const Real& a, const Real& b) { return compute("sub.rn", a, b); }
inline Real operator*(const Real& a, const Real& b) { return compute("mul.rn", a, b); }
inline Real operator/(const Real& a, const Real& b) { return compute("div.rn", a, b); }
inline Real operator-(const Real& a) { return compute("neg", a); }
inline Mask operator<(const Real& a, const Real& b) { return compare("lt", a, b); }
inline Mask operator>(const Real& a, const Real& b) { return compare("gt", a, b); }
inline Mask operator>=(const Real& a, const Real& b) { return compare("ge", a, b); }
inline Mask operator==(const Real& a, const Real& b) { return compare("eq", a, b); }
inline Mask operator&&(const Mask& a, const Mask& b) {
  return {listing->emit(Listing::kPredicate, "and.pred", a.name, b.name)};
}
inline Mask operator||(const Mask& a, const Mask& b) {
  return {listing->emit(Listing::kPredicate, "or.pred", a.name, b.name)};
}

inline Real select(const Mask& m, const Real& yes, const Real& no) {
  return Real(listing->emit(Listing::kWord, "selp.f32", yes.name, no.name, m.name));
}
inline Real fma(const Real& a, const Real& b, const Real& c) { return compute("fma.rn", a, b, c); }
inline Real min(const Real& a, const Real& b) { return compute("min", a, b); }
inline Real at_least(const Real& a, const Real& low) { return select(a < low, low, a); }
inline Real at_most(const Real& a, const Real& high) { return select(a > high, high, a); }
inline Real abs(const Real& a) { return compute("abs", a); }
inline Real floor(const Real& a) {
  return Real(listing->emit(Listing::kWord, "cvt.rmi.ftz.f32.f32", a.name));
}
inline Real sqrt(const Real& a) { return compute("sqrt.rn", a); }

// PTX has no accurate form of the following. Each is within a few units in the last place.

/// The first coefficient is that of the highest power.
inline Real polynomial(const Real& x, std::initializer_list<double> coefficients) {
  Real sum = static_cast<float>(*coefficients.begin());
  for (const auto* next = coefficients.begin() + 1; next != coefficients.end(); ++next)
    sum = fma(sum, x, static_cast<float>(*next));
  return sum;
}

/// What rounding takes from the exponent comes back as a factor.
inline Real bounded_exp(const Real& a) {
  constexpr auto kHigh = static_cast<float>(std::numbers::log2e),
                 kLow = static_cast<float>(std::numbers::log2e - kHigh);
  const Real octaves = a * kHigh;
  const Real lost = fma(a, kLow, fma(a, kHigh, -octaves));
  return compute("ex2.approx", octaves) * fma(lost, std::numbers::ln2_v<float>, 1.0F);
}

/// Near 1 the hardware's error is absolute, so there it is 2 atanh((a - 1) / (a + 1)).
inline Real log(const Real& a) {
  const Real s = (a - 1.0F) / (a + 1.0F);
  const Real series = s * polynomial(s * s, {2.0 / 13, 2.0 / 11, 2.0 / 9, 2.0 / 7, 2.0 / 5, 2.0 / 3, 2});
  return select(abs(s) < 1.0F / 3, series, compute("lg2.approx", a) * std::numbers::ln2_v<float>);
}

/// Lambert's continued fraction for small arguments.
inline Real tanh(const Real& a) {
  const Real square = a * a;
  const Mask is_small = abs(a) < 0.75F;
  const Real decay = bounded_exp(at_least(-2.0F * abs(a), -80.0F));
  const Real ratio = select(is_small, abs(a) * polynomial(square, {1, 105, 945}), 1.0F - decay) /
                     select(is_small, polynomial(square, {15, 420, 945}), 1.0F + decay);
  return select(a < 0.0F, -ratio, ratio);
}

/// sin(a + phase · pi), after Cody and Waite's reduction to within a quarter turn.
inline Real sine(const Real& a, float phase) {
  constexpr auto kHigh = static_cast<float>(std::numbers::pi),
                 kLow = static_cast<float>(std::numbers::pi - kHigh);
  const Real half_turns = floor(fma(a, std::numbers::inv_pi_v<float>, phase + 0.5F));
  const Real taken = half_turns - phase;
  const Real rest = fma(taken, -kLow, fma(taken, -kHigh, a));
  const Real value = rest * polynomial(rest * rest, {1.0 / 6227020800, -1.0 / 39916800, 1.0 / 362880,
                                                     -1.0 / 5040, 1.0 / 120, -1.0 / 6, 1});
  const Real turns = 0.5F * half_turns;
  return select(floor(turns) == turns, value, -value);
}
inline Real sin(const Real& a) { return sine(a, 0); }
inline Real cos(const Real& a) { return sine(a, 0.5F); }

/// Of a number from 0 up, by Gregory's series round the nearest multiple of 45 degrees.
inline Real atan(const Real& a) {
  constexpr float kEighth = std::numbers::pi_v<float> / 4, kRoot2 = std::numbers::sqrt2_v<float>;
  const Mask is_low = a<kRoot2 - 1, is_high = a> kRoot2 + 1;
  const Real t = select(is_low, a, select(is_high, -1.0F, a - 1.0F)) /
                 select(is_low, 1.0F, select(is_high, a, a + 1.0F));
  const Real series =
      polynomial(t * t, {1.0 / 17, -1.0 / 15, 1.0 / 13, -1.0 / 11, 1.0 / 9, -1.0 / 7, 1.0 / 5, -1.0 / 3, 1});
  return fma(t, series, select(is_low, 0.0F, select(is_high, 2 * kEighth, kEighth)));
}

}  // namespace bipole::cuda::symbolic
