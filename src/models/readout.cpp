#include "models/readout.h"

#include "language/mistake.h"
#include "models/used_model.h"

namespace bipole::compiler {
namespace {

Input input_of(const Network& model, Input input) {
  for (const Readable& output : model.readables()) {
    // A history has columns that are not places, and no formula can read those.
    if (output.spacing > 0 || output.field.width == 1)
      input.givens.push_back(given_from(output.name, output));
  }
  return input;
}

}  // namespace

Readout::Readout(const ModelFile& file, const Parameters& parameters, const Input& shown, Network& model,
                 Workspace& workspace)
    : network(file, parameters, input_of(model, shown), workspace), model_(model), workspace_(workspace) {
  for (std::size_t i = 0; i < network.readables().size(); ++i) {
    const Readable& output = network.readables()[i];
    if (bytes_of(output) == sizeof(float)) continue;
    const bool is_map = output.spacing > 0;
    throw Mistake(
        file.description.outputs[i].line,
        fmt::format("this must come to one number, but it still has {}; reduce it, as with "
                    "mean(..., over={})",
                    is_map ? "y and x" : "an axis", is_map ? "space" : output.channels.front().name));
  }
  if (const Field input = network.variable("input", Variable::Origin::kInput); input.present())
    copies_.emplace_back(nullptr, workspace.add({op::Copy{.in = model.input(), .out = input}}));
  for (const Readable& output : model.readables()) {
    if (const Field own = network.variable(output.name, Variable::Origin::kUse); own.present())
      copies_.emplace_back(&output, workspace.add(copy_given(output, own, workspace)));
  }
}

void Readout::step() {
  // The model's outputs share their memory, so each is copied before the next is computed.
  for (const auto& [output, copy] : copies_) {
    if (output != nullptr) model_.prepare(*output);
    workspace_.run(copy);
  }
  network.step({});
}

}  // namespace bipole::compiler
