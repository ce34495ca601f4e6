#include "models/files/feedback.h"

namespace bipole::files {

int without_feedback(Builder& builder, const Graph& graph, int rate, int own, const std::set<int>& below) {
  // Each node is wanted as the rate's own cell sees it, as other cells do, or both.
  enum Seen : std::uint8_t { kFromAfar, kInPlace };
  const auto of_inputs = [&](int number, Seen seen) {
    return graph.nodes[number].kind == Node::Kind::kMap ? seen : kFromAfar;
  };
  const auto is_state = [&](int number) { return number == own || below.contains(number); };
  std::map<std::pair<int, Seen>, int> made{{{rate, kInPlace}, rate}};
  for (int number = rate; number >= 0; --number) {
    for (const Seen seen : {kFromAfar, kInPlace}) {
      if (!made.contains({number, seen}) || is_state(number)) continue;
      for (const int input : graph.nodes[number].inputs) made[{input, of_inputs(number, seen)}] = input;
    }
  }
  for (auto& [key, result] : made) {
    const auto [number, seen] = key;
    Node node = graph.nodes[number];
    if (is_state(number)) {
      result = number == own && seen == kInPlace ? own : builder.zero(node.type).node;
      continue;
    }
    for (int& input : node.inputs) input = made.at({input, of_inputs(number, seen)});
    result = builder.add(node).node;
  }
  return made.at({rate, kInPlace});
}

}  // namespace bipole::files
