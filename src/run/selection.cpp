#include "run/selection.h"

#include "engine/names.h"

namespace bipole::run {

Selection::Selection(const std::vector<std::string>& asked, const ModelKind& kind,
                     const std::vector<Output>& outputs, bool is_short)
    : has_preview(asked.empty() || std::ranges::count(asked, "preview") > 0) {
  std::vector<std::string> choices{"preview", "none"};
  for (const Output& output : outputs) choices.push_back(output.name);
  for (const std::string& name : asked.empty() && is_short ? kind.results : asked) {
    require_one_of("`save` name", name, choices);
    if (name != "preview" && name != "none" && to_read.insert(name).second)
      saved.push_back(find_named("output", name, outputs));
  }
  if (has_preview) to_read.insert(kind.preview.outputs.begin(), kind.preview.outputs.end());
  for (const Output& output : outputs) {
    if (to_read.contains(output.name)) bytes += bytes_of(output);
  }
  constexpr std::size_t kLargeResult = 256 << 20;
  buffers = bytes > kLargeResult ? 1 : 2;
}

}  // namespace bipole::run
