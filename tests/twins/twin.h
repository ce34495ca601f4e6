// The float64 twins: each operation as plain loops that share no code with its kernels.
// They read and write float32 fields in host memory, and compute in double.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "runtime/program.h"

namespace bipole::twin {

#define BIPOLE_DECLARE(Name) void run(const op::Name&);
BIPOLE_OPERATIONS(BIPOLE_DECLARE)
#undef BIPOLE_DECLARE

using Vector = std::vector<double>;

struct Cell {
  int t, f, y, x;
  Cell with(int feature) const { return {t, feature, y, x}; }
  Cell moved(int dx, int dy) const { return {t, f, y + dy, x + dx}; }
};

template <class Body>
void for_cells(const Shape& shape, const Body& body) {
  for (int t = 0; t < shape.trials; ++t) {
    for (int f = 0; f < shape.features; ++f) {
      for (int y = 0; y < shape.height; ++y) {
        for (int x = 0; x < shape.width; ++x) body(Cell{t, f, y, x});
      }
    }
  }
}

inline Cell inside(const Shape& shape, Cell c, Border border) {
  if (border == Border::kWrap) {
    return {c.t, c.f, (c.y % shape.height + shape.height) % shape.height,
            (c.x % shape.width + shape.width) % shape.width};
  }
  return {c.t, c.f, std::clamp(c.y, 0, shape.height - 1), std::clamp(c.x, 0, shape.width - 1)};
}

inline double get(const Field& field, Cell c, Border border = Border::kRepeat) {
  const Cell in = inside(field, c, border);
  return border == Border::kZero && (in.x != c.x || in.y != c.y) ? 0 : field.row(c.t, c.f, in.y)[in.x];
}
inline void put(const Field& field, Cell c, double value) {
  field.row(c.t, c.f, c.y)[c.x] = static_cast<float>(value);
}

inline double positive(double value) { return std::max(value, 0.0); }

/// Output `i` of a sparse map whose inputs are `input(j)`.
template <int Block, class Input>
double apply(const Sparse<Block>& map, int i, const Input& input) {
  double sum = 0;
  for (int e = map.start[i / Block]; e < map.start[i / Block + 1]; ++e) {
    if (const double weight = map.weight[e * Block + i % Block]; weight != 0)
      sum += weight * input(map.source[e]);
  }
  return sum;
}

}  // namespace bipole::twin
