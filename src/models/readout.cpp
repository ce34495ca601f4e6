#include "models/readout.h"

#include "language/mistake.h"

namespace bipole::compiler {
namespace {

/// A history has columns that are not places, and no formula can read those.
std::vector<Given> givens_of(const Network& model) {
  std::vector<Given> givens;
  for (const Readable& output : model.readables()) {
    if (output.spacing > 0 || output.field.width == 1) givens.push_back(given_from(output.name, output));
  }
  return givens;
}

}  // namespace

Readout::Readout(const ModelFile& file, const Parameters& parameters, Network& model, Workspace& workspace)
    : FileNetwork(file, parameters, model.input(), workspace, givens_of(model)), model_(model) {
  for (std::size_t i = 0; i < readables_.size(); ++i) {
    const Readable& output = readables_[i];
    if (bytes_of(output) == sizeof(float)) continue;
    const bool is_map = output.spacing > 0;
    throw Mistake(
        file.description.outputs[i].line,
        fmt::format("this must come to one number, but it still has {}; reduce it, as with "
                    "mean(..., over={})",
                    is_map ? "y and x" : "an axis", is_map ? "space" : output.channels.front().name));
  }
  Program read;
  if (variables_.contains("input")) read.emplace_back(op::Copy{.in = model.input(), .out = input()});
  read_ = workspace.add(read + programs_[Stage::kFrame]);
  for (const Readable& output : model.readables()) {
    const auto variable = variables_.find(output.name);
    if (variable == variables_.end() || variable->second.origin != Variable::Origin::kUse) continue;
    needed_.push_back(
        {.output = &output, .copy = workspace.add(copy_given(output, fields_.at(output.name), workspace))});
  }
}

bool Readout::step(const FrameView& /*unused*/) {
  // The model's outputs share their memory, so each is copied before the next is computed.
  for (const Needed& needed : needed_) {
    model_.prepare(*needed.output);
    workspace_.run(needed.copy);
  }
  take_frame({}, read_);
  return true;
}

}  // namespace bipole::compiler
