#include <numbers>

#include "bipole/error.h"
#include "language/limits.h"
#include "passes/passes.h"
#include "runtime/connections.h"
#include "runtime/gaussian.h"
#include "runtime/separable.h"

namespace bipole::compiler {
namespace {

using node::Regrid;
using op::Transfer;

/// A blur and a change of grid are one matrix, unless the blur is so wide that it has a cheaper way.
bool is_short(node::Width width) {
  constexpr double kLongestReach = 64;
  return width.sigma * width.cut <= kLongestReach;
}

template <class Rule>
const Rule* rule_of(const Node& own) {
  return own.is<Regrid>() ? std::get_if<Rule>(&own.as<Regrid>()->rule) : nullptr;
}

class FilterFuser {
 public:
  Value fuse(Builder& builder, Node own) {
    builder_ = &builder;
    if (own.is<node::Blur>()) return blur(std::move(own));
    if (rule_of<node::rule::Bilinear>(own) != nullptr) return bilinear(std::move(own));
    if (own.is<Regrid>()) return regrid(std::move(own));
    if (own.is<node::Mix>()) return mix(std::move(own));
    if (const auto* correlation = own.as<node::Correlate>())
      return correlation->sum ? connect(*correlation, own.inputs[0], own.type)
                              : correlate(*correlation, own.inputs[0], own.type.grid);
    return builder.add(std::move(own));
  }

 private:
  Node at(int number) const { return builder_->node(number); }
  Space& space() const { return builder_->space(); }

  /// What a kernel can do to a state as it reads it: the node is `transfer` of `source`.
  struct Reading {
    int source;
    Transfer transfer = Transfer::kLinear;
  };
  Reading reading_of(int number) const {
    int source = number;
    const auto peel = [&](op::Function function) {
      const bool is_there = builder_->node(source).is(function);
      if (is_there) source = builder_->node(source).inputs[0];
      return is_there;
    };
    const bool squares = peel(op::Function::kSquare);
    const bool rectifies = peel(op::Function::kRectify);
    if (!builder_->graph().is_state(source)) return {.source = number};
    if (squares)
      return {.source = source, .transfer = rectifies ? Transfer::kRectifiedSquare : Transfer::kSquare};
    return {.source = source, .transfer = rectifies ? Transfer::kRectify : Transfer::kLinear};
  }

  template <class Operation>
  Value reading(Node own, Reading how) {
    own.inputs = {how.source};
    std::get<Operation>(own.operation).transfer = how.transfer;
    return builder_->add(std::move(own));
  }

  Value regrid(Node own) {
    using node::rule::Plain;
    const auto* plain = rule_of<Plain>(own);
    if (plain != nullptr && (*plain == Plain::kSum || *plain == Plain::kMean))
      return builder_->add(std::move(own));
    Reading how = reading_of(own.inputs[0]);
    const Node source = at(how.source);
    if (how.transfer == Transfer::kLinear && source.is(op::Function::kSquare) &&
        rule_of<node::rule::Probe>(own) == nullptr)
      how = {.source = source.inputs[0], .transfer = Transfer::kSquare};
    return reading<Regrid>(std::move(own), how);
  }

  Value blur(Node own) {
    const auto [width, border, none] = *own.as<node::Blur>();
    const Reading how = reading_of(own.inputs[0]);
    if (space().grids[own.type.grid].border == border && is_short(width)) {
      Node source = at(own.inputs[0]);
      if (const auto* earlier = rule_of<node::rule::Bilinear>(source);
          earlier != nullptr && earlier->after.sigma == 0) {
        std::get<Regrid>(source.operation).rule = node::rule::Bilinear{earlier->before, width};
        return builder_->add(source);
      }
      // Only a change of grid can rectify and square.
      if (how.transfer == Transfer::kRectifiedSquare)
        return regrid({Regrid{node::rule::Bilinear{width, {0, width.cut}}, border}, own.type, own.inputs});
    }
    return how.transfer == Transfer::kRectify ? reading<node::Blur>(std::move(own), how)
                                              : builder_->add(std::move(own));
  }

  Value bilinear(Node own) {
    const Node source = at(own.inputs[0]);
    Regrid merged = *own.as<Regrid>();
    const auto* earlier = rule_of<node::rule::Bilinear>(source);
    const auto* blurred = source.as<node::Blur>();
    if (earlier != nullptr && earlier->after.sigma == 0 && at(source.inputs[0]).type == source.type) {
      merged = {node::rule::Bilinear{earlier->before}, source.as<Regrid>()->border,
                source.as<Regrid>()->transfer};
    } else if (blurred != nullptr && blurred->border == merged.border && is_short(blurred->width)) {
      merged = {node::rule::Bilinear{blurred->width}, blurred->border, blurred->transfer};
    } else {
      return regrid(std::move(own));
    }
    return builder_->add({merged, own.type, source.inputs});
  }

  /// A surround can start from its centre's coarse grid, which saves a pass over the fine one.
  std::optional<int> centre_before(int number) const {
    constexpr int kFarthestBack = 64;
    const node::Blur& surround = *builder_->node(number).as<node::Blur>();
    for (int earlier = number - 1;
         earlier >= std::max(0, number - kFarthestBack) && surround.border == Border::kWrap; --earlier) {
      const Node& other = builder_->node(earlier);
      const auto* centre = rule_of<node::rule::CoarseBlur>(other);
      if (centre == nullptr || centre->is_way_back || other.inputs != builder_->node(number).inputs) continue;
      if (other.as<Regrid>()->transfer == surround.transfer &&
          other.as<Regrid>()->border == surround.border && centre->width.cut == surround.width.cut &&
          std::numbers::sqrt2 * centre->width.sigma <= surround.width.sigma)
        return earlier;
    }
    return std::nullopt;
  }

  /// A wide blur goes through a coarse grid. A mix of channels that follows it is done there, on few cells.
  Value mix(Node own) {
    const Node source = at(own.inputs[0]);
    const node::Mix& sums = *own.as<node::Mix>();
    const auto* wide = source.as<node::Blur>();
    if (wide == nullptr ||
        Gaussian::choose(wide->width.sigma, wide->width.cut) != Gaussian::Method::kCoarse ||
        space().length(sums.into) > space().length(sums.from)) {
      constexpr int kShortSum = 8;  // a longer one would repeat the transfer too often
      const Reading how = reading_of(own.inputs[0]);
      const bool transfers =
          space().length(sums.from) <= kShortSum && how.transfer != Transfer::kRectifiedSquare;
      return transfers ? reading<node::Mix>(std::move(own), how) : builder_->add(std::move(own));
    }
    const Grid fine = space().grids[own.type.grid];
    const auto cells = [&](int size) {
      return design::coarse_axis(wide->width.sigma, wide->width.cut, size, wide->border).cells;
    };
    const int coarse = space().add({.width = cells(fine.width),
                                    .height = cells(fine.height),
                                    .spacing = fine.spacing * fine.width / cells(fine.width),
                                    .border = wide->border});
    node::rule::CoarseBlur half{wide->width, fine.width, fine.height};
    const std::optional<int> centre = centre_before(own.inputs[0]);
    if (centre) half.earlier_sigma = rule_of<node::rule::CoarseBlur>(builder_->node(*centre))->width.sigma;
    const Value down = builder_->add({Regrid{half, wide->border, centre ? Transfer::kLinear : wide->transfer},
                                      {.axes = source.type.axes, .grid = coarse},
                                      {centre.value_or(source.inputs[0])}});
    const Value mixed = builder_->add({sums, {.axes = own.type.axes, .grid = coarse}, {down.node}});
    return builder_->add(
        {Regrid{node::rule::CoarseBlur{wide->width, fine.width, fine.height, true}, wide->border},
         own.type,
         {mixed.node}});
  }

  /// The number of the kernel's stencils in the graph, once it has the axes `axes`.
  int bank_of(int number, const Axes& axes) {
    Graph& graph = builder_->graph();
    const auto [place, is_new] = banks_.try_emplace({number, axes}, static_cast<int>(graph.banks.size()));
    if (!is_new) return place->second;
    const Constant& kernel = *graph.kernels[number];
    taps_ += std::int64_t{1} * space().planes(axes) * kernel.cells();
    if (taps_ > 2 * kLargestConstant)
      throw InputError("the kernels are too large together; lower their radii");
    graph.banks.push_back(std::make_shared<const std::vector<design::Kernel2d>>(
        axes == kernel.axes
            ? constants::stencils(kernel)
            : constants::stencils(constants::gather(kernel, axes, space().planes_in(axes, kernel.axes)))));
    return place->second;
  }

  Value correlate(const node::Correlate& correlation, int input, int grid) {
    using Method = node::Bank::Method;
    const Constant& kernel = *builder_->graph().kernels[correlation.kernel];
    Type in = at(input).type;
    const Axes axes = joined(in.axes, kernel.axes);
    // A bank takes its input's axes to be the first of the result's, and its own to be the last.
    in.axes = {axes.begin(), in.axes.empty() ? axes.begin() : std::ranges::find(axes, in.axes.back()) + 1};
    const int source = builder_->broadcast(Value::of_node(input), in);
    const int bank = bank_of(
        correlation.kernel,
        {kernel.axes.empty() ? axes.end() : std::ranges::find(axes, kernel.axes.front()), axes.end()});
    const Type type{.axes = axes, .grid = grid};
    if (kernel.reach.is_tile)
      return builder_->add(
          {node::Bank{.method = Method::kTiles, .bank = bank, .tile = kernel.reach.width()}, type, {source}});
    const std::vector<design::Kernel2d>& stencils = *builder_->graph().banks[bank];
    const auto filter = [&](Border border) {
      return node::Bank{is_worth_separating(stencils, border) ? Method::kSeparable : Method::kSumsOrFft, bank,
                        border};
    };
    const node::Bank direct = filter(correlation.border);
    const std::optional<Shape> padded =
        direct.method == Method::kSeparable
            ? std::nullopt
            : FilterBank::padded(stencils, space().shape(in), correlation.border);
    if (!padded) return builder_->add({direct, type, {source}});

    const int reach = design::reach_of(stencils);
    const int ring = space().add({.width = padded->width,
                                  .height = padded->height,
                                  .spacing = space().grids[grid].spacing,
                                  .border = Border::kWrap});
    const Value placed = regrid(
        {Regrid{node::rule::Place{-reach}, correlation.border}, {.axes = in.axes, .grid = ring}, {source}});
    const Value filtered =
        builder_->add({filter(Border::kWrap), {.axes = axes, .grid = ring}, {placed.node}});
    return builder_->add({Regrid{node::rule::Place{reach}, Border::kZero}, type, {filtered.node}});
  }

  Value connect(const node::Correlate& correlation, int input, const Type& type) {
    const auto [from, rows, into] = correlation.sum.value_or(node::Correlate::Sum());
    if (at(input).type.axes.size() == 1) {
      const int bank = bank_of(correlation.kernel, {from, rows});
      if (can_connect(*builder_->graph().banks[bank], correlation.border))
        return builder_->add(
            {node::Bank{node::Bank::Method::kConnections, bank, correlation.border}, type, {input}});
    }
    const Value sums = builder_->reduce(op::Function::kAdd, correlate(correlation, input, type.grid), from);
    std::vector<Value> parts(space().length(rows));
    for (int index = 0; index < std::ssize(parts); ++index) parts[index] = builder_->pick(sums, rows, index);
    return builder_->stack(parts, into);
  }

  Builder* builder_ = nullptr;
  std::map<std::pair<int, Axes>, int> banks_;
  std::int64_t taps_ = 0;
};

}  // namespace

Graph fuse_filters(Graph graph) {
  FilterFuser fuser;
  graph = rewrite(std::move(graph),
                  [&](Builder& builder, Node own) { return fuser.fuse(builder, std::move(own)); });
  graph.kernels.clear();
  return graph;
}

}  // namespace bipole::compiler
