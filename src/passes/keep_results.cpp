// A backward block would run its own block's filters again. Where that takes little memory, the forward block
// keeps what the backward one needs of them.
#include <fmt/format.h>

#include "passes/passes.h"

namespace bipole::compiler {
namespace {

/// The forward nodes that backward ones read, and that follow from a filter but not through another of them.
std::vector<int> worth_keeping(const Graph& graph, const Block& forward, const Block& backward) {
  const std::vector<bool> is_forward = graph.reached_by(forward);
  const std::vector<bool> is_read =
      graph.reached_by(backward, [&](int number) { return !is_forward[number]; });
  std::vector<bool> takes_a_filter(graph.nodes.size());
  std::vector<int> kept;
  for (int number = 0; number < std::ssize(graph.nodes); ++number) {
    const Node& own = graph.nodes[number];
    if (!is_forward[number]) continue;
    const bool takes =
        own.is<node::Blur, node::Correlate>() ||
        std::ranges::any_of(own.inputs, [&](int input) -> bool { return takes_a_filter[input]; });
    if (takes && is_read[number] && !own.is<node::Push>()) {
      kept.push_back(number);
    } else {
      takes_a_filter[number] = takes;
    }
  }
  return kept;
}

void keep(Builder& builder, Stage stage) {
  Graph& graph = builder.graph();
  Block &forward = graph.blocks.at(stage), &backward = graph.blocks.at(backward_of(stage));
  const std::vector<int> kept = worth_keeping(graph, forward, backward);
  const auto cells = [&](int number) { return graph.space.shape(graph.nodes[number].type).cells(); };
  constexpr int kMostOverTheState = 2;
  std::int64_t room = 0;
  for (const Assignment& root : forward) room += kMostOverTheState * cells(root.node);
  for (const int number : kept) room -= cells(number);
  if (room < 0 || kept.empty()) return;

  std::map<int, int> replaced;
  for (const int number : kept) {
    const std::string name = fmt::format("#kept {} {}", static_cast<int>(stage), replaced.size());
    const Type type = graph.nodes[number].type;
    graph.variables[name] = {.type = type, .origin = Variable::Origin::kKept};
    forward.push_back({.variable = name, .node = number});
    replaced[number] = builder.add({node::Read{name}, type}).node;
  }
  const std::vector<bool> is_read =
      graph.reached_by(backward, [&](int number) { return !replaced.contains(number); });
  for (int number = 0; number < std::ssize(is_read); ++number) {
    if (!is_read[number] || replaced.contains(number)) continue;
    Node own = graph.nodes[number];
    for (int& input : own.inputs) input = replaced.at(input);
    replaced[number] = own.inputs == graph.nodes[number].inputs ? number : builder.add(std::move(own)).node;
  }
  for (Assignment& root : backward) root.node = replaced.at(root.node);
}

}  // namespace

Graph keep_results(Graph graph) {
  Builder builder(graph);
  builder.lift_limits();
  for (const auto& [stage, block] : graph.blocks) {
    if (stage < Stage::kCheck) keep(builder, stage);
  }
  return graph;
}

}  // namespace bipole::compiler
