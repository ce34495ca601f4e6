#pragma once

#include <array>
#include <numbers>

#include "tests/twins/twin.h"

namespace bipole::twin {

inline std::array<double, 4> uniforms_at(const op::NoiseSource& source, std::array<int, 4> counter) {
  const auto word = [&](int place) { return static_cast<std::uint32_t>(counter[place]); };
  const auto bits = r123::Philox4x32()(
      {{word(0), word(1), word(2), word(3)}},
      {{source.seed, static_cast<std::uint32_t>(source.stream) * (1U << 24) + source.part}});
  std::array<double, 4> values{};
  std::ranges::transform(bits, values.begin(),
                         [](std::uint32_t b) { return (std::floor(b / 512.0) + 0.5) / (1 << 23); });
  return values;
}

inline int whole(const Field& field, int trial, int feature = 0) {
  return static_cast<int>(get(field, {trial, feature, 0, 0}));
}

inline std::array<double, 4> uniforms(const op::NoiseSource& source, Cell c) {
  return uniforms_at(source, {c.x, c.y, c.f, whole(source.trial_numbers, c.t)});
}

inline double normal(const std::array<double, 4>& u, int i) {
  const double angle = 2 * std::numbers::pi * u[i | 1];
  return std::sqrt(-2 * std::log(u[i & 2])) * (i % 2 == 0 ? std::cos(angle) : std::sin(angle));
}

/// A jump of two pixels to the right, up, left or down.
inline Cell jump(Cell c, int direction) {
  return c.moved(std::array{2, 0, -2, 0}[direction % 4], std::array{0, -2, 0, 2}[direction % 4]);
}

}  // namespace bipole::twin
