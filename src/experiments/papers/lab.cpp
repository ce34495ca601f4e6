#include "experiments/papers/lab.h"

#include "bipole/error.h"
#include "experiments/stimuli/random.h"
#include "io/media/encoders.h"

namespace bipole::papers {

std::unique_ptr<Backend> Lab::backend() const { return make_backend(settings.resources); }

std::unique_ptr<Simulation> Lab::wire(const Changes& changes, const Shape& input) const {
  check_stop();
  Config changed = config;
  changed.parameters = with(config.parameters, changes);
  return std::make_unique<Simulation>(changed, input, backend(), settings.resources.max_memory);
}

void Lab::play(Simulation& simulation, const stimuli::Stimulus& stimulus) const {
  check_stop();
  simulation.reset();
  for (int t = 0; t < stimulus.frames; ++t) simulation.step(stimulus.frame(t).values);
}

void Lab::check_stop() const {
  if (listener_.stop_requested())
    throw Interrupted("interrupted in " + config.model + "; the same command resumes");
}

Changes preset_changes(const std::string& model, const std::string& preset) {
  const std::shared_ptr<const ModelKind> kind = find_model(model);
  const Parameters paper = kind->preset("paper").parameters();
  const Parameters other = kind->preset(preset).parameters();
  Changes changes;
  for (std::size_t i = 0; i < other.entries().size(); ++i) {
    const Parameters::Entry& entry = other.entries()[i];
    if (entry.value != paper.entries()[i].value) changes.emplace_back(entry.key, entry.value);
  }
  return changes;
}

Array read(Simulation& simulation, const std::string& name) {
  Array array;
  simulation.read(name, array);
  return array;
}

stimuli::Stimulus Lab::stimulus(const std::string& kind, Changes changes, int variant) const {
  const Parameters& offered = stimuli::find_kind(kind).parameters;
  if (offered.has("seed")) changes.emplace_back("seed", seed(variant));
  for (const auto& change : repetition_.displays) {
    if (offered.has(change.first)) changes.push_back(change);
  }
  return stimuli::make(kind, changes);
}

int Lab::seed(int variant) const {
  return Random(settings.seed, repetition_.index, variant).below(INT32_MAX);
}

void Lab::add(const std::string& name, const Values& values) {
  for (const double value : values) add(name, value);
}

void Lab::show(const std::string& row, const std::string& title,
               const std::function<io::Picture()>& picture) {
  constexpr int kCoarseBelow = 100;
  if (!draws()) return;
  const io::Picture drawn = picture();
  measures.panels.push_back(
      {.row = row, .title = title, .png = io::png_in_base64(drawn), .is_coarse = drawn.width < kCoarseBelow});
}

Changes operator+(Changes first, const Changes& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace bipole::papers
