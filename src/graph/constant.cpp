#include "graph/constant.h"

#include <fmt/format.h>

#include <cmath>

#include "bipole/error.h"
#include "language/limits.h"

namespace bipole::compiler::constants {
namespace {

using op::Function;

/// Calls `use` with `function` as a callable, so that a loop over it has no switch inside.
template <class Use>
auto with_function(Function function, const Use& use) {
  constexpr double kUnderflow = -708;  // the library is slow below it
  switch (function) {
    case Function::kRectify: return use([](double a, double) { return a < 0 ? 0 : a; });
    case Function::kAbs: return use([](double a, double) { return std::abs(a); });
    case Function::kSquare: return use([](double a, double) { return a * a; });
    case Function::kSqrt: return use([](double a, double) { return std::sqrt(a); });
    case Function::kExp: return use([](double a, double) { return a < kUnderflow ? 0 : std::exp(a); });
    case Function::kLog: return use([](double a, double) { return std::log(a); });
    case Function::kTanh: return use([](double a, double) { return std::tanh(a); });
    case Function::kSin: return use([](double a, double) { return std::sin(a); });
    case Function::kCos: return use([](double a, double) { return std::cos(a); });
    case Function::kFloor: return use([](double a, double) { return std::floor(a); });
    case Function::kAdd: return use([](double a, double b) { return a + b; });
    case Function::kMultiply: return use([](double a, double b) { return a * b; });
    case Function::kDivide: return use([](double a, double b) { return a / b; });
    case Function::kMin: return use([](double a, double b) { return a < b || std::isnan(a) ? a : b; });
    case Function::kMax: return use([](double a, double b) { return a > b || std::isnan(a) ? a : b; });
    case Function::kPower: return use([](double a, double b) { return std::pow(a, b); });
    case Function::kAtan2: return use([](double a, double b) { return std::atan2(a, b); });
    case Function::kLess: return use([](double a, double b) { return a < b ? 1.0 : 0.0; });
    case Function::kAtMost: return use([](double a, double b) { return a <= b ? 1.0 : 0.0; });
    case Function::kEqual: return use([](double a, double b) { return a == b ? 1.0 : 0.0; });
    case Function::kKeepIf: return use([](double a, double b) { return b != 0 ? a : 0; });
    case Function::kKeepUnless: return use([](double a, double b) { return b == 0 ? a : 0; });
    case Function::kIdentity: break;
  }
  return use([](double a, double) { return a; });
}

Constant shaped_like(const Constant& model, const Axes& axes) {
  return {.axes = axes, .is_kernel = model.is_kernel, .reach = model.reach};
}

/// Without values, in the shape that both broadcast to.
Constant shaped_for(const Constant& first, const Constant& second) {
  const bool is_tile = first.reach.is_tile || second.reach.is_tile;
  if (is_tile && first.cells() > 1 && second.cells() > 1 && first.reach != second.reach)
    throw InputError("a tile combines only with tiles of the same side");
  return {.axes = joined(first.axes, second.axes),
          .is_kernel = first.is_kernel || second.is_kernel,
          .reach = {.left = std::max(first.reach.left, second.reach.left),
                    .right = std::max(first.reach.right, second.reach.right),
                    .up = std::max(first.reach.up, second.reach.up),
                    .down = std::max(first.reach.down, second.reach.down),
                    .is_tile = is_tile,
                    .stands_for = std::max(first.reach.stands_for, second.reach.stands_for)}};
}

Constant widened(const Space& space, const Constant& kernel, const Constant& model) {
  Constant wide = shaped_like(model, kernel.axes);
  const int planes = space.planes(kernel.axes, kLargestConstant);
  wide.values.resize(std::size_t{1} * planes * wide.cells());
  const int corner =
      (wide.reach.up - kernel.reach.up) * wide.reach.width() + wide.reach.left - kernel.reach.left;
  for (int plane = 0; plane < planes; ++plane) {
    for (int row = 0; row < kernel.reach.height(); ++row) {
      const int start = plane * wide.cells() + corner + row * wide.reach.width();
      std::copy_n(kernel.plane(plane) + std::ptrdiff_t{1} * row * kernel.reach.width(), kernel.reach.width(),
                  &wide.values[start]);
    }
  }
  return wide;
}

}  // namespace

int check_size(const Space& space, const Axes& axes, const Reach& reach) {
  const int planes = space.planes(axes, kLargestConstant);
  if (std::int64_t{1} * planes * reach.width() * reach.height() <= kLargestConstant) return planes;
  throw InputError(fmt::format("{} kernels of {}x{} have more than {} values; lower the radius", planes,
                               reach.width(), reach.height(), kLargestConstant));
}

double evaluate(Function function, double first, double second) {
  return with_function(function, [&](const auto& rule) -> double { return rule(first, second); });
}

Constant offsets(const Reach& reach, bool along_x) {
  Constant kernel{.is_kernel = true, .reach = reach};
  kernel.values.resize(kernel.cells());
  // The middle of an even tile lies between its pixels.
  const double middle = reach.is_tile ? (reach.right - reach.left) / 2.0 : 0;
  auto value = kernel.values.begin();
  for (int y = -reach.up; y <= reach.down; ++y) {
    for (int x = -reach.left; x <= reach.right; ++x) *value++ = (along_x ? x : y) - middle;
  }
  return kernel;
}

Constant from_array(const Space& space, const Array& array, const Axes& order) {
  std::vector<int> lengths;
  for (const int axis : order) lengths.push_back(space.length(axis));
  const std::vector<int>& shape = array.shape;
  const bool is_kernel = shape.size() == order.size() + 2;
  if ((!is_kernel && shape.size() != order.size()) ||
      !std::equal(lengths.begin(), lengths.end(), shape.begin())) {
    throw InputError(fmt::format("the array's shape is ({}), but with {} it must be ({}{}height, width)",
                                 fmt::join(shape, ", "), space.spell(order), fmt::join(lengths, ", "),
                                 lengths.empty() ? "" : ", "));
  }
  Constant stored{.is_kernel = is_kernel, .values = {array.values.begin(), array.values.end()}};
  if (is_kernel) {
    const int height = shape[order.size()], width = shape.back();
    if (height % 2 == 0 || width % 2 == 0 || std::max(height, width) / 2 > kLargestRadius)
      throw InputError(fmt::format("a kernel's sides must be odd and at most {}, not {} and {}",
                                   2 * kLargestRadius + 1, height, width));
    stored.reach = {.left = width / 2, .right = width / 2, .up = height / 2, .down = height / 2};
  }
  Axes axes = order;
  std::ranges::sort(axes);
  if (std::ranges::adjacent_find(axes) != axes.end()) throw InputError("an array cannot have one axis twice");
  return gather(stored, axes, space.planes_in(axes, order));
}

Constant apply(const Space& space, Function function, const Constant& first, const Constant& second,
               Spare& spare) {
  Constant result = shaped_for(first, second);
  const int cells = result.cells();
  const int planes = check_size(space, result.axes, result.reach);
  if (first.is_kernel && first.cells() < cells)
    return apply(space, function, widened(space, first, result), second, spare);
  if (second.is_kernel && second.cells() < cells)
    return apply(space, function, first, widened(space, second, result), spare);
  const std::vector<int> of_first = space.planes_in(result.axes, first.axes);
  const std::vector<int> of_second = space.planes_in(result.axes, second.axes);
  const std::size_t size = std::size_t{1} * planes * cells;
  if (const auto room = spare.find(size); room != spare.end())
    result.values = std::move(spare.extract(room).mapped());
  result.values.resize(size);
  with_function(function, [&](const auto& rule) {
    for (int plane = 0; plane < planes; ++plane) {
      const double* a = first.plane(of_first[plane]);
      const double* b = second.plane(of_second[plane]);
      double* out = &result.values[std::size_t{1} * plane * cells];
      if (!second.is_kernel) {
        std::transform(a, a + cells, out, [&, number = *b](double each) { return rule(each, number); });
      } else if (!first.is_kernel) {
        std::transform(b, b + cells, out, [&, number = *a](double each) { return rule(number, each); });
      } else {
        std::transform(a, a + cells, b, out, rule);
      }
    }
  });
  return result;
}

Constant gather(const Constant& from, const Axes& axes, const std::vector<int>& planes) {
  if (std::ssize(planes) * from.cells() > kLargestConstant)
    throw InputError(fmt::format("a kernel has more than {} values", kLargestConstant));
  Constant result = shaped_like(from, axes);
  result.values.reserve(planes.size() * from.cells());
  for (const int plane : planes)
    result.values.insert(result.values.end(), from.plane(plane), from.plane(plane) + from.cells());
  return result;
}

Constant pick(const Space& space, const Constant& from, int axis, int index) {
  const Axes rest = without(from.axes, axis);
  std::vector<int> planes = space.planes_in(rest, from.axes);
  for (int& plane : planes) plane += index * space.stride(from.axes, axis);
  return gather(from, rest, planes);
}

Constant stack(const Space& space, const std::vector<const Constant*>& parts, int axis) {
  Constant whole{.axes = {axis}};
  for (const Constant* part : parts) whole = shaped_for(whole, *part);
  const int cells = whole.cells();
  whole.values.resize(std::size_t{1} * cells * check_size(space, whole.axes, whole.reach));
  const Axes rest = without(whole.axes, axis);
  const std::vector<int> targets = space.planes_in(rest, whole.axes);
  for (int index = 0; index < std::ssize(parts); ++index) {
    const bool is_narrow = parts[index]->is_kernel && parts[index]->cells() < cells;
    const Constant wide = is_narrow ? widened(space, *parts[index], whole) : Constant();
    const Constant& part = is_narrow ? wide : *parts[index];
    const std::vector<int> sources = space.planes_in(rest, part.axes);
    for (std::size_t i = 0; i < targets.size(); ++i) {
      double* out =
          &whole.values[std::size_t{1} * cells * (targets[i] + index * space.stride(whole.axes, axis))];
      part.is_kernel ? std::copy_n(part.plane(sources[i]), cells, out)
                     : std::fill_n(out, cells, part.values[sources[i]]);
    }
  }
  return whole;
}

Constant fold_axis(const Space& space, Function function, const Constant& from, int axis) {
  Spare none;
  Constant result = pick(space, from, axis, 0);
  for (int index = 1; index < space.length(axis); ++index)
    result = apply(space, function, result, pick(space, from, axis, index), none);
  return result;
}

Constant fold_space(Function function, const Constant& kernel) {
  Constant result{.axes = kernel.axes};
  with_function(function, [&](const auto& rule) {
    for (auto plane = kernel.values.begin(); plane != kernel.values.end(); plane += kernel.cells())
      result.values.push_back(std::accumulate(plane + 1, plane + kernel.cells(), *plane, rule));
  });
  return result;
}

std::vector<design::Kernel2d> stencils(const Constant& kernel) {
  std::vector<design::Kernel2d> bank(kernel.values.size() / kernel.cells());
  auto weight = kernel.values.begin();
  for (design::Kernel2d& taps : bank) {
    for (int y = -kernel.reach.up; y <= kernel.reach.down; ++y) {
      for (int x = -kernel.reach.left; x <= kernel.reach.right; ++x, ++weight) {
        if (*weight != 0) taps.push_back({.dx = x, .dy = y, .weight = *weight});
      }
    }
  }
  return bank;
}

}  // namespace bipole::compiler::constants
