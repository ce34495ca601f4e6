#include "tests/twins/twin.h"

namespace bipole::twin {

void run(const op::Fill& op) {
  for_cells(op.out, [&](Cell c) { put(op.out, c, op.value); });
}

void run(const op::Copy& op) {
  for_cells(op.out, [&](Cell c) { put(op.out, c, get(op.in, c)); });
}

void run(const op::MultiplyAdd& op) {
  const double kept = std::pow(double{op.factor}, op.rounds), fixed = op.term / (1.0 - op.factor);
  for_cells(op.out, [&](Cell c) {
    const double mean = get(op.out, c) + (op.kChains - 1) / 2.0;
    put(op.out, c, op.kChains * (fixed + kept * (mean - fixed)));
  });
}

void run(const op::Divide& op) {
  for_cells(op.out, [&](Cell c) { put(op.out, c, get(op.in, c) / (op.floor + get(op.pool, c))); });
}

void run(const op::Watch& op) {
  for_cells(op.in, [&](Cell c) {
    if (!(std::abs(get(op.in, c)) <= op.limit)) *op.raised.row(c.t, 0, 0) = 1;
  });
}

void run(const op::Energy& op) {
  for_cells(op.out, [&](Cell c) {
    double sum = 0;
    for (int k = 0; k < op.in.features; ++k) sum += std::pow(get(op.in, c.with(k)), 2);
    put(op.out, c, op.root ? std::sqrt(sum) : sum);
  });
}

void run(const op::Filter& op) {
  for_cells(op.out, [&](Cell c) {
    double sum = 0;
    for (int dy = -op.along_y.radius; dy <= op.along_y.radius; ++dy) {
      for (int dx = -op.along_x.radius; dx <= op.along_x.radius; ++dx) {
        const double value = get(op.in, c.moved(dx, dy), op.border);
        sum += (op.rectifies ? positive(value) : value) * op.along_y.centre[dy] * op.along_x.centre[dx];
      }
    }
    put(op.out, c, sum);
  });
}

void run(const op::Resample& op) {
  const bool rectified =
      op.transfer == op::Transfer::kRectify || op.transfer == op::Transfer::kRectifiedSquare;
  const bool squared = op.transfer == op::Transfer::kSquare || op.transfer == op::Transfer::kRectifiedSquare;
  for_cells(op.out, [&](Cell c) {
    put(op.out, c, apply(op.rows, c.y, [&](int y) {
          return apply(op.columns, c.x, [&](int x) {
            double value = get(op.in, {c.t, c.f, y, x}) + op.offset;
            if (rectified) value = positive(value);
            return squared ? value * value : value;
          });
        }));
  });
}

}  // namespace bipole::twin
