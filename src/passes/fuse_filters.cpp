#include <utility>

#include "bipole/error.h"
#include "language/limits.h"
#include "passes/passes.h"
#include "runtime/connections.h"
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

/// Direct sums of so many taps take as long as one plane's FFT, with its share of the products.
constexpr std::size_t kTapsOfATransform = 100;

class FilterFuser {
 public:
  Value fuse(Builder& builder, Node own) {
    builder_ = &builder;
    if (own.is<node::Blur>()) return blur(std::move(own));
    if (rule_of<node::rule::Bilinear>(own) != nullptr) return bilinear(std::move(own));
    if (own.is<Regrid>()) return regrid(std::move(own));
    if (own.is<node::Overlap>()) return overlap(std::move(own));
    if (own.is<node::Mix>()) return mix(std::move(own));
    if (own.is<node::Reduce>()) return reduce(std::move(own));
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

  /// The node whose planes a value repeats, and which one each is.
  std::pair<int, std::vector<int>> planes_behind(int number) const {
    const Node own = at(number);
    if (own.is<node::View>() && at(own.inputs[0]).type.grid == own.type.grid)
      return {own.inputs[0], own.as<node::View>()->planes};
    return {number, space().planes_in(own.type.axes, own.type.axes)};
  }

  Value overlap(Node own) {
    const auto [first, firsts] = planes_behind(own.inputs[0]);
    const auto [second, seconds] = planes_behind(own.inputs[1]);
    std::vector<int>& pairs = std::get<node::Overlap>(own.operation).pairs;
    for (std::size_t i = 0; i < firsts.size(); ++i) pairs.insert(pairs.end(), {firsts[i], seconds[i]});
    own.inputs = {first, second};
    return builder_->add(std::move(own));
  }

  /// The derivative by a matrix sums the products of all pairs of planes, which need never be stored. Returns
  /// a node with the same sum over space.
  int with_overlap(int summed) {
    using op::Function;
    const Node kept = at(summed);
    if (!kept.is(Function::kKeepIf)) return summed;
    const Node product = at(kept.inputs[0]);
    if (!product.is(Function::kMultiply) || product.inputs[0] != kept.inputs[1]) return summed;
    const int slope = planes_behind(product.inputs[0]).first;
    const auto [value, planes] = planes_behind(product.inputs[1]);
    if (builder_->graph().planes(at(slope)) + builder_->graph().planes(at(value)) >= std::ssize(planes))
      return summed;
    // A slope of 0 must give 0. Where another meets a value that is not finite, the loss is not either.
    const Value is_finite = builder_->apply(
        Function::kLess, builder_->apply(Function::kAbs, Value::of_node(value)), Value(INFINITY));
    const Value finite = builder_->apply(Function::kKeepIf, Value::of_node(value), is_finite);
    const Type columns{.axes = kept.type.axes,
                       .grid = space().add({.width = space().grids[kept.type.grid].width, .spacing = 0})};
    const int repeated = builder_->add({node::View{planes}, kept.type, {finite.node}}).node;
    return overlap({node::Overlap{1, 1}, columns, {product.inputs[0], repeated}}).node;
  }

  Value regrid(Node own) {
    using node::rule::Plain;
    const auto* plain = rule_of<Plain>(own);
    if (plain != nullptr && *plain == Plain::kSum) own.inputs = {with_overlap(own.inputs[0])};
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

  Value mix(Node own) {
    constexpr int kShortSum = 8;  // a longer one would repeat the transfer too often
    const Reading how = reading_of(own.inputs[0]);
    const bool transfers =
        space().length(own.as<node::Mix>()->from) <= kShortSum && how.transfer != Transfer::kRectifiedSquare;
    return transfers ? reading<node::Mix>(std::move(own), how) : builder_->add(std::move(own));
  }

  /// The terms of each plane of a bank, and the node that they read.
  std::pair<design::Connections, int> connections_of(const Node& bank) const {
    design::Connections own = *builder_->graph().banks[bank.as<node::Bank>()->bank];
    if (!own.terms.empty()) return {own, bank.inputs[0]};
    const Node& input = builder_->node(bank.inputs[0]);
    const int planes = builder_->graph().planes(bank), each = planes / builder_->graph().planes(input);
    const auto* view = input.as<node::View>();
    const bool repeats_planes = view != nullptr && at(input.inputs[0]).type.grid == input.type.grid &&
                                builder_->graph().planes(at(input.inputs[0])) < std::ssize(view->planes);
    for (int plane = 0; plane < planes; ++plane) {
      const int source = repeats_planes ? view->planes[plane / each] : plane / each;
      const auto kernel = static_cast<int>(plane % own.kernels.size());
      own.terms.emplace_back(own.kernels[kernel].empty() ? 0 : 1, design::Connections::Term{source, kernel});
    }
    return {own, repeats_planes ? input.inputs[0] : bank.inputs[0]};
  }

  /// A sum of correlations is taken between their spectra, which leaves one inverse transform for each
  /// result.
  Value reduce(Node own) {
    using Method = node::Bank::Method;
    const auto [function, axis] = *own.as<node::Reduce>();
    const Node source = at(own.inputs[0]);
    const auto* bank = source.as<node::Bank>();
    if (function != op::Function::kAdd || bank == nullptr || bank->method > Method::kFft)
      return builder_->add(std::move(own));
    auto [sums, input] = connections_of(source);
    const auto parts = std::exchange(sums.terms, {});
    std::size_t taps = 0, terms = 0;
    for (const int first : space().planes_in(own.type.axes, source.type.axes)) {
      std::vector<design::Connections::Term>& sum = sums.terms.emplace_back();
      for (int index = 0; index < space().length(axis); ++index)
        std::ranges::copy(parts[first + index * space().stride(source.type.axes, axis)],
                          std::back_inserter(sum));
      for (const design::Connections::Term& term : sum) taps += sums.kernels[term.kernel].size();
      terms += sum.size();
    }
    if (terms == 0) return builder_->zero(own.type);
    const auto transforms = builder_->graph().planes(at(input)) + sums.terms.size();
    const bool is_cheap = bank->method == Method::kSeparable
                              ? terms <= 2 * transforms
                              : bank->method == Method::kDirect && taps <= kTapsOfATransform * transforms;
    if (is_cheap) return builder_->add(std::move(own));
    if (bank->free) {
      own.inputs = {builder_->add({through_the_fft(*bank), source.type, source.inputs}).node};
      return reduce(std::move(own));
    }
    return builder_->add(
        {node::Bank{Method::kFft, add_bank(std::move(sums)), bank->border}, own.type, {input}});
  }

  int add_bank(design::Connections bank) {
    builder_->graph().banks.push_back(std::make_shared<const design::Connections>(std::move(bank)));
    return static_cast<int>(builder_->graph().banks.size()) - 1;
  }

  /// Spectra are made from the values of free taps, so new values then need a new wiring.
  node::Bank through_the_fft(const node::Bank& own) {
    if (!own.free) return {node::Bank::Method::kFft, own.bank, own.border};
    builder_->graph().varied.keys.erase(own.free->key);
    design::Connections bank = *builder_->graph().banks[own.bank];
    for (design::Kernel2d& kernel : bank.kernels) {
      for (design::Tap& tap : kernel) tap.weight = own.free->values->values[static_cast<int>(tap.weight) - 1];
      std::erase_if(kernel, [](const design::Tap& tap) { return tap.weight == 0; });
    }
    return {node::Bank::Method::kFft, add_bank(std::move(bank)), own.border};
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
    return add_bank({axes == kernel.axes ? constants::stencils(kernel)
                                         : constants::stencils(constants::gather(
                                               kernel, axes, space().planes_in(axes, kernel.axes)))});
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
    const std::vector<design::Kernel2d>& stencils = builder_->graph().banks[bank]->kernels;
    const bool separates = !correlation.free && is_worth_separating(stencils, correlation.border);
    const node::Bank own{.method = separates ? Method::kSeparable : Method::kDirect,
                         .bank = bank,
                         .border = correlation.border,
                         .free = correlation.free};
    const bool takes_the_fft = !separates && FilterBank::choose(stencils) == FilterBank::Method::kFft;
    return builder_->add({takes_the_fft ? through_the_fft(own) : own, type, {source}});
  }

  Value connect(const node::Correlate& correlation, int input, const Type& type) {
    const auto [from, rows, into] = correlation.sum.value_or(node::Correlate::Sum());
    if (at(input).type.axes.size() == 1 && !correlation.free) {
      const int bank = bank_of(correlation.kernel, {from, rows});
      const std::vector<design::Kernel2d>& kernels = builder_->graph().banks[bank]->kernels;
      std::size_t taps = 0;
      for (const design::Kernel2d& kernel : kernels) taps += kernel.size();
      // It takes opposite taps together, and needs no margin.
      constexpr std::size_t kAdvantage = 2;
      if (taps <= kAdvantage * kTapsOfATransform * (space().length(from) + space().length(rows)) &&
          can_connect(kernels, correlation.border))
        return builder_->add(
            {node::Bank{node::Bank::Method::kConnections, bank, correlation.border}, type, {input}});
    }
    const Value products = correlate(correlation, input, type.grid);
    const Axes axes = without(at(products.node).type.axes, from);
    const Value sums =
        reduce({node::Reduce{op::Function::kAdd, from}, {.axes = axes, .grid = type.grid}, {products.node}});
    Axes renamed = axes;
    std::ranges::replace(renamed, rows, into);
    if (renamed == type.axes) return with_axes(*builder_, sums.node, renamed);
    return builder_->add({node::View{space().planes_in(type.axes, renamed)}, type, {sums.node}});
  }

  Builder* builder_ = nullptr;
  std::map<std::pair<int, Axes>, int> banks_;
  std::int64_t taps_ = 0;
};

}  // namespace

Graph fuse_filters(Graph graph) {
  FilterFuser fuser;
  graph = rewrite(std::move(graph),
                  [&](Builder& builder, Node own, int) { return fuser.fuse(builder, std::move(own)); });
  graph.kernels.clear();
  return graph;
}

}  // namespace bipole::compiler
