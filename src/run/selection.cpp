#include "run/selection.h"

#include <algorithm>

#include "bipole/error.h"
#include "models/model_file.h"
#include "runtime/names.h"
#include "runtime/threads.h"

namespace bipole::run {

bool Selection::wants_preview(const std::vector<std::string>& asked) {
  return asked.empty() || std::ranges::count(asked, "preview") > 0;
}

Selection::Selection(const std::vector<std::string>& asked, const ModelKind& kind,
                     const std::vector<Output>& outputs, Length length, bool is_on_gpu)
    : has_preview(wants_preview(asked)), preview(kind.preview) {
  if (length == Length::kOneImage) preview = {.style = PreviewPlan::Style::kByAxes, .outputs = kind.still};
  preview.outputs.resize(std::min(preview.outputs.size(), PreviewPlan::kMostOutputs));
  const auto is_listed = [&](const std::string& name) {
    return compiler::defined(kind.presets.front().file->description.outputs, name) != nullptr;
  };
  const bool saves_results = asked.empty() && (length != Length::kLong || preview.outputs.empty());
  for (const std::string& name : saves_results ? kind.results : asked) {
    if (name == "preview" || name == "none") continue;
    if (length == Length::kOneImage && std::ranges::count(kind.still, name) == 0 && is_listed(name)) {
      if (!asked.empty()) left_out.push_back(name);
    } else if (to_read.insert(name).second) {
      saved.push_back(find_named("output", name, outputs));
    }
  }
  // A table is small, however long the clip.
  for (const Output& output : outputs) {
    if (asked.empty() && length != Length::kOneImage && is_table(output) &&
        to_read.insert(output.name).second)
      saved.push_back(output);
  }
  if (!left_out.empty() && saved.empty() && !has_preview)
    throw InputError("`save`: one image gives no '" + left_out.front() + "'; that takes a clip");
  if (has_preview) to_read.insert(preview.outputs.begin(), preview.outputs.end());
  for (const Output& output : outputs) {
    if (to_read.contains(output.name)) bytes += bytes_of(output);
  }
  constexpr std::size_t kLargeResult = 256 << 20;
  buffers = bytes > kLargeResult ? 1 : 2;
  if (!is_on_gpu) return;
  // One is on its way from the GPU, one is drawn and one encoded, while the others are written.
  constexpr std::size_t kAllResults = std::size_t{512} << 20, kMostBuffers = 8;
  const std::size_t wanted = saved.empty() ? 5 : std::clamp<std::size_t>(default_threads(), 4, kMostBuffers);
  buffers =
      std::max(buffers, static_cast<int>(std::min(wanted, kAllResults / std::max<std::size_t>(bytes, 1))));
}

}  // namespace bipole::run
