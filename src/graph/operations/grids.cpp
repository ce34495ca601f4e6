// Changes of grid.
#include "graph/operations/builtin.h"
#include "language/checks.h"
#include "language/mistake.h"
#include "runtime/fourier.h"
#include "runtime/limits.h"

namespace bipole::compiler {
namespace {

namespace rule = node::rule;
using node::Regrid;

Value onto(Builder& builder, const Plane& in, const Plane& like, const Regrid& regrid) {
  if (!like.type.has_grid() || !in.type.has_grid())
    return builder.zero({.axes = in.type.axes, .grid = like.type.grid});
  return in.type.grid == like.type.grid ? in.value : in.to(builder, regrid, like.grid);
}

int factor_of(const Call& call, const Grid& grid) {
  return call.whole_cells(call[1], grid, "the factor", 1, kLongestSide);
}

Value subsample(const Call& call) {
  Plane in(call.builder, call[0]);
  const int factor = factor_of(call, in.grid);
  const Value sigma = call.in_cells(call[2], in.grid);
  if (sigma.slopes)
    in.value = blur_by(call.builder, in.value, sigma, call.cut(), call.border().value_or(in.grid.border));
  const node::Width blur{sigma.slopes ? 0 : call.builder.number(sigma, "sigma"), call.cut()};
  const int first = call.option("centred", 0) != 0 && in.type.has_grid() ? factor / 2 : 0;
  const Regrid regrid{rule::Subsample{blur, factor, first}, call.border().value_or(in.grid.border)};
  check_sigma(blur.sigma);
  if (factor == 1) return blur.sigma == 0 ? in.value : in.to(call.builder, regrid, in.grid);
  if (std::min(in.grid.width, in.grid.height) <= first)
    throw InputError(fmt::format("this subsample needs frames of at least {0}x{0}", first + 1));
  return in.to(
      call.builder, regrid,
      Grid::of(in.grid.columns.samples(first, factor), in.grid.rows.samples(first, factor), in.grid.border));
}

Value enlarge(const Call& call) {
  const Plane in(call.builder, call[0]);
  return onto(call.builder, in, {call.builder, call.like()}, {rule::Plain::kEnlarge});
}

Value interpolate(const Call& call) {
  const Plane in(call.builder, call[0]);
  const Plane model(call.builder, call.like());
  if (in.type.has_grid() && model.type.has_grid() && model.grid.spacing > in.grid.spacing)
    throw InputError("interpolate goes to a finer grid; for a coarser one, use resize");
  return onto(call.builder, in, model, {rule::Plain::kInterpolate, in.grid.border});
}

Value regrid(const Call& call) {
  Builder& builder = call.builder;
  const Plane in = not_extended(builder, call[0]);
  const double spacing = builder.number(call.in_cells(call[1], Grid()), "the spacing");
  check_within("the spacing", spacing, 1, kLongestSide);
  const Grid frame = builder.space().grids[kInputGrid];
  const auto axis_over = [&](int pixels) {
    const int cells = std::max(1, static_cast<int>(std::lround(pixels / spacing)));
    GridAxis axis = GridAxis::from_edge(cells, 1.0 * pixels / cells);
    axis.end = pixels - 0.5;
    return axis;
  };
  const Grid grid = Grid::of(axis_over(frame.width), axis_over(frame.height), frame.border);
  return onto(builder, in, {builder, builder.zero({.grid = builder.space().add(grid)})},
              {rule::Bilinear(), grid.border});
}

Value unscaled(const Call& call) {
  Builder& builder = call.builder;
  const Plane in = not_extended(builder, call[0]);
  return resize(builder, in.value, builder.zero({.grid = builder.space().add(builder.space().shown)}));
}

Value extend(const Call& call) {
  constexpr int kLargestMultiple = 64;
  Builder& builder = call.builder;
  const Plane in(builder, call[0]);
  const int margin = call.whole_cells(call[1], in.grid, "the margin", 0, kLongestSide);
  const bool mirrors = call.option("mirror", 0) != 0;
  const int multiple = builder.whole(Value(call.option("multiple", 1)), "multiple", 1, kLargestMultiple);
  const auto side = [&](int size) { return multiple * smooth_size(divide_up(size + 2 * margin, multiple)); };
  Grid grid = Grid::of(in.grid.columns.extended(margin, side(in.grid.width)),
                       in.grid.rows.extended(margin, side(in.grid.height)), Border::kWrap);
  grid.inner = in.type.grid;
  grid.margin = margin;
  return in.to(builder,
               mirrors ? Regrid{rule::MirrorRing{margin}} : Regrid{rule::Place{-margin}, Border::kZero},
               grid);
}

/// Even, as a grid of 2×2 sites needs it.
int in_whole_sites(int size) {
  constexpr int kLeastSide = 4;
  return std::max(kLeastSide, round_up(size, 2));
}

Value whole_sites(const Call& call) {
  const Plane in = not_extended(call.builder, call[0]);
  const auto padded = [](const GridAxis& axis) { return axis.extended(0, in_whole_sites(axis.cells)); };
  const Grid grid = Grid::of(padded(in.grid.columns), padded(in.grid.rows), in.grid.border);
  return grid.width == in.grid.width && grid.height == in.grid.height
             ? in.value
             : in.to(call.builder, Regrid{rule::Place{0}}, grid);
}

Value halve(const Call& call) {
  const Plane in = not_extended(call.builder, call[0]);
  const double sigma = call.builder.number(call.in_cells(call[1], in.grid), "sigma");
  check_within("sigma", sigma, 0, 16);
  const auto half = [](const GridAxis& axis) {
    return axis.tiles(2).extended(0, in_whole_sites(divide_up(axis.cells, 2)));
  };
  return in.to(call.builder, Regrid{rule::Halve{sigma}},
               Grid::of(half(in.grid.columns), half(in.grid.rows), in.grid.border));
}

template <bool kIsShorter>
Value side(const Call& call) {
  const Grid grid = Plane(call.builder, call[0]).grid;
  call.dimension.reset();
  return Value(1.0 * (kIsShorter ? std::min(grid.width, grid.height) : std::max(grid.width, grid.height)));
}

/// The matrix of a rule along x or y. A grid that is only a kernel's own has a size, but no places.
struct Matrices {
  design::Matrix blur(node::Width width, int size) const {
    return design::correlation(design::gaussian(width.sigma, width.cut), size, border);
  }

  design::Matrix operator()(rule::Plain plain) const {
    switch (plain) {
      case rule::Plain::kResize:
        return (to.spacing > from.spacing ? means_between : linear_between)(from, to);
      case rule::Plain::kEnlarge: return nearest_between(from, to);
      case rule::Plain::kInterpolate: return lanczos_between(from, to, border);
      case rule::Plain::kSum: return design::scaled(design::area_average(1, inputs), inputs);
      case rule::Plain::kCollapse: return inputs == outputs ? blur({}, inputs) : (*this)(rule::Plain::kSum);
      case rule::Plain::kMean: break;
    }
    return design::area_average(1, inputs);
  }
  design::Matrix operator()(rule::Place place) const {
    return design::correlation({1.0}, inputs, border, outputs, 1, place.offset);
  }
  design::Matrix operator()(rule::MirrorRing ring) const {
    return design::mirrored_ring(outputs, inputs, ring.margin);
  }
  design::Matrix operator()(const rule::Subsample& own) const {
    return design::correlation(design::gaussian(own.blur.sigma, own.blur.cut), inputs, border, outputs,
                               own.factor, own.first);
  }
  design::Matrix operator()(rule::Halve own) const {
    return design::product(design::correlation({0, 0.5, 0.5}, inputs, border, outputs, 2),
                           blur({own.sigma, 3}, inputs));
  }
  design::Matrix operator()(const rule::Bilinear& own) const {
    return design::product(blur(own.after, outputs),
                           design::product(linear_between(from, to), blur(own.before, inputs)));
  }
  design::Matrix operator()(const rule::CoarseBlur& own) const {
    const auto [sigma, cut] = own.width;
    const int size = is_along_x ? own.columns : own.rows;
    if (own.earlier_sigma > 0) return design::coarser_ring(own.earlier_sigma, sigma, cut, size);
    if (own.takes_a_spline(border) && is_along_x)
      return blur(own.is_way_back ? node::Width() : own.width, size);
    const design::CoarseGrid halves = own.takes_a_spline(border)
                                          ? design::spline_gaussian(sigma, cut, size)
                                          : design::split_gaussian(sigma, cut, size, border);
    return own.is_way_back ? halves.up : halves.down;
  }
  design::Matrix operator()(rule::Probe own) const {
    const double middle = is_along_x ? own.x : own.y, half = own.side / 2;
    const int nearest = static_cast<int>(std::lround(middle)), reach = static_cast<int>(std::ceil(half));
    design::Kernel shares;
    for (int pixel = nearest - reach; pixel <= nearest + reach; ++pixel)
      shares.push_back(
          std::max(0.0, std::min(pixel + 0.5, middle + half) - std::max(pixel - 0.5, middle - half)) /
          own.side);
    design::Matrix window = design::correlation(shares, frame.cells, border, 1, 1, nearest);
    std::erase_if(window[0], [](const auto& entry) { return entry.second == 0; });
    return design::product(window, linear_between(from, frame));
  }

  design::Matrix operator()(const rule::BlurSlope& own) const {
    design::Kernel taps = design::gaussian(own.width.sigma, own.width.cut);
    const auto square = [radius = static_cast<int>(taps.size() / 2)](int i) {
      return std::pow(i - radius, 2);
    };
    double variance = 0;
    for (int i = 0; i < std::ssize(taps); ++i) variance += taps[i] * square(i);
    for (int i = 0; i < std::ssize(taps) && own.is_along_x == is_along_x; ++i)
      taps[i] *= (square(i) - variance) / std::pow(own.width.sigma, 3);
    return design::correlation(taps, inputs, border);
  }
  design::Matrix operator()(const rule::Transposed& own) const {
    return design::transposed(
        std::visit(Matrices{is_along_x, outputs, inputs, to, from, frame, border}, own.rule), outputs);
  }

  bool is_along_x;
  int inputs, outputs;
  GridAxis from, to, frame;
  Border border;
};

}  // namespace

Plane not_extended(Builder& builder, const Value& value) {
  Plane in(builder, value);
  if (in.grid.inner >= kInputGrid) throw InputError("the value is extended; crop it first");
  return in;
}

Value shrink(Builder& builder, const Value& value, int factor) {
  const Plane in(builder, value);
  if (factor == 1) return in.value;
  return in.to(builder, Regrid{rule::Plain::kResize},
               Grid::of(in.grid.columns.blocks(factor), in.grid.rows.blocks(factor), in.grid.border));
}

Value resize(Builder& builder, const Value& value, const Value& like) {
  const Plane in(builder, value), model(builder, like);
  const bool decided = in.type.has_grid() && model.type.has_grid();
  if (decided && (in.grid.inner == model.type.grid || model.grid.inner == in.type.grid))
    throw InputError("one of the two grids extends the other; use crop or extend");
  return onto(builder, in, model, {rule::Plain::kResize});
}

int coarse_grid(Space& space, const rule::CoarseBlur& blur, const Grid& fine, Border border) {
  const auto [sigma, cut] = blur.width;
  const bool has_spline = blur.takes_a_spline(border);
  const int columns = has_spline ? fine.width : design::coarse_axis(sigma, cut, fine.width, border).cells;
  const int rows = has_spline ? design::spline_cells(sigma, fine.height)
                              : design::coarse_axis(sigma, cut, fine.height, border).cells;
  return space.add(
      {.width = columns, .height = rows, .spacing = fine.spacing * fine.width / columns, .border = border});
}

Value crop(Builder& builder, const Value& value) {
  const Grid grid = builder.space().grid_of(builder.type_of(value));
  if (grid.inner < kInputGrid) return value;
  return Plane(builder, value)
      .to(builder, Regrid{rule::Place{grid.margin}, Border::kZero}, Grid(builder.space().grids[grid.inner]));
}

design::Matrix node::Regrid::matrix(bool is_along_x, const Grid& from, const Grid& to,
                                    const Space& space) const {
  const Grid& frame = space.grids[kInputGrid];
  if (is_along_x)
    return std::visit(Matrices{true, from.width, to.width, from.columns, to.columns, frame.columns, border},
                      rule);
  if (keeps_rows) return design::correlation({1.0}, from.height, border);
  return std::visit(Matrices{false, from.height, to.height, from.rows, to.rows, frame.rows, border}, rule);
}

Program node::Regrid::lower(Lowering& at) const {
  const auto [place, is_new] =
      at.regrids.try_emplace({*this, at.graph.nodes[at.node->inputs[0]].type.grid, at.node->type.grid});
  op::Resample& made = place->second;
  if (is_new) {
    const Grid in = at.input_grid(), out = at.own_grid();
    made = resample({}, {}, matrix(false, in, out, at.graph.space), matrix(true, in, out, at.graph.space),
                    at.workspace, transfer);
    made.offset = static_cast<float>(offset);
  }
  made.in = at.in[0];
  made.out = at.out;
  return {made};
}

Builtins grid_functions() {
  return {
      {"shrink", 2, 2,
       [](const Call& call) {
         const Plane in(call.builder, call[0]);
         return shrink(call.builder, in.value, factor_of(call, in.grid));
       }},
      {"resize",
       1,
       1,
       [](const Call& call) {
         const Value value = call[0];
         return resize(call.builder, value, call.like());
       },
       {"like"}},
      {"subsample", 3, 3, subsample, {"centred", "cut", "border"}},
      {"enlarge", 1, 1, enlarge, {"like"}},
      {"interpolate", 1, 1, interpolate, {"like"}},
      {"regrid", 2, 2, regrid},
      {"unscaled", 1, 1, unscaled},
      {"halve", 2, 2, halve},
      {"whole_sites", 1, 1, whole_sites},
      {"extend", 2, 2, extend, {"mirror", "multiple"}},
      {"crop", 1, 1, [](const Call& call) { return crop(call.builder, call[0]); }},
      {"shorter_side", 1, 1, side<true>},
      {"longer_side", 1, 1, side<false>},
  };
}

}  // namespace bipole::compiler
