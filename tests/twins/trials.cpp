#include "tests/twins/noise.h"

namespace bipole::twin {

void run(const op::Tick& op) {
  for_cells(op.clock, [&](Cell c) { put(op.clock, c, get(op.clock, c) + 1); });
}

void run(const op::Present& op) {
  for_cells(op.out, [&](Cell c) {
    const int plane = op.slots.present() ? whole(op.slots, c.t) + c.f : c.f;
    const auto u = uniforms(op.source, {c.t, whole(op.clock, c.t) * op.out.features + c.f, c.y / 4, c.x});
    const double value = get(op.frames, c.with(plane)) + op.sigma * normal(u, c.y % 4);
    put(op.out, c, op.clips ? std::clamp(value, 0.0, 1.0) : value);
  });
}

void run(const op::CoherentDots& op) {
  for_cells(op.out, [&](Cell c) {
    const int frame = whole(op.clock, c.t);
    const double coherence = frame == 0 ? 0 : op.coherence;
    const double u = uniforms(op.source, {c.t, frame, c.y / 4, c.x})[c.y % 4];
    const int direction = whole(op.source.trial_numbers, c.t) % 2 == 1 ? -1 : 1;
    if (u < coherence)
      return put(op.out, c, get(op.previous, c.moved(-direction * op.jump, 0), Border::kWrap));
    put(op.out, c, (u - coherence) / (1 - coherence) < op.density ? 1 : 0);
  });
}

void run(const op::Decide& op) {
  for_cells(op.extent(), [&](Cell c) {
    const int number = whole(op.source.trial_numbers, c.t);
    const auto evidence = [&](int answer, int column, int step) {
      const auto u = uniforms_at(op.source, {c.x + 1, step, number, answer / 2});
      const double turned = (normal(u, 1) + (answer % 2 == 0 ? 1 : -1) * normal(u, 0)) / std::numbers::sqrt2;
      return get(op.trace, {c.t, answer, 0, column}) + op.urgency + op.noise * turned;
    };
    Vector sums(op.trace.features);
    int steps = 0;
    bool reached = false;
    for (bool more = true; more && !reached; ++steps) {
      more = false;
      for (int answer = 0; answer < op.trace.features; ++answer) {
        const int length = whole(op.lengths, c.t, answer);
        if (steps < length) sums[answer] += evidence(answer, op.bound > 0 ? steps : length - 1, steps);
        more = more || (op.bound > 0 && steps + 1 < length);
      }
      reached = op.bound > 0 && std::ranges::max(sums) >= op.bound;
    }
    std::vector<int> tied;
    for (int answer = 0; answer < op.trace.features; ++answer) {
      put(op.verdict, c.with(op::Decide::kSums + answer), sums[answer]);
      if (sums[answer] == std::ranges::max(sums)) tied.push_back(answer);
    }
    const double lot = uniforms_at(op.source, {c.x + 1, 0, number, 0})[2];
    put(op.verdict, c.with(op::Decide::kChoice),
        tied[static_cast<int>(lot * static_cast<double>(tied.size()))]);
    put(op.verdict, c.with(op::Decide::kSteps), steps);
    put(op.verdict, c.with(op::Decide::kReached), reached ? 1 : 0);
  });
}

}  // namespace bipole::twin
