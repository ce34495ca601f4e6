#include "bipole/model.h"

#include "models/simulation.h"
#include "runtime/grey_range.h"

namespace bipole {

struct Model::State {
  Simulation simulation;
  bool is_batch = false;
  bool has_signed_input = std::ranges::any_of(simulation.inputs(), &io::NamedInput::is_signed);
};

Model::Model(const Config& config, int height, int width, const Resources& resources)
    : state_(new State{{config, {width, height}, make_backend(resources), resources.max_memory}}) {}
Model::Model(const Config& config, int height, int width, const Resources& resources, int batch)
    : state_(new State{{config, {width, height, 1, batch}, make_backend(resources), resources.max_memory},
                       true}) {}
Model::Model(const Circuit& circuit, int height, int width, const Resources& resources)
    : Model(Config(circuit), height, width, resources) {}
Model::Model(Model&&) noexcept = default;
Model& Model::operator=(Model&&) noexcept = default;
Model::~Model() = default;

bool Model::step(std::span<const float> frame) {
  Simulation& simulation = state_->simulation;
  if (!state_->has_signed_input) check_grey_range("the frame", frame, simulation.input().width);
  return simulation.step(frame);
}
void Model::iterate(int loops) { state_->simulation.iterate(loops); }
void Model::reset() { state_->simulation.begin_next_trials(); }
void Model::reset(int first_trial) {
  state_->simulation.number_trials(first_trial);
  state_->simulation.reset();
}
void Model::wait() { state_->simulation.backend().wait(); }

const Parameters& Model::parameters() const { return state_->simulation.parameters(); }
void Model::set(const std::string& key, const Parameters::Value& value) {
  TrialValues own = state_->simulation.own_values();
  own.erase(key);
  state_->simulation.change(with(parameters(), {{key, value}}), own);
}

void Model::set_each(const std::string& key, const std::vector<Parameters::Value>& values) {
  Parameters common = parameters();
  TrialValues own = state_->simulation.own_values();
  set_for_trials(key, values, common, own);
  state_->simulation.change(common, own);
}
void Model::set(const Parameters& changes) {
  Parameters changed = parameters();
  TrialValues own = state_->simulation.own_values();
  for (const Parameters::Entry& entry : changes.entries()) {
    changed.set(entry.key, entry.value);
    own.erase(entry.key);
  }
  state_->simulation.change(changed, own);
}
void Model::attend(std::span<const float> map) { state_->simulation.attend(map); }

const std::vector<Output>& Model::outputs() const { return state_->simulation.outputs(); }
void Model::read(const std::string& name, Array& into) {
  state_->simulation.read(name, into);
  if (state_->is_batch && state_->simulation.input().trials == 1) into.shape.insert(into.shape.begin(), 1);
}
Array Model::read(const std::string& name) {
  Array array;
  read(name, array);
  return array;
}

std::string Model::backend() const { return state_->simulation.backend().name(); }
std::string Model::device() const { return state_->simulation.backend().device(); }
std::uint64_t Model::memory() const { return state_->simulation.memory(); }

}  // namespace bipole
