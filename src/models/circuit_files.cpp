// From a circuit to a model and a file, and back.
#include "bipole/model.h"
#include "io/files.h"
#include "language/draft.h"
#include "language/limits.h"
#include "language/mistake.h"
#include "models/network.h"

namespace bipole {
namespace {

std::shared_ptr<const ModelKind> kind_from(const compiler::Description& description) {
  return compiler::model_from("circuit", description, compiler::write_description(description));
}

/// The name that an output stands for, alone or with the axis F1; empty if it is anything else.
std::string name_behind(const compiler::Script& output) {
  const compiler::Expression& whole = output.statements.front().value;
  const compiler::Expression& first = whole.arguments.empty() ? whole : whole.arguments.front();
  const bool is_plain = std::ranges::count(std::array{first.word, "stack(" + first.word + ", over=F1)",
                                                      first.word + " + 0 * F1"},
                                           output.text) > 0;
  return first.kind == compiler::Expression::Kind::kName && is_plain ? first.word : "";
}

}  // namespace

Config::Config(const Circuit& circuit)
    : Config(kind_from(circuit.draft_->finished(circuit.parameters())), "") {}

void Circuit::save(const std::filesystem::path& path) const {
  const std::string text = kind_of(Config(*this))->presets.front().file->text;
  compiler::in_file(path.string(), [&] {
    if (std::ssize(text) > compiler::kMostBytes)
      throw InputError("the circuit's kernels are too large for a model file");
    compiler::read_description(text, {});
  });
  io::write_file(path, text);
}

Circuit Circuit::load(const std::filesystem::path& path) {
  const std::shared_ptr<const ModelKind> kind = compiler::load_model(path);
  const compiler::Description description = kind->presets.front().file->description;
  Circuit circuit;
  Draft& draft = circuit.edit() = compiler::in_file(path.string(), [&] { return Draft(description); });
  std::vector<Parameters::Entry> entries;
  for (const compiler::ParameterDefinition& parameter : description.parameters)
    entries.push_back(parameter.entry);
  circuit.parameters_ = Parameters(entries);

  const std::unique_ptr<Backend> backend = make_cpu_backend(1);
  Workspace plan(*backend, Workspace::Mode::kPlan);
  const Preset& preset = kind->presets.front();
  const std::unique_ptr<Network> network =
      preset.wire(preset.parameters(), Shape{.width = 1, .height = 1}, plan);
  for (const compiler::OutputDefinition& output : description.outputs) {
    const Readable& readable = network->readable(output.name);
    const std::string name = name_behind(output.value);
    const int features = readable.field.features;
    const bool fits =
        readable.channels.empty() ||
        (readable.channels.size() == 1 && readable.channels[0].name == "F" + std::to_string(features));
    if (name.empty() || !fits) continue;
    const Draft::Pointer layer =
        std::make_shared<const Node>(Node{.features = features, .spacing = readable.spacing});
    draft.names[layer] = name;
    draft.outputs[output.name] = layer;
    if (name == std::string(kAreaPrefix) + output.name)
      draft.areas.push_back({.name = output.name, .feedback = "", .features = features});
  }
  return circuit;
}

}  // namespace bipole
