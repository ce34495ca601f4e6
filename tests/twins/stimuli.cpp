#include "tests/twins/noise.h"

namespace bipole::twin {

void run(const op::AddNoise& op) {
  for_cells(op.out, [&](Cell c) {
    const auto u = uniforms(op.source, c.with(c.f / 4));
    put(op.out, c,
        get(op.out, c) + op.sigma * (op.distribution == op::Distribution::kNormal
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

}  // namespace bipole::twin
