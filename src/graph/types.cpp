#include "graph/types.h"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include <numeric>

#include "language/limits.h"
#include "language/mistake.h"
#include "runtime/limits.h"

namespace bipole::compiler {

Axes joined(const Axes& first, const Axes& second) {
  Axes both;
  std::ranges::set_union(first, second, std::back_inserter(both));
  return both;
}

Axes without(Axes axes, int axis) {
  std::erase(axes, axis);
  return axes;
}

design::Matrix gaussian_over(const Axis& axis, double sigma, double cut) {
  constexpr double kRounding = 1 + 1e-9;
  const auto size = static_cast<int>(axis.values.size());
  design::Matrix rows(size);
  for (int row = 0; row < size; ++row) {
    double sum = 0;
    for (int column = 0; column < size; ++column) {
      const double difference = axis.values[column] - axis.values[row];
      const double distance =
          std::abs(axis.period > 0 ? std::remainder(difference, axis.period) : difference);
      if (distance > cut * sigma * kRounding) continue;
      const double weight = distance == 0 ? 1 : std::exp(-0.5 * std::pow(distance / sigma, 2));
      rows[row].emplace_hint(rows[row].end(), column, weight);
      sum += weight;
    }
    for (auto& [column, weight] : rows[row]) weight /= sum;
  }
  return rows;
}

design::Matrix gaussian_over_bins(int bins, double sigma, bool is_ring) {
  constexpr double kCut = 4;
  Axis axis{.name = "", .values = std::vector<double>(bins), .period = is_ring ? 1.0 * bins : 0};
  std::iota(axis.values.begin(), axis.values.end(), 0.0);
  return gaussian_over(axis, sigma, kCut);
}

int Space::axis_named(const std::string& name) const {
  const auto found = std::ranges::find(axes, name, &Axis::name);
  if (found == axes.end()) throw InputError(unknown("axis", name, names_of(axes)));
  return static_cast<int>(found - axes.begin());
}

int Space::axis_of_planes(int count) {
  const std::string name = fmt::format("{} planes", count);
  if (std::ranges::count(axes, name, &Axis::name) == 0) {
    axes.push_back({{.name = name, .values = std::vector<double>(count)}, "plane"});
    std::iota(axes.back().values.begin(), axes.back().values.end(), 0.0);
  }
  return axis_named(name);
}

int Space::axis_of_frames(int count) {
  const std::string name = fmt::format("{} frames", count);
  if (std::ranges::count(axes, name, &Axis::name) == 0)
    axes.push_back({{.name = name, .values = std::vector<double>(count)}, "t", "", true});
  return axis_named(name);
}

int Space::planes(const Axes& of, std::int64_t most) const {
  std::int64_t count = 1;
  for (const int axis : of) {
    count *= length(axis);
    if (count > most)
      throw InputError(fmt::format("a value with {} has more than {} channels", spell(of), most));
  }
  return static_cast<int>(count);
}

int Space::planes(const Axes& of) const { return planes(of, kMostChannels); }

int Space::stride(const Axes& order, int axis) const {
  int stride = 0;
  for (const int other : order) stride = other == axis ? 1 : stride * length(other);
  return stride;
}

std::vector<int> Space::planes_in(const Axes& of, const Axes& order) const {
  std::vector<int> planes{0};
  for (const int axis : of) {
    const int step = stride(order, axis);
    std::vector<int> finer;
    finer.reserve(planes.size() * length(axis));
    for (const int plane : planes) {
      for (int index = 0; index < length(axis); ++index) finer.push_back(plane + index * step);
    }
    planes = std::move(finer);
  }
  return planes;
}

int Space::add(const Grid& grid) {
  constexpr int kLongest = 2 * kLongestSide;
  if (grid.row.empty() && std::max(grid.width, grid.height) > kLongest)
    throw InputError(
        fmt::format("a grid of {}x{} has a side of more than {} cells", grid.width, grid.height, kLongest));
  const auto number = static_cast<int>(std::ranges::find(grids, grid) - grids.begin());
  if (number == std::ssize(grids)) grids.push_back(grid);
  return number;
}

Type Space::join(const Type& first, const Type& second) const {
  const Axes all = joined(first.axes, second.axes);
  if (!first.has_grid() || !second.has_grid() || first.grid == second.grid)
    return {.axes = all, .grid = std::max(first.grid, second.grid)};
  Grid moved = grids[first.grid];
  moved.columns = grids[second.grid].columns;
  moved.rows = grids[second.grid].rows;
  if (moved == grids[second.grid]) return {.axes = all, .grid = std::min(first.grid, second.grid)};
  const auto spell_grid = [&](const Grid& grid) {
    if (!grid.packing.empty()) return grid.packing;
    if (!grid.row.empty()) return "one cell for each " + grid.row;
    return fmt::format("{}{}x{} cells of {:g} px", grid.inner >= kInputGrid ? "extended, " : "", grid.width,
                       grid.height, grid.spacing);
  };
  throw InputError(fmt::format(
      "the values lie on different grids ({}; {}); bring one to the other's, as with resize(a, like=b)",
      spell_grid(grids[first.grid]), spell_grid(grids[second.grid])));
}

bool Space::widen(Type& type, const Type& other) const {
  if (type.has_grid() && other.has_grid() && type.grid != other.grid) return false;
  return std::exchange(type, join(type, other)) != type;
}

Shape Space::shape(const Type& type, int trials) const {
  const Grid grid = grid_of(type);
  return {.width = grid.width, .height = grid.height, .features = planes(type.axes), .trials = trials};
}

std::string Space::spell(const Axes& of) const {
  if (of.empty()) return "no axes";
  std::vector<std::string> names;
  for (const int axis : of) names.push_back(axes[axis].name);
  return fmt::format("the {} {}", of.size() == 1 ? "axis" : "axes", fmt::join(names, ", "));
}

}  // namespace bipole::compiler
