#include "models/network.h"

#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"
#include "runtime/names.h"

namespace bipole {

std::string Divergence::message(const std::string& when) const {
  return fmt::format("{} {}; {}", fault.empty() ? "area " + area + " diverged" : "'" + area + "' " + fault,
                     when, advice.empty() ? "lower its gains or its time step" : advice);
}

const Readable& Network::readable(const std::string& name) const {
  return find_named("output", name, readables_);
}

void Network::prepare(const Readable& output) {
  if (output.prepare) workspace_.run(*output.prepare);
}

void Network::take_over(Network& earlier) {
  const auto same_shape = [](const Field& a, const Field& b) {
    return a.width == b.width && a.height == b.height && a.features == b.features;
  };
  const State ours = state(), theirs = earlier.state();
  const std::vector<Field> targets = ours.all_fields(), sources = theirs.all_fields();
  if (!std::ranges::equal(targets, sources, same_shape))
    throw InputError("this change alters the size of the model's state; make a new model with it");
  Program copies;
  for (std::size_t i = 0; i < targets.size(); ++i) {
    if (targets[i].present()) copies.emplace_back(op::Copy{.in = sources[i], .out = targets[i]});
  }
  Backend& backend = workspace_.backend();
  const Buffer work = backend.allocate(backend.work_bytes(copies) + 1);
  const Executable copy = backend.compile(copies, work.get());
  copy(1);
  backend.wait();
  for (std::size_t i = 0; i < ours.counters.size(); ++i) *ours.counters[i] = *theirs.counters[i];
}

void Network::attend(const float* map) {
  workspace_.backend().upload(attention_map_, map);
  workspace_.run(place_attention_);
}

void Network::add_output(const std::string& name, const Field& field, std::vector<std::string> axes,
                         std::vector<int> lengths, double spacing, std::optional<Routine> prepare) {
  std::vector<Axis> channels;
  for (std::size_t i = 0; i < axes.size(); ++i) {
    Axis axis{.name = axes[i], .values = {}, .period = usual_period(axes[i])};
    for (int index = 0; index < lengths[i]; ++index)
      axis.values.push_back(axis.period > 0 ? index * axis.period / lengths[i] : index);
    channels.push_back(axis);
  }
  axes.insert(axes.end(), {"y", "x"});
  lengths.insert(lengths.end(), {field.height, field.width});
  Readable readable{{.name = name,
                     .axes = std::move(axes),
                     .shape = std::move(lengths),
                     .spacing = spacing,
                     .origin = {(spacing - 1) / 2, (spacing - 1) / 2}},
                    field,
                    prepare};
  if (prepare) readable.finite_check = FiniteCheck({{.name = name, .field = field}}, workspace_);
  readable.channels = std::move(channels);
  readables_.push_back(std::move(readable));
}

const Field& Network::trial_numbers(int trials) {
  if (!trial_numbers_.present()) {
    trial_numbers_ = workspace_.constant({1, 1, 1, trials}, [](int, std::span<float> numbers) {
      std::iota(numbers.begin(), numbers.end(), 0.0F);
    });
  }
  return trial_numbers_;
}

void Network::number_trials(int first) {
  std::vector<float> numbers(trial_numbers_.trials);
  std::iota(numbers.begin(), numbers.end(), static_cast<float>(first));
  workspace_.backend().upload(trial_numbers_, numbers.data());
}

Network::Verdict Network::look(Scrutiny /*scrutiny*/) {
  return [verdict = probes_.look()]() -> std::optional<Divergence> {
    const std::optional<std::string> probe = verdict();
    return probe ? std::optional(Divergence{.area = *probe}) : std::nullopt;
  };
}

std::optional<Divergence> Network::divergence() {
  const std::optional<Divergence> seen = look(Scrutiny::kForResult)();
  return seen ? std::optional(origin_of(*seen)) : std::nullopt;
}

}  // namespace bipole
