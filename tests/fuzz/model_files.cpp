// From the text of a model file to its schedules. Any text must give them or an InputError.
#include <cstdint>

#include "bipole/error.h"
#include "models/files/compiler.h"
#include "models/files/invariants.h"
#include "models/files/schedule.h"

namespace {

using namespace bipole;

void compile(const std::string& text) {
  const files::Description description = files::read_description(text, "absent");
  std::vector<Parameters::Entry> entries{{"dt", 1.0, "", 0, 1}, {"scale", 1.0, "", 0, 1}};
  for (const files::ParameterDefinition& parameter : description.parameters)
    entries.push_back(parameter.entry);
  const files::Setup setup{.image = Shape{.width = 20, .height = 12}, .is_sketch = true};
  files::Graph graph = files::compile(description, Parameters(entries), setup);
  files::hoist_invariants(graph);
  for (const auto& [stage, block] : graph.blocks) files::make_schedule(graph, block);
  for (const files::Assignment& output : graph.outputs)
    files::make_schedule(graph, {{.variable = "", .node = output.node}});
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    compile(std::string(reinterpret_cast<const char*>(data), size));
  } catch (const bipole::InputError&) {
    return 0;
  }
  return 0;
}
