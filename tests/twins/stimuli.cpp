#include <complex>

#include "tests/twins/noise.h"

namespace bipole::twin {

void run(const op::AddNoise& op) {
  for_cells(op.out, [&](Cell c) {
    const auto digit = [&](const Field& clock) {
      return clock.present() ? static_cast<int>(get(clock, {c.t, 0, 0, 0})) : 0;
    };
    const int layer = op.short_clock.present() ? c.f / 4 * 1048576 + digit(op.short_clock)
                                               : c.f / 4 + 1024 * digit(op.clock_high);
    const auto u = uniforms(op.source, c.with(layer).moved(0, 65536 * digit(op.clock_low)));
    put(op.out, c,
        (op.replaces ? 0 : get(op.out, c)) + op.sigma * (op.distribution == op::Distribution::kNormal
                                                             ? normal(u, c.f % 4)
                                                             : std::sqrt(-2 * std::log(u[c.f % 4]))));
  });
}

void run(const op::BarDots& op) {
  for_cells(op.out, [&](Cell c) {
    const auto u = uniforms(op.source, c);
    const int direction =
        (get(op.figures, c) > 0.5 ? 0 : 2) + (u[0] < op.coherence ? 0 : 1 + static_cast<int>(3 * u[1]));
    put(op.out, c,
        op.previous.present() ? get(op.previous, jump(c, direction + 2), Border::kWrap)
        : u[0] > 0.5          ? 1
                              : 0.2);
  });
}

void run(const op::VelocityDots& op) {
  for_cells(op.out, [&](Cell c) {
    const auto u = uniforms(op.source, c.with(0));
    put(op.out, c,
        op.bumps[c.f * op.out.features +
                 (u[0] < op.coherence ? op.coherent : static_cast<int>(u[1] * op.out.features))]);
  });
}

void run(const op::LayerDots& op) {
  for_cells(op.out, [&](Cell c) {
    std::array order{0, 1, 2, 3, 4, 5, 6, 7};
    std::ranges::sort(order, {}, [&](int d) {
      return d == 0 ? (op.with_target ? 0 : 1) : uniforms(op.source, {c.t, d / 4, -1, 0})[d % 4];
    });
    put(op.out, c, std::any_of(order.begin(), order.begin() + op.layers, [&](int d) {
          const Cell start = inside(
              op.out, c.with(d).moved(-op.frame * op.velocities[2 * d], -op.frame * op.velocities[2 * d + 1]),
              Border::kWrap);
          return uniforms(op.source, start)[0] < op.density / op.layers;
        }));
  });
}

void run(const op::PopoutLines& op) {
  for_cells(op.out, [&](Cell c) {
    double ink = 0;
    for_cells({12, 12, 1}, [&](Cell line) {
      std::complex<double> at(c.x - (op.out.width - 1) / 2.0 - 20 * (line.x - 5.5),
                              c.y - (op.out.height - 1) / 2.0 - 20 * (line.y - 5.5));
      if (std::norm(at) > 144) return;
      const auto u = uniforms(op.source, {c.t, 0, line.y, line.x});
      const bool in_bar = line.y >= 3 && line.y <= 8 && line.x >= 5 && line.x <= 6;
      const double degrees = op.alignment + op.noise * (std::abs(line.y - 5) + std::abs(line.x - 5) - 2.0) +
                             (in_bar ? 0 : op.contrast - op.noise);
      at =
          (at - std::complex(2 * u[0] - 1, 2 * u[1] - 1)) * std::polar(1.0, degrees * std::numbers::pi / 180);
      ink = std::max(ink, std::clamp(6.5 - std::abs(at.real()), 0.0, 1.0) *
                              std::clamp(1.5 - std::abs(at.imag()), 0.0, 1.0));
    });
    put(op.out, c, 1 - ink);
  });
}

void run(const op::BarGrid& op) {
  for_cells(op.current, [&](Cell c) {
    const int channel = static_cast<int>(get(op.source.trial_numbers, c)) % 4,
              start = static_cast<int>(15 * uniforms(op.source, {c.t, 0, -1, 0})[0]);
    const bool on_track = std::array{c.y == 7, c.x + c.y == 14, c.x == 7, c.x == c.y}[channel];
    const bool on_line = on_track && ((channel == 2 ? c.y : c.x) - start + 15) % 15 < op.length;
    const double u = uniforms(op.source, c.with(op.with_line ? 1 : 0))[0];
    const double degrees = on_line && op.with_line                    ? 45 * channel + op.jitter * (u - 0.5)
                           : on_track && !on_line && op.cross_the_gap ? 45 * channel + 45 + 90 * u
                                                                      : 180 * u;
    put(op.current, c, op.currents[c.f * 720 + std::lround(4 * (degrees + 180)) % 720]);
    if (c.f < op.motion.features)
      put(op.motion, c, on_line && (op.motion.features == 1 || c.f == channel) ? 1 : 0);
  });
}

}  // namespace bipole::twin
