// Reverse-mode differentiation, block by block. A backward block reads the variables as its own block found
// them, computes again what it needs of that block (but see `keep_results`), and updates the loss's
// derivatives by the variables.
#include <fmt/format.h>

#include "graph/operations/builtin.h"
#include "passes/passes.h"
#include "passes/transposes.h"

namespace bipole::compiler {
namespace {

using Names = std::set<std::string>;

bool passes_a_slope(const Node& own, int side) {
  if (own.is<node::Map>()) return has_slope(own.as<node::Map>()->function, side);
  if (own.is<node::Slope, node::Push, node::Recall>()) return side == 0;
  return !own.is<node::CountSince, node::Noise>();
}

/// Which nodes and variables follow from what is free, and which of those the outputs follow from.
class Dependence {
 public:
  Dependence(const Graph& graph, const Names& outputs)
      : causes(graph.nodes.size()), is_needed(graph.nodes.size()), graph_(graph) {
    for (const auto& [name, variable] : graph.variables) {
      const bool is_used = variable.origin == Variable::Origin::kUse && name.find('.') != std::string::npos;
      for (const std::string& key : graph.free) {
        if (key == "input" ? is_used || variable.origin == Variable::Origin::kInput
                           : is_used && key.starts_with(name.substr(0, name.find('.') + 1)))
          of_variables_[name] = key;
      }
    }
    for (std::size_t known = SIZE_MAX; std::exchange(known, of_variables_.size()) != of_variables_.size();)
      spread_forwards();
    for (const Assignment& output : graph.outputs)
      is_needed[output.node] = is_needed[output.node] || outputs.contains(output.variable);
    for (std::size_t known = SIZE_MAX; std::exchange(known, variables.size()) != variables.size();)
      spread_backwards();
  }

  bool matters(int number) const {
    return number < std::ssize(causes) && is_needed[number] && !causes[number].empty();
  }

  std::vector<std::string> causes;  ///< for each node, a free name that it follows from
  std::vector<bool> is_needed;
  Names variables;  ///< that matter

 private:
  void spread_forwards() {
    for (std::size_t number = 0; number < causes.size(); ++number) {
      const Node& own = graph_.nodes[number];
      std::string& cause = causes[number];
      if (own.is<node::Parameter>()) cause = own.as<node::Parameter>()->free;
      if (own.is<node::Slope>()) cause = own.as<node::Slope>()->free.key;
      if (of_variables_.contains(own.variable())) cause = of_variables_.at(own.variable());
      for (int side = 0; side < std::ssize(own.inputs) && cause.empty(); ++side) {
        if (passes_a_slope(own, side)) cause = causes[own.inputs[side]];
      }
    }
    for (const auto& [stage, block] : graph_.blocks) {
      for (const Assignment& root : block) {
        if (!causes[root.node].empty()) of_variables_.try_emplace(root.variable, causes[root.node]);
      }
    }
    for (const auto& [name, variable] : graph_.variables) {
      const bool is_a_copy =
          variable.origin == Variable::Origin::kHistory || variable.origin == Variable::Origin::kReplay;
      if (is_a_copy && of_variables_.contains(variable.subject))
        of_variables_.try_emplace(name, of_variables_.at(variable.subject));
    }
  }

  void spread_backwards() {
    for (const auto& [stage, block] : graph_.blocks) {
      for (const Assignment& root : block)
        is_needed[root.node] = is_needed[root.node] || variables.contains(root.variable);
    }
    for (int number = static_cast<int>(causes.size()) - 1; number >= 0; --number) {
      if (!matters(number)) continue;
      const Node& own = graph_.nodes[number];
      if (const auto* kernel = own.as<node::Kernel>())
        throw NoGradient(causes[number], fmt::format("it reaches the loss through {}(), which has none",
                                                     kernel->builtin->name));
      for (int side = 0; side < std::ssize(own.inputs); ++side)
        is_needed[own.inputs[side]] = is_needed[own.inputs[side]] || passes_a_slope(own, side);
      if (!own.is<node::Read>()) continue;
      const Variable& variable = graph_.variables.at(*variables.insert(own.variable()).first);
      if (variable.is_decided)
        throw NoGradient(causes[number], "it reaches the loss through [decision], which has none");
      if (variable.origin == Variable::Origin::kHistory) variables.insert(variable.subject);
    }
  }

  const Graph& graph_;
  std::map<std::string, std::string> of_variables_;
};

/// Makes one backward block.
class Reverser {
 public:
  Reverser(Builder& builder, const Dependence& dependence)
      : builder_(builder), graph_(builder.graph()), dependence_(dependence), transposes_(builder) {}

  Block of_output(const Assignment& output) {
    add(output.node, read(slope_by_output(output.variable), graph_.nodes[output.node].type));
    return finish();
  }

  Block of_block(Stage stage, const Block& block) {
    for (const Assignment& root : block) {
      if (!dependence_.variables.contains(root.variable)) continue;
      if (graph_.nodes[root.node].is<node::Push>()) {
        take_from_line(root);
        continue;
      }
      add(root.node, slope_by(root.variable));
      by_variables_[root.variable] = builder_.zero(graph_.variables.at(root.variable).type);
      if (stage == Stage::kRecord) take_from_histories(root);
    }
    return finish();
  }

 private:
  Value read(const std::string& name, const Type& type) {
    graph_.variables.try_emplace(name, Variable{.type = type, .origin = Variable::Origin::kSlope});
    return builder_.add({node::Read{name}, type});
  }

  Value slope_by(const std::string& variable) {
    return read(slope_by_variable(variable), Type(graph_.variables.at(variable).type));
  }

  void add(int number, const Value& slope) {
    if (!dependence_.matters(number)) return;
    const auto [place, is_new] = by_nodes_.try_emplace(number, slope);
    if (!is_new) place->second = builder_.sum(place->second, slope);
  }

  void gather(const Formulas::Input& free, const Value& slope) {
    const Type type{.axes = builder_.type_of(slope).axes, .grid = kSpaceless};
    const std::string name =
        fmt::format("#by {} numbers of {} from {}", graph_.space.planes(type.axes), free.key, free.index);
    graph_.slopes[name] = free;
    const auto place = by_numbers_.try_emplace(name, read(name, type)).first;
    place->second = builder_.sum(place->second, slope);
  }

  /// A history has the step in its column.
  void take_from_histories(const Assignment& root) {
    for (const std::string& name : dependence_.variables) {
      const Variable history = graph_.variables.at(name);
      if (history.origin != Variable::Origin::kHistory || history.subject != root.variable) continue;
      const Value step = builder_.add({node::Read{kTrialStep}, graph_.variables.at(kTrialStep).type});
      const Value is_now =
          builder_.apply(op::Function::kEqual,
                         builder_.scaled(transposes_.places(history.type.grid, true), history.stride), step);
      add(root.node, transposes_.summed_to(builder_.apply(op::Function::kKeepIf, slope_by(name), is_now),
                                           graph_.nodes[root.node].type));
    }
  }

  /// The slope by a delay line is a line too. What a push has overwritten has none.
  void take_from_line(const Assignment& root) {
    const Node push = graph_.nodes[root.node];
    const Type type = graph_.nodes[push.inputs[0]].type;
    const Value line = slope_by(root.variable);
    const bool fills = push.inputs.size() == 1;
    const int slot = fills ? builder_.zero({}).node : push.inputs[1];
    const int lags = fills ? graph_.planes(push) / graph_.space.planes(type.axes) : 1;
    for (int lag = 0; lag < lags && dependence_.matters(push.inputs[0]); ++lag)
      add(push.inputs[0], builder_.add({node::Recall{lag}, type, {line.node, slot}}));
    Node clear{node::Push{slope_by_variable(root.variable)}, push.type, push.inputs};
    clear.inputs[0] = builder_.zero(type).node;
    pushes_.push_back({.variable = slope_by_variable(root.variable), .node = builder_.add(clear).node});
  }

  void put_on_line(const std::string& name, int lag, int slot, const Value& slope) {
    const Value line = slope_by(name);
    const Type type = builder_.type_of(slope), whole = builder_.type_of(line);
    const Value total = builder_.sum(builder_.add({node::Recall{lag}, type, {line.node, slot}}), slope);
    const Value earlier = builder_.sum(Value::of_node(slot), Value(-1.0 * lag));
    const int slots = graph_.space.planes(whole.axes) / graph_.space.planes(type.axes);
    const Value place = builder_.sum(
        earlier, builder_.scaled(builder_.apply(op::Function::kLess, earlier, Value(0.0)), slots));
    pushes_.push_back(
        {.variable = slope_by_variable(name),
         .node = builder_.add({node::Push{slope_by_variable(name)}, whole, {total.node, place.node}}).node});
  }

  void go_back(int number, const Value& slope) {
    const Node own = graph_.nodes[number];
    if (own.is<node::Read>()) {
      if (!by_variables_.contains(own.variable())) by_variables_[own.variable()] = slope_by(own.variable());
      by_variables_[own.variable()] = builder_.sum(by_variables_[own.variable()], slope);
    } else if (const auto* parameter = own.as<node::Parameter>()) {
      gather({parameter->free}, slope);
    } else if (const auto* free = own.as<node::Slope>()) {
      gather(free->free, own.inputs.size() == 1
                             ? transposes_.by_taps(own.inputs[0], slope)
                             : transposes_.summed_to(builder_.product(slope, Value::of_node(own.inputs[1])),
                                                     {.grid = kSpaceless}));
      add(own.inputs[0], slope);
    } else if (const auto* recall = own.as<node::Recall>()) {
      put_on_line(graph_.nodes[own.inputs[0]].variable(), recall->lag, own.inputs[1], slope);
    } else {
      for (int side = 0; side < std::ssize(own.inputs); ++side) {
        if (passes_a_slope(own, side) && dependence_.matters(own.inputs[side]))
          add(own.inputs[side], transposes_.by_input(number, side, slope));
      }
    }
  }

  Block finish() {
    while (!by_nodes_.empty()) {
      const auto last = by_nodes_.extract(std::prev(by_nodes_.end()));
      go_back(last.key(), last.mapped());
    }
    Block block = pushes_;
    for (const auto& [name, slope] : by_variables_)
      block.push_back({.variable = slope_by_variable(name), .node = slope.node});
    for (const auto& [name, slope] : by_numbers_) block.push_back({.variable = name, .node = slope.node});
    return block;
  }

  Builder& builder_;
  Graph& graph_;
  const Dependence& dependence_;
  Transposes transposes_;
  std::map<int, Value> by_nodes_;
  std::map<std::string, Value> by_variables_, by_numbers_;
  Block pushes_;
};

}  // namespace

Graph gradient(Graph graph, const std::set<std::string>& outputs) {
  const Dependence before(graph, outputs);
  graph = rewrite(std::move(graph), [&](Builder& builder, Node own, int number) {
    const auto* detectors = own.as<node::Detectors>();
    if (detectors == nullptr || !before.matters(number)) return builder.add(std::move(own));
    return detect_in_parts(builder, own, Value(detectors->sigma), Value(detectors->opponency));
  });
  const Dependence dependence(graph, outputs);
  Builder builder(graph);
  builder.lift_limits();
  for (const auto& [stage, block] : std::map(graph.blocks)) {
    if (stage < Stage::kCheck)
      graph.blocks[backward_of(stage)] = Reverser(builder, dependence).of_block(stage, block);
  }
  for (int index = 0; index < std::ssize(graph.outputs); ++index) {
    if (outputs.contains(graph.outputs[index].variable))
      graph.blocks[stage_after(Stage::kOutputBackward, index)] =
          Reverser(builder, dependence).of_output(graph.outputs[index]);
  }
  return graph;
}

}  // namespace bipole::compiler
