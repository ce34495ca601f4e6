#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"
#include "engine/names.h"
#include "models/area.h"
#include "models/circuit/node.h"
#include "models/stages.h"

namespace bipole {

class CircuitNetwork final : public Network {
 public:
  CircuitNetwork(const Circuit& circuit, const Parameters& p, const Input& input, Workspace& workspace)
      : Network(input, workspace) {
    // Feedback comes from layers further on, so all the fields are made first.
    const auto& nodes = circuit.nodes_;
    std::vector<Field> fields{input_field_ = workspace.input(input)};
    std::vector<double> spacings{1};
    Program clear;
    for (std::size_t i = 1; i < nodes.size(); ++i) {
      const Circuit::Node& node = *nodes[i];
      const Field in = fields[node.source];
      const Shape shape{divide_up(in.width, node.shrink), divide_up(in.height, node.shrink), node.features,
                        in.trials};
      const Field& field = fields.emplace_back(node.wire || node.is_area ? workspace.field(shape) : in);
      spacings.push_back(spacings[node.source] * node.shrink);
      if (!node.name.empty()) offer(node.name, field, {"feature"}, {field.features}, spacings.back());
      if (node.is_area) clear.emplace_back(op::Fill{field, 0}), areas_.push_back({node.name, field});
    }
    if (readables_.empty()) throw InputError("the circuit has no area and no output");
    if (input.attention &&
        std::ranges::none_of(nodes, [](const auto& node) { return node->feedback == kAttentionName; }))
      throw InputError("no area of the circuit has 'attention' as its feedback");
    state_ = fields;

    Program loop;
    ThreeStages stages(p, circuit.border_, 4, workspace);
    for (std::size_t i = 1; i < nodes.size(); ++i) {
      const Circuit::Node& node = *nodes[i];
      const Field &in = fields[node.source], &out = fields[i];
      if (node.wire) loop += node.wire(in, out, workspace);
      if (!node.is_area) continue;
      const Field centre = workspace.field(out), surround = workspace.field(out);
      const Field feedback = wire_feedback(node, out, loop);
      loop += {rectified(in, centre, workspace),
               stages.modulate(node.name, node.feedback, centre, feedback, out)};
      loop += stages.compete(node.name, out.features, out, centre, surround, out);
    }
    loop_ = workspace.add(loop);
    clear_ = workspace.add(clear);
    if (input.attention) attention_step_ = workspace.add({});
  }

  void reset() override { workspace_.run(clear_); }
  bool step(const float* frame) override {
    upload(frame);
    iterate(1);
    return true;
  }
  void iterate(int loops) override { workspace_.run(loop_, loops); }

 private:
  struct Area {
    std::string name;
    Field field;
  };

  /// On the grid of `target`.
  Field wire_feedback(const Circuit::Node& node, const Field& target, Program& loop) {
    const bool attends = node.feedback == kAttentionName;
    if (node.feedback.empty() || (attends && !attention_map_.present()))
      return workspace_.constant(target.with_features(1), [](int, std::span<float>) {});
    const Field source =
        attends ? attention_map_ : find_named("area for feedback", node.feedback, areas_).field;
    if (source.features != 1 && source.features != target.features) {
      throw InputError(
          fmt::format("area '{}' has {} features, so it cannot take feedback from the {} of '{}'", node.name,
                      target.features, source.features, node.feedback));
    }
    const Field resized = workspace_.field(target.with_features(source.features));
    loop.emplace_back(resize(source, resized, workspace_));
    return resized;
  }

  std::vector<Area> areas_;
  Step loop_, clear_;
};

std::unique_ptr<Network> wire_circuit(const Circuit& circuit, const Parameters& parameters,
                                      const Input& input, Workspace& workspace) {
  return std::make_unique<CircuitNetwork>(circuit, parameters, input, workspace);
}

}  // namespace bipole
