#include <numeric>

#include "tests/twins/twin.h"

namespace bipole::twin {
namespace {

double half_detector(const op::Detectors& d, const Field& own, const Field& other, Cell cell) {
  double sum = 0;
  for (int dy = -d.blur.radius; dy <= d.blur.radius; ++dy) {
    for (int dx = -d.blur.radius; dx <= d.blur.radius; ++dx) {
      const Cell at = inside(own, cell.moved(dx, dy), d.wrap ? Border::kWrap : Border::kRepeat);
      const auto match = [&](std::ptrdiff_t shift) {
        double product = 0;
        for (int k = 0; k < own.features; ++k) {
          const Cell there = at.with(k).moved(d.shifts[2 * shift], d.shifts[2 * shift + 1]);
          product += get(own, at.with(k)) * get(other, there, d.wrap ? Border::kWrap : Border::kZero);
        }
        return product;
      };
      sum += (d.interpolation.outputs > 0 ? apply(d.interpolation, cell.f, match) : match(cell.f)) *
             d.blur.centre[dy] * d.blur.centre[dx];
    }
  }
  return positive(sum);
}

Vector compete(const op::VelocityCompetition& rule, const Vector& input, const Field& out, Cell c) {
  Vector pooled = apply(rule.blur, rule.blur, input);
  const double total = std::accumulate(pooled.begin(), pooled.end(), 0.0);
  for (int v = 0; v < rule.cells(); ++v) {
    pooled[v] =
        positive(pooled[v] - rule.subtract[c.t] * total / rule.cells()) / (rule.semisaturation[c.t] + total);
    put(out, c.with(v), pooled[v]);
  }
  return pooled;
}

}  // namespace

double detect(const op::Detectors& d, Cell cell) {
  const double plus = half_detector(d, d.earlier, d.later, cell),
               minus = half_detector(d, d.later, d.earlier, cell);
  return positive(plus - d.opponency * minus) / (1 + minus);
}

void run(const op::Detect& op) {
  for_cells(op.out, [&](Cell c) { put(op.out, c, detect(op.detectors, c)); });
}

void run(const op::MotionV1& op) {
  for_cells(op.out.with_features(1), [&](Cell c) {
    Vector input;
    for (int v = 0; v < op.out.features; ++v) {
      const int* shift = op.detectors.shifts + std::ptrdiff_t{2} * v;
      const Cell origin = op.predict ? c.with(v).moved(-shift[0], -shift[1]) : c.with(v);
      const double feedback = op.feedback.present() ? get(op.feedback, origin, Border::kZero) : 0;
      input.push_back(
          std::pow((detect(op.detectors, c.with(v)) + op.baseline[c.t]) * (1 + op.gain[c.t] * feedback), 2));
    }
    compete(op.competition, input, op.out, c);
  });
}

void run(const op::MotionMt& op) {
  const int side = op.competition.side(), radius = side / 2, rest = side * side / 2;
  for_cells(op.confidence, [&](Cell c) {
    Vector input;
    for (int v = 0; v < side * side; ++v) {
      input.push_back(op.attention[v][c.t] * apply(op.rows, c.y, [&](int y) {
                        return get(op.pooled, {c.t, v, y, c.x});
                      }));
    }
    const Vector mt = compete(op.competition, input, op.out, c);
    int best = static_cast<int>(std::ranges::max_element(mt) - mt.begin());
    put(op.confidence, c, mt[best]);
    if (mt[rest] >= 0.9999 * mt[best]) best = rest;
    for (int axis = 0; axis < 2; ++axis) {
      const int step = axis == 0 ? 1 : side, whole = best / step % side - radius;
      double offset = 0;
      if (op.subpixel && std::abs(whole) < radius) {
        const double l = std::log(mt[best - step] + 1e-30), m = std::log(mt[best] + 1e-30),
                     h = std::log(mt[best + step] + 1e-30);
        offset = std::clamp((h - l) / (2 * std::max(2 * m - l - h, 1e-4)), -0.5, 0.5);
      }
      put(op.velocity, c.with(axis), whole + offset);
    }
  });
}

void run(const op::Interleave& op) {
  for_cells(op.in, [&](Cell c) {
    put(op.out, {c.t, 0, c.y, 2 * c.x + c.f}, get(op.in, c) * (c.f == 0 ? op.scale_x : op.scale_y));
  });
}

}  // namespace bipole::twin
