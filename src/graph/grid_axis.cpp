#include "graph/grid_axis.h"

#include <algorithm>
#include <numbers>
#include <numeric>

namespace bipole {
namespace {

/// In cells. Rounding must not add a tap.
constexpr double kSamePlace = 1e-9;

GridAxis even_axis(int cells, double origin, double spacing) {
  return {.cells = cells, .origin = origin, .spacing = spacing, .end = origin + (cells - 0.5) * spacing};
}

int cell_holding(const GridAxis& axis, double place) {
  const double index = std::floor((place - axis.edge(0)) / axis.spacing + kSamePlace);
  return static_cast<int>(std::clamp(index, 0.0, axis.cells - 1.0));
}

}  // namespace

GridAxis GridAxis::from_edge(int cells, double spacing) {
  return even_axis(cells, (spacing - 1) / 2, spacing);
}

GridAxis GridAxis::tiles(int side) const {
  GridAxis coarse = even_axis(cells / side, origin + spacing * (side - 1) / 2, spacing * side);
  coarse.end = edge(coarse.cells * side);
  return coarse;
}

GridAxis GridAxis::blocks(int factor) const {
  GridAxis coarse = tiles(factor);
  coarse.cells = divide_up(cells, factor);
  coarse.end = end;
  return coarse;
}

GridAxis GridAxis::samples(int first, int factor) const {
  if (factor == 1) return *this;
  GridAxis coarse = even_axis(divide_up(cells - first, factor), origin + first * spacing, spacing * factor);
  // The last sample may be of a cell that is cut short, and then lies where that does.
  coarse.end = 2 * middle(first + (coarse.cells - 1) * factor) - coarse.edge(coarse.cells - 1);
  return coarse;
}

GridAxis GridAxis::extended(int margin, int all_cells) const {
  return even_axis(all_cells, origin - margin * spacing, spacing);
}

GridAxis GridAxis::magnified(double factor) const {
  return {.cells = cells,
          .origin = (origin + 0.5) * factor - 0.5,
          .spacing = spacing * factor,
          .end = (end + 0.5) * factor - 0.5};
}

double GridAxis::index_at(double place) const {
  double index = (place - origin) / spacing;
  if (const int last = cells - 1; last > 0 && index > last - 1) {
    const double beyond = place - middle(last);
    index = last + beyond / (beyond < 0 ? middle(last) - middle(last - 1) : spacing);
  }
  return std::abs(index - std::round(index)) < kSamePlace ? std::round(index) : index;
}

design::Matrix linear_between(const GridAxis& from, const GridAxis& to) {
  design::Matrix matrix(to.cells);
  for (int i = 0; i < to.cells; ++i) {
    const double index = std::clamp(from.index_at(to.middle(i)), 0.0, from.cells - 1.0);
    const int left = static_cast<int>(index);
    matrix[i][left] = 1 - (index - left);
    if (index > left) matrix[i][left + 1] = index - left;
  }
  return matrix;
}

design::Matrix means_between(const GridAxis& from, const GridAxis& to) {
  design::Matrix matrix(to.cells);
  for (int i = 0; i < to.cells; ++i) {
    const int first = cell_holding(from, to.edge(i));
    double covered = 0;
    for (int j = first; j <= cell_holding(from, to.edge(i + 1)); ++j) {
      const double overlap = std::min(from.edge(j + 1), to.edge(i + 1)) - std::max(from.edge(j), to.edge(i));
      if (overlap > kSamePlace * from.spacing) covered += matrix[i][j] = overlap;
    }
    for (auto& [source, weight] : matrix[i]) weight /= covered;
    if (covered == 0) matrix[i][first] = 1;
  }
  return matrix;
}

design::Matrix nearest_between(const GridAxis& from, const GridAxis& to) {
  design::Matrix matrix(to.cells);
  for (int i = 0; i < to.cells; ++i) matrix[i][cell_holding(from, to.middle(i))] = 1;
  return matrix;
}

design::Matrix lanczos_between(const GridAxis& from, const GridAxis& to, Border border) {
  constexpr int kLobes = 4;
  const auto sinc = [](double x) {
    return x == 0 ? 1 : std::sin(std::numbers::pi * x) / (std::numbers::pi * x);
  };
  design::Matrix matrix(to.cells);
  for (int i = 0; i < to.cells; ++i) {
    const double index = from.index_at(to.middle(i));
    const int first = static_cast<int>(std::floor(index)) + 1 - kLobes;
    design::Kernel taps(std::size_t{2} * kLobes);
    for (int k = 0; k < 2 * kLobes; ++k)
      taps[k] = sinc(index - first - k) * sinc((index - first - k) / kLobes);
    const double sum = std::reduce(taps.begin(), taps.end());
    for (int k = 0; k < 2 * kLobes; ++k) {
      if (const int source = design::stand_in(first + k, from.cells, border); source >= 0)
        matrix[i][source] += taps[k] / sum;
    }
  }
  return matrix;
}

}  // namespace bipole
