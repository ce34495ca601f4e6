#include "tests/twins/twin.h"

namespace bipole::twin {
namespace {

double half_detector(const op::Detect& d, const Field& own, const Field& other, Cell cell) {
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

}  // namespace

void run(const op::Detect& op) {
  for_cells(op.out, [&](Cell c) {
    const double plus = half_detector(op, op.earlier, op.later, c),
                 minus = half_detector(op, op.later, op.earlier, c);
    put(op.out, c, positive(plus - op.opponency * minus) / (1 + minus));
  });
}

void run(const op::Interleave& op) {
  for_cells(op.in, [&](Cell c) {
    put(op.out, {c.t, 0, c.y, 2 * c.x + c.f}, get(op.in, c) * (c.f == 0 ? op.scale_x : op.scale_y));
  });
}

}  // namespace bipole::twin
