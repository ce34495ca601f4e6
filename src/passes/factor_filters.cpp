#include <numbers>

#include "graph/operations/builtin.h"
#include "passes/passes.h"
#include "runtime/gaussian.h"
#include "runtime/low_rank.h"

namespace bipole::compiler {
namespace {

using node::Regrid;
using node::rule::CoarseBlur;
using op::Function;
using op::Transfer;

const CoarseBlur* coarse_blur_of(const Node& own) {
  return own.is<Regrid>() ? std::get_if<CoarseBlur>(&own.as<Regrid>()->rule) : nullptr;
}

class FilterFactorer {
 public:
  Value factor(Builder& builder, Node own) {
    builder_ = &builder;
    if (own.is<node::Blur>()) return blur(std::move(own));
    if (own.is<node::Mix>()) return mix(std::move(own));
    if (own.is<node::Reduce>()) return reduce(std::move(own));
    if (own.is<node::Bank>()) return connections(std::move(own));
    return builder.add(std::move(own));
  }

 private:
  Node at(int number) const { return builder_->node(number); }
  Graph& graph() const { return builder_->graph(); }
  Space& space() const { return builder_->space(); }

  /// For a function of two with numbers on one side: the other side, and the numbers.
  std::optional<std::pair<int, node::Numbers>> with_numbers(int number, Function function) const {
    const Node own = at(number);
    for (int side = 0; side < 2 && own.is(function); ++side) {
      if (const auto* numbers = builder_->node(own.inputs[side]).as<node::Numbers>())
        return std::pair(own.inputs[1 - side], *numbers);
    }
    return std::nullopt;
  }

  /// A surround can start from its centre's coarse grid, which saves a pass over the fine one.
  std::optional<int> centre_before(const Regrid& down, int input) const {
    const node::Width surround = std::get<CoarseBlur>(down.rule).width;
    if (down.border != Border::kWrap || !ways_down_.contains(input)) return std::nullopt;
    for (const int earlier : ways_down_.at(input)) {
      Regrid other = *at(earlier).as<Regrid>();
      const node::Width centre = std::get<CoarseBlur>(other.rule).width;
      other.rule = down.rule;
      if (other == down && centre.cut == surround.cut && std::numbers::sqrt2 * centre.sigma <= surround.sigma)
        return earlier;
    }
    return std::nullopt;
  }

  /// A wide blur goes through a coarse grid. The way there can square its input after adding a number, and a
  /// factor on each plane can wait for the coarse grid.
  Value blur(Node own) {
    const auto [width, border, transfer] = *own.as<node::Blur>();
    if (Gaussian::choose(width.sigma, width.cut) != Gaussian::Method::kCoarse)
      return builder_->add(std::move(own));
    const Grid fine = space().grids[own.type.grid];
    const CoarseBlur way_down{width, fine.width, fine.height};
    const Type coarse{.axes = own.type.axes, .grid = coarse_grid(space(), way_down, fine, border)};
    Regrid down{way_down, border, transfer};
    int input = own.inputs[0];
    std::optional<std::pair<int, node::Numbers>> product;
    if (transfer == Transfer::kLinear && at(input).is(Function::kSquare)) {
      down.transfer = Transfer::kSquare;
      input = at(input).inputs[0];
      product = with_numbers(input, Function::kMultiply);
      if (product) input = product->first;
      const auto sum = with_numbers(input, Function::kAdd);
      const auto is_the_first = [&](const Scalar& each) { return each.is(sum->second.values[0].value); };
      if (sum && std::ranges::all_of(sum->second.values, is_the_first))
        std::tie(input, down.offset) = std::pair(sum->first, sum->second.values[0].value);
    }
    const std::optional<int> centre = centre_before(down, input);
    if (centre)
      down = {CoarseBlur{width, fine.width, fine.height, false,
                         coarse_blur_of(builder_->node(*centre))->width.sigma},
              border};
    int blurred = builder_->add({down, coarse, {centre.value_or(input)}}).node;
    if (!centre) ways_down_[input].push_back(blurred);
    if (product) {
      for (Scalar& each : product->second.values) each = graph().formulas.apply(Function::kSquare, each);
      const int factors = builder_->add({product->second, coarse}).node;
      blurred = builder_->add({node::Map{Function::kMultiply}, coarse, {blurred, factors}}).node;
    }
    return builder_->add(
        {Regrid{CoarseBlur{width, fine.width, fine.height, true}, border}, own.type, {blurred}});
  }

  /// A mix that follows a blur is done on its coarse grid, or before it if that leaves it half the planes.
  Value mix(Node own) {
    const node::Mix sums = *own.as<node::Mix>();
    const bool is_renamed =
        graph().is_slice(at(own.inputs[0])) &&
        graph().planes(at(own.inputs[0])) == graph().planes(at(at(own.inputs[0]).inputs[0]));
    Node filter = at(is_renamed ? at(own.inputs[0]).inputs[0] : own.inputs[0]);
    const CoarseBlur* half = coarse_blur_of(filter);
    const bool is_way_back = half != nullptr && half->is_way_back;
    const bool is_linear =
        half != nullptr ? filter.as<Regrid>()->transfer == Transfer::kLinear && half->earlier_sigma == 0
                        : filter.is<node::Blur>() && filter.as<node::Blur>()->transfer == Transfer::kLinear;
    if (!is_linear || sums.transfer != Transfer::kLinear ||
        (is_way_back ? 1 : 2) * space().length(sums.into) > space().length(sums.from))
      return builder_->add(std::move(own));
    const int input = with_axes(*builder_, filter.inputs[0], at(own.inputs[0]).type.axes).node;
    filter.inputs = {mix({sums, {.axes = own.type.axes, .grid = at(input).type.grid}, {input}}).node};
    filter.type.axes = own.type.axes;
    return builder_->add(std::move(filter));
  }

  /// `weights` has a row for each plane of the result.
  template <class Number>
  Value mix_planes(int input, const std::vector<Number>& weights, const Axes& axes) {
    const int from = space().axis_of_planes(graph().planes(at(input))),
              into = space().axis_of_planes(space().planes(axes));
    const Value mixed = mix({node::Mix{from, into, {weights.begin(), weights.end()}},
                             {.axes = {into}, .grid = at(input).type.grid},
                             {with_axes(*builder_, input, {from}).node}});
    return with_axes(*builder_, mixed.node, axes);
  }

  /// A sum over all of a value's axes, under weights that have further ones, is a mix.
  Value reduce(Node own) {
    Axes summed;
    Node inner = own;
    int number = -1;
    for (; inner.is<node::Reduce>() && inner.as<node::Reduce>()->function == Function::kAdd;
         inner = at(number)) {
      summed = joined(summed, {inner.as<node::Reduce>()->axis});
      number = inner.inputs[0];
    }
    const auto product =
        number < 0 || own.type.axes.empty() ? std::nullopt : with_numbers(number, Function::kMultiply);
    if (!product) return builder_->add(std::move(own));
    const Node repeated = at(product->first);
    if (!repeated.is<node::View>() ||
        at(repeated.inputs[0]).type != Type{.axes = summed, .grid = own.type.grid})
      return builder_->add(std::move(own));
    const std::vector<int> rows = space().planes_in(inner.type.axes, own.type.axes);
    const int count = space().planes(summed);
    std::vector<Scalar> weights(rows.size());
    for (std::size_t plane = 0; plane < rows.size(); ++plane) {
      Scalar& weight = weights[rows[plane] * count + repeated.as<node::View>()->planes[plane]];
      weight = graph().formulas.apply(Function::kAdd, weight, product->second.values[plane]);
    }
    return mix_planes(repeated.inputs[0], weights, own.type.axes);
  }

  Value connections(Node own) {
    node::Bank bank = *own.as<node::Bank>();
    if (graph().banks[bank.bank]->terms.empty()) return builder_->add(std::move(own));
    design::Connections sums = *graph().banks[bank.bank];
    int input = own.inputs[0];
    const std::optional<design::Factors> targets = design::fewer_targets(sums, graph().planes(at(input)));
    if (targets) sums = targets->connections;
    if (const std::optional<design::Factors> sources =
            design::fewer_sources(sums, graph().planes(at(input)))) {
      sums = sources->connections;
      input = mix_planes(input, sources->weights, {space().axis_of_planes(sources->planes)}).node;
    }
    bank.bank = static_cast<int>(graph().banks.size());
    graph().banks.push_back(std::make_shared<const design::Connections>(design::without_repeats(sums)));
    if (!targets) return builder_->add({bank, own.type, {input}});
    const Type fewer{.axes = {space().axis_of_planes(targets->planes)}, .grid = own.type.grid};
    return mix_planes(builder_->add({bank, fewer, {input}}).node, targets->weights, own.type.axes);
  }

  Builder* builder_ = nullptr;
  std::map<int, std::vector<int>> ways_down_;  // by their input
};

}  // namespace

Graph factor_filters(Graph graph) {
  FilterFactorer factorer;
  graph = rewrite(std::move(graph),
                  [&](Builder& builder, Node own, int) { return factorer.factor(builder, std::move(own)); });
  std::vector<std::shared_ptr<const design::Connections>> in_use(graph.banks.size());
  for (const Node& own : graph.nodes) {
    if (const auto* bank = own.as<node::Bank>()) in_use[bank->bank] = graph.banks[bank->bank];
  }
  graph.banks = in_use;
  return graph;
}

}  // namespace bipole::compiler
