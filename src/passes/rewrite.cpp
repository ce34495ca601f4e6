#include <utility>

#include "passes/passes.h"

namespace bipole::compiler {

Graph rewrite(Graph graph, const std::function<Value(Builder&, Node, int)>& rule) {
  std::vector<int*> roots;
  for (auto& [stage, block] : graph.blocks) {
    for (Assignment& root : block) roots.push_back(&root.node);
  }
  for (Assignment& output : graph.outputs) roots.push_back(&output.node);
  for (Requirement& requirement : graph.requirements) roots.push_back(&requirement.test);
  Block all;
  for (const int* root : roots) all.push_back({.variable = "", .node = *root});

  const std::vector<bool> is_read = graph.reached_by(all);
  std::vector<Node> nodes = std::exchange(graph.nodes, {});
  std::vector<int> numbers(nodes.size());
  Builder builder(graph);
  builder.lift_limits();
  for (std::size_t number = 0; number < nodes.size(); ++number) {
    if (!is_read[number]) continue;
    for (int& input : nodes[number].inputs) input = numbers[input];
    numbers[number] = rule(builder, std::move(nodes[number]), static_cast<int>(number)).node;
  }
  for (int* root : roots) *root = numbers[*root];
  for (auto& [number, name] : std::exchange(graph.names, {})) {
    if (is_read[number]) graph.names.try_emplace(numbers[number], std::move(name));
  }
  return graph;
}

Value with_axes(Builder& builder, int number, const Axes& axes) {
  const Type type{.axes = axes, .grid = builder.node(number).type.grid};
  if (type == builder.node(number).type) return Value::of_node(number);
  return builder.add({node::View{builder.space().planes_in(axes, axes)}, type, {number}});
}

}  // namespace bipole::compiler
