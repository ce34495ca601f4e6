#include "python/deferred_preview.h"

#include <algorithm>

#include "io/media/encoders.h"

namespace bipole::python {

DeferredPreview::DeferredPreview(Simulation& simulation, Array thumbnail)
    : kind_(simulation.kind()), step_ms_(simulation.clock().step_ms()), thumbnail_(std::move(thumbnail)) {
  for (const Readable& whole : simulation.network().readables()) {
    Readable& outline = readables_.emplace_back();
    static_cast<Output&>(outline) = whole;
    static_cast<Shape&>(outline.field) = whole.field;
    outline.channels = whole.channels;
  }
}

PreviewPlan DeferredPreview::plan_for(const std::vector<std::string>& saved) const {
  const auto is_saved = [&](const std::string& name) { return std::ranges::count(saved, name) > 0; };
  PreviewPlan plan = kind_.preview;
  if (!std::ranges::all_of(plan.outputs, is_saved))
    plan = {.style = PreviewPlan::Style::kByAxes, .outputs = saved};
  plan.outputs.resize(std::min(plan.outputs.size(), PreviewPlan::kMostOutputs));
  return plan;
}

std::vector<std::string> DeferredPreview::needs(const std::vector<std::string>& saved) const {
  return plan_for(saved).outputs;
}

std::string DeferredPreview::draw(std::int64_t index, std::map<std::string, Array> outputs) const {
  std::vector<std::string> saved;
  saved.reserve(outputs.size());
  for (const auto& [name, values] : outputs) saved.push_back(name);
  const run::Preview preview = run::make_preview(kind_, plan_for(saved), readables_, step_ms_);
  return io::png_in_base64(preview({.index = index, .thumbnail = thumbnail_, .outputs = std::move(outputs)}));
}

}  // namespace bipole::python
