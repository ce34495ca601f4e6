#include "passes/passes.h"

namespace bipole::compiler {
namespace {

Block roots_of(const Graph& graph, std::initializer_list<Stage> stages) {
  Block roots;
  for (const Stage stage : stages) {
    if (graph.blocks.contains(stage)) std::ranges::copy(graph.blocks.at(stage), std::back_inserter(roots));
  }
  return roots;
}

/// What `previous` will be asked for, as far as the frame alone gives it.
Block without_loop(const Graph& graph) {
  const std::vector<bool> needs_loop = graph.depending_on([&](const Node& own) {
    return own.is<node::Noise>() || (own.is<node::Read>() && graph.variables.at(own.variable()).needs_loop);
  });
  Block loop = graph.blocks.at(Stage::kLoop);
  std::erase_if(loop, [&](const Assignment& each) {
    return !graph.variables.at(each.variable).is_remembered || needs_loop[each.node];
  });
  return loop;
}

/// A region takes the detectors' result from cache, so a large one is found again in each loop. Those between
/// whole pixels cost more, and are kept for longer.
bool is_too_large_to_keep(const Graph& graph, const Node& own) {
  const auto* detectors = own.as<node::Detectors>();
  return detectors != nullptr &&
         graph.space.shape(own.type).cells() > (detectors->has_whole_velocities() ? 8'000'000 : 64'000'000);
}

}  // namespace

Graph hoist(Graph graph) {
  if (graph.blocks.contains(Stage::kWithoutLoop)) graph.blocks[Stage::kWithoutLoop] = without_loop(graph);
  const std::initializer_list<Stage> all_loops{Stage::kLoop, Stage::kHeldLoop, Stage::kFirstLoop,
                                               Stage::kFrameLoop};
  std::vector<Block*> loops;
  for (const Stage stage : all_loops) {
    if (!graph.blocks.contains(stage)) continue;
    std::erase_if(*loops.emplace_back(&graph.blocks[stage]),
                  [&](const Assignment& root) { return graph.changes_nothing(root); });
  }
  const Block roots = roots_of(graph, all_loops);
  std::set<std::string> assigned, read;
  for (const Block& block : {roots, roots_of(graph, {Stage::kFirstSense})}) {
    for (const Assignment& root : block) assigned.insert(root.variable);
  }
  const std::vector<bool> varies = graph.depending_on(
      [&](const Node& own) { return assigned.contains(own.variable()) || is_too_large_to_keep(graph, own); });
  const std::vector<bool> is_read = graph.reached_by(roots);
  for (std::size_t number = 0; number < is_read.size(); ++number) {
    if (is_read[number]) read.insert(graph.nodes[number].variable());
  }

  Block before;
  std::ranges::copy_if(*loops.front(), std::back_inserter(before), [&](const Assignment& root) {
    return !varies[root.node] && !read.contains(root.variable) &&
           std::ranges::count(roots, root) == std::ssize(loops);
  });
  for (Block* loop : loops)
    std::erase_if(*loop, [&](const Assignment& root) { return std::ranges::count(before, root) > 0; });

  const std::vector<bool> is_activity = graph.depending_on(
      [&](const Node& own) { return graph.free.empty() || own.is<node::Read, node::Noise>(); });
  // Only what the repeated loops need is worth keeping. The others use that too.
  const auto stays = [&](int number) {
    return varies[number] || !is_activity[number] || graph.nodes[number].is<node::Read>() ||
           graph.is_free(graph.nodes[number]);
  };
  const std::vector<bool> is_repeated =
      graph.reached_by(roots_of(graph, {Stage::kLoop, Stage::kHeldLoop}), stays);
  std::map<int, std::string> holders;
  for (const Assignment& root : before) {
    if (!stays(root.node)) holders.try_emplace(root.node, root.variable);
  }
  for (int number = 0; number < std::ssize(is_repeated); ++number) {
    if (!is_repeated[number] || stays(number) || holders.contains(number)) continue;
    const std::string& name = holders[number] = "#invariant " + std::to_string(before.size() + 1);
    before.push_back({.variable = name, .node = number});
    graph.variables[name] = {.type = graph.nodes[number].type, .origin = Variable::Origin::kInvariant};
  }
  const auto is_held = [&](int number) { return holders.contains(number); };

  // Blocks share nodes, so the loops get copies.
  const std::vector<bool> reached = graph.reached_by(roots_of(graph, all_loops), std::not_fn(is_held));
  std::vector<int> copies(reached.size());
  for (int number = 0; number < std::ssize(reached); ++number) {
    if (!reached[number]) continue;
    Node copy =
        is_held(number) ? Node{node::Read{holders[number]}, graph.nodes[number].type} : graph.nodes[number];
    // A variable holds only a node's first result, so another is computed again.
    for (int& input : copy.inputs) input = copy.is<node::Result>() && is_held(input) ? input : copies[input];
    copies[number] = static_cast<int>(graph.nodes.size());
    if (graph.names.contains(number)) graph.names[copies[number]] = graph.names[number];
    graph.nodes.push_back(std::move(copy));
  }
  for (Block* loop : loops) {
    for (Assignment& root : *loop) root.node = copies[root.node];
  }
  graph.blocks[Stage::kInvariants] = before;
  return graph;
}

}  // namespace bipole::compiler
