#include "passes/hoist.h"

#include <functional>
#include <set>

namespace bipole::compiler {
namespace {

using Kind = Node::Kind;

/// The nodes that a block reaches, going on only through those that `is_open` accepts.
std::vector<bool> reached_by(const Graph& graph, const Block& block,
                             const std::function<bool(int)>& is_open) {
  std::vector<bool> reached(graph.nodes.size());
  for (const Assignment& root : block) reached[root.node] = true;
  for (int number = static_cast<int>(reached.size()) - 1; number >= 0; --number) {
    if (!reached[number] || !is_open(number)) continue;
    for (const int input : graph.nodes[number].inputs) reached[input] = true;
  }
  return reached;
}

/// The nodes that depend on a variable that the loop, or `sense`, assigns.
std::vector<bool> varying_nodes(const Graph& graph, const Block& loops) {
  std::set<std::string> assigned;
  for (const Assignment& root : loops) assigned.insert(root.variable);
  if (const auto sense = graph.blocks.find(Stage::kFirstSense); sense != graph.blocks.end()) {
    for (const Assignment& root : sense->second) assigned.insert(root.variable);
  }
  std::vector<bool> varies;
  for (const Node& node : graph.nodes) {
    varies.push_back(node.kind == Kind::kVariable ? assigned.contains(node.name)
                                                  : std::ranges::any_of(node.inputs, [&](int input) -> bool {
                                                      return varies[input];
                                                    }));
  }
  return varies;
}

std::set<std::string> read_by(const Graph& graph, const Block& loops) {
  const std::vector<bool> reached = reached_by(graph, loops, [](int) { return true; });
  std::set<std::string> names;
  for (std::size_t number = 0; number < reached.size(); ++number) {
    if (reached[number] && graph.nodes[number].kind == Kind::kVariable)
      names.insert(graph.nodes[number].name);
  }
  return names;
}

}  // namespace

void hoist_invariants(Graph& graph) {
  std::vector<Block*> loops;
  for (const Stage stage : {Stage::kLoop, Stage::kFirstLoop}) {
    if (graph.blocks.contains(stage)) loops.push_back(&graph.blocks[stage]);
  }
  const auto all_roots = [&] {
    Block roots;
    for (const Block* loop : loops) roots.insert(roots.end(), loop->begin(), loop->end());
    return roots;
  };
  for (Block* loop : loops)
    std::erase_if(*loop, [&](const Assignment& root) { return graph.changes_nothing(root); });
  const Block roots = all_roots();
  const std::vector<bool> varies = varying_nodes(graph, roots);
  const std::set<std::string> read = read_by(graph, roots);
  Block before;
  std::ranges::copy_if(*loops.front(), std::back_inserter(before), [&](const Assignment& root) {
    return !varies[root.node] && !read.contains(root.variable) &&
           std::ranges::count(roots, root) == std::ssize(loops);
  });
  for (Block* loop : loops)
    std::erase_if(*loop, [&](const Assignment& root) { return std::ranges::count(before, root) > 0; });

  // Blocks share nodes, so the loop gets copies.
  const auto stays = [&](int number) {
    const Node& node = graph.nodes[number];
    return varies[number] || node.kind == Kind::kVariable || graph.is_free(node);
  };
  const std::vector<bool> reached = reached_by(graph, all_roots(), stays);
  std::map<int, int> copies;
  for (int number = 0; number < std::ssize(reached); ++number) {
    if (!reached[number]) continue;
    Node copy = graph.nodes[number];
    if (stays(number)) {
      for (int& input : copy.inputs) input = copies.at(input);
    } else {
      auto holder = std::ranges::find(before, number, &Assignment::node);
      if (holder == before.end()) {
        holder = before.insert(holder, {.variable = "#invariant " + std::to_string(number), .node = number});
        graph.variables[holder->variable] = {.type = copy.type, .origin = Variable::Origin::kInvariant};
      }
      copy = {.kind = Kind::kVariable, .type = copy.type, .name = holder->variable};
    }
    copies[number] = static_cast<int>(graph.nodes.size());
    graph.nodes.push_back(std::move(copy));
  }
  for (Block* loop : loops) {
    for (Assignment& root : *loop) root.node = copies.at(root.node);
  }
  graph.blocks[Stage::kInvariants] = before;
}

}  // namespace bipole::compiler
