#include "graph/graph.h"

#include <algorithm>

namespace bipole::compiler {

int Graph::kernel_number(Constant kernel) {
  const auto is_the_same = [&](const std::shared_ptr<const Constant>& other) {
    return other->reach == kernel.reach && other->axes == kernel.axes && other->values == kernel.values;
  };
  const auto number = static_cast<int>(std::ranges::find_if(kernels, is_the_same) - kernels.begin());
  if (number == std::ssize(kernels)) kernels.push_back(std::make_shared<const Constant>(std::move(kernel)));
  return number;
}

bool Graph::is_state(int number) const {
  const Node& own = nodes[number];
  if (own.is<node::View>()) return is_state(own.inputs[0]);
  return own.is<node::Read>() || (own.is<node::Map>() && own.as<node::Map>()->is_midpoint);
}

bool Graph::is_free(const Node& own) const {
  if (own.is<node::Numbers, node::View, node::Stack>()) return !own.is_unrolled();
  if (!own.is<node::Map>() || own.as<node::Map>()->is_midpoint) return false;
  if (own.is(op::Function::kRectify)) return is_state(own.inputs[0]);
  return (own.is(op::Function::kAdd) || own.is(op::Function::kMultiply)) &&
         std::ranges::any_of(own.inputs, [&](int input) { return nodes[input].is<node::Numbers>(); });
}

bool Graph::is_slice(const Node& own) const {
  const auto* view = own.as<node::View>();
  return view != nullptr && nodes[own.inputs[0]].type.grid == own.type.grid &&
         std::ranges::adjacent_find(view->planes, [](int plane, int next) { return next != plane + 1; }) ==
             view->planes.end();
}

std::vector<bool> Graph::reached_by(const Block& roots, const std::function<bool(int)>& goes_on) const {
  std::vector<bool> reached(nodes.size());
  for (const Assignment& root : roots) reached[root.node] = true;
  for (int number = static_cast<int>(nodes.size()) - 1; number >= 0; --number) {
    if (!reached[number] || (goes_on && !goes_on(number))) continue;
    for (const int input : nodes[number].inputs) reached[input] = true;
  }
  return reached;
}

std::vector<bool> Graph::depending_on(const std::function<bool(const Node&)>& is_source) const {
  std::vector<bool> depends;
  depends.reserve(nodes.size());
  for (const Node& own : nodes)
    depends.push_back(is_source(own) ||
                      std::ranges::any_of(own.inputs, [&](int input) -> bool { return depends[input]; }));
  return depends;
}

}  // namespace bipole::compiler
