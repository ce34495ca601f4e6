// From the text of a model file to its schedules. Any text must give them or an InputError.
#include <cstdint>

#include "bipole/error.h"
#include "passes/compile.h"

namespace {

using namespace bipole;

void compile(const std::string& text) {
  const compiler::Description description = compiler::read_description(text, "absent");
  std::vector<Parameters::Entry> entries{{"dt", 1.0, "", 0, 1}, {"scale", 1.0, "", 0, 1}};
  for (const compiler::ParameterDefinition& parameter : description.parameters)
    entries.push_back(parameter.entry);
  compiler::Setup setup{
      .shown = Shape{.width = 20, .height = 12}, .frames_needed = description.frames, .is_dry_run = true};
  for (const Parameters::Entry& entry : entries) setup.shown.varied.keys.insert(entry.key);
  compiler::to_text(compiler::compile(description, Parameters(entries), setup));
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
