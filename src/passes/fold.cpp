#include <cmath>

#include "bipole/error.h"
#include "graph/operations/builtin.h"
#include "passes/passes.h"

namespace bipole::compiler {
namespace {

using op::Function;

class Folder {
 public:
  explicit Folder(Builder& builder) : builder_(builder), graph_(builder.graph()) {}

  Value fold(Node own) {
    if (const auto* parameter = own.as<node::Parameter>())
      return builder_.add({numbers_of(*parameter), own.type});
    if (const auto* map = own.as<node::Map>()) {
      const Value value = apply(map->function, own.type, own.inputs);
      return map->is_midpoint ? builder_.as_midpoint(value) : value;
    }
    if (own.is<node::Slope>()) return Value::of_node(own.inputs[0]);
    if (own.is<node::CountSince>()) return count_since(own);
    if (own.is<node::Kernel>()) take_in_gains(own);
    const bool has_only_numbers =
        std::ranges::all_of(own.inputs, [&](int input) { return numbers(input) != nullptr; });
    if (own.is<node::View, node::Stack, node::Reduce>() && has_only_numbers)
      return builder_.add({rearranged(own), own.type});
    if (own.is<node::Mix, node::Blur, node::Correlate, node::Regrid>() && is_always(own.inputs[0], 0))
      return builder_.zero(own.type);
    if (own.is<node::Stack>()) as_one_view(own);
    return builder_.add(std::move(own));
  }

 private:
  const std::vector<Scalar>* numbers(int number) const {
    const auto* own = graph_.nodes[number].as<node::Numbers>();
    return own != nullptr ? &own->values : nullptr;
  }
  bool is_always(int number, double value) const {
    return numbers(number) != nullptr &&
           std::ranges::all_of(*numbers(number), [&](const Scalar& each) { return each.is(value); });
  }
  /// A varied parameter counts with its present value, and the model is compiled again if the answer changes.
  bool is_now(int number, double value) {
    return numbers(number) != nullptr && std::ranges::all_of(*numbers(number), [&](const Scalar& each) {
             return graph_.formulas.guard(each, value);
           });
  }

  node::Numbers numbers_of(const node::Parameter& parameter) {
    node::Numbers made{{parameter.values.begin(), parameter.values.end()}};
    for (int i = 0; i < std::ssize(made.values) && graph_.varied.keys.contains(parameter.key); ++i)
      made.values[i] = graph_.formulas.input({parameter.key, i}, parameter.values[i],
                                             graph_.varied.unequal.contains(parameter.key));
    return made;
  }

  Value apply(Function function, const Type& type, const std::vector<int>& inputs) {
    const int first = inputs.front(), second = inputs.back();
    if (numbers(first) != nullptr && numbers(second) != nullptr) {
      node::Numbers result{*numbers(first)};
      for (std::size_t i = 0; i < result.values.size(); ++i)
        result.values[i] = graph_.formulas.apply(function, result.values[i], (*numbers(second))[i]);
      // A NaN is left to the run, which traces it to its line.
      if (std::ranges::none_of(result.values, [](const Scalar& each) { return std::isnan(each.value); }))
        return builder_.add({std::move(result), type});
    }
    const bool commutes =
        function == Function::kAdd || function == Function::kMultiply || function == Function::kMax;
    std::optional<Value> simple =
        takes_two(function) ? simplified(function, type, first, second) : std::nullopt;
    if (!simple && commutes) simple = simplified(function, type, second, first);
    return simple ? *simple : builder_.add({node::Map{function}, type, inputs});
  }

  std::optional<Value> simplified(Function function, const Type& type, int value, int other) {
    const Value same = Value::of_node(value);
    switch (function) {
      case Function::kAdd:
        if (is_always(other, 0)) return same;
        break;
      case Function::kMultiply:
        if (is_always(other, 1)) return same;
        if (is_now(other, 0)) return builder_.zero(type);
        break;
      case Function::kKeepIf:
      case Function::kKeepUnless:
        if (is_now(other, 0)) return function == Function::kKeepIf ? builder_.zero(type) : same;
        if (is_now(other, 1)) return function == Function::kKeepIf ? same : builder_.zero(type);
        break;
      case Function::kMax:
        if (is_always(other, 0)) return apply(Function::kRectify, type, {value});
        break;
      default: break;
    }
    return std::nullopt;
  }

  Value count_since(const Node& own) {
    const int count = own.inputs[0], test = own.inputs[1];
    if (is_always(test, 0)) return Value::of_node(count);
    const int cause =
        apply(Function::kAdd, own.type, {count, apply(Function::kAbs, own.type, {test}).node}).node;
    return apply(Function::kAdd, own.type,
                 {count, apply(Function::kLess, own.type, {builder_.zero(own.type).node, cause}).node});
  }

  node::Numbers rearranged(const Node& own) {
    const Space& space = graph_.space;
    const Axes& from = graph_.nodes[own.inputs[0]].type.axes;
    const auto* view = own.as<node::View>();
    const std::vector<int> planes = view != nullptr ? view->planes : space.planes_in(own.type.axes, from);
    const auto* stack = own.as<node::Stack>();
    const std::vector<int> parts =
        space.planes_in(own.type.axes, stack != nullptr ? Axes{stack->axis} : Axes());
    const auto* reduce = own.as<node::Reduce>();
    node::Numbers result;
    for (std::size_t plane = 0; plane < planes.size(); ++plane) {
      const std::vector<Scalar>& source = *numbers(own.inputs[parts[plane]]);
      Scalar& value = result.values.emplace_back(source[planes[plane]]);
      for (int index = 1; reduce != nullptr && index < space.length(reduce->axis); ++index)
        value = graph_.formulas.apply(reduce->function, value,
                                      source[planes[plane] + index * space.stride(from, reduce->axis)]);
    }
    return result;
  }

  /// A stack of one value's planes may then be read where it lies.
  void as_one_view(Node& stack) const {
    const Node& first = graph_.nodes[stack.inputs[0]];
    const auto is_of_the_same = [&](int part) {
      return graph_.nodes[part].is<node::View>() && graph_.nodes[part].inputs == first.inputs;
    };
    if (stack.is_unrolled() || !std::ranges::all_of(stack.inputs, is_of_the_same)) return;
    std::vector<int> planes = graph_.space.planes_in(stack.type.axes, first.type.axes);
    const std::vector<int> parts = graph_.space.planes_in(stack.type.axes, {stack.as<node::Stack>()->axis});
    for (std::size_t i = 0; i < planes.size(); ++i)
      planes[i] = graph_.nodes[stack.inputs[parts[i]]].as<node::View>()->planes[planes[i]];
    stack = {node::View{planes}, stack.type, first.inputs};
  }

  void take_in_gains(Node& own) const;

  Builder& builder_;
  Graph& graph_;
};

/// A gain that is varied was an input of the node, and becomes one of its numbers.
void Folder::take_in_gains(Node& own) const {
  auto& kernel = std::get<node::Kernel>(own.operation);
  std::vector<int> fields;
  for (std::size_t i = 0; i < kernel.inputs.size(); ++i) {
    if (kernel.inputs[i] < 0) continue;
    const int input = own.inputs[kernel.inputs[i]];
    const bool is_gain = kernel.builtin->arguments[i].role == Argument::Role::kGain;
    if (is_gain && numbers(input) == nullptr)
      throw InputError("a gain of " + kernel.builtin->name + " is not a number");
    if (is_gain) kernel.numbers[i] = numbers(input)->front();
    kernel.inputs[i] = is_gain ? -1 : static_cast<int>(fields.size());
    if (!is_gain) fields.push_back(input);
  }
  own.inputs = fields;
}

}  // namespace

Graph fold(Graph graph) {
  graph = rewrite(std::move(graph),
                  [](Builder& builder, Node own, int) { return Folder(builder).fold(std::move(own)); });
  std::erase_if(graph.requirements,
                [&](const Requirement& each) { return !graph.nodes[each.test].is<node::Numbers>(); });
  return graph;
}

}  // namespace bipole::compiler
