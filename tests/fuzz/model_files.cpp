// From the text of a model file to its schedules. Any text must give them or an InputError.
#include <cstdint>

#include "bipole/error.h"
#include "passes/compile.h"
#include "passes/hoist.h"
#include "passes/schedule.h"

namespace {

using namespace bipole;

void compile(const std::string& text) {
  const compiler::Description description = compiler::read_description(text, "absent");
  std::vector<Parameters::Entry> entries{{"dt", 1.0, "", 0, 1}, {"scale", 1.0, "", 0, 1}};
  for (const compiler::ParameterDefinition& parameter : description.parameters)
    entries.push_back(parameter.entry);
  const compiler::Setup setup{.image = Shape{.width = 20, .height = 12}, .is_dry_run = true};
  compiler::Graph graph = compiler::compile(description, Parameters(entries), setup);
  compiler::hoist_invariants(graph);
  for (const auto& [stage, block] : graph.blocks) compiler::make_schedule(graph, block);
  for (const compiler::Assignment& output : graph.outputs)
    compiler::make_schedule(graph, {{.variable = "", .node = output.node}});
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
