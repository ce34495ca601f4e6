#include "models/gradient.h"

#include <fmt/format.h>

#include "graph/builder.h"
#include "language/mistake.h"
#include "runtime/limits.h"
#include "runtime/memory_plan.h"
#include "runtime/player.h"

namespace bipole {

std::string parameter_for(const Parameters& parameters, const std::string& name) {
  std::vector<std::string> names;
  for (const Parameters::Entry& entry : parameters.entries()) {
    std::string own = entry.key;
    const std::size_t taps = own.rfind(compiler::kTapsPrefix);
    const bool is_a_kernel = taps != std::string::npos && (taps == 0 || own[taps - 1] == '.') &&
                             std::holds_alternative<Parameters::List>(entry.value);
    if (is_a_kernel) own.erase(taps, compiler::kTapsPrefix.size());
    if (names.emplace_back(own) != name) continue;
    if (!std::holds_alternative<double>(entry.value) &&
        !std::holds_alternative<Parameters::List>(entry.value))
      throw compiler::NoGradient(name, "it is a count, a size or a choice, and not a real number");
    if (name == "dt" || name.ends_with(".dt") || name == "image_ms" || name.starts_with("display.") ||
        entry.meaning.starts_with("Size that frames"))
      throw compiler::NoGradient(name, "it sets the model's steps or its grid");
    return entry.key;
  }
  throw InputError(compiler::unknown("parameter or kernel", name, names));
}

Differentiator::Differentiator(const Config& config, Task task, Backend& backend, std::size_t max_memory)
    : kind_(kind_of(config)),
      preset_(kind_->preset(config.preset)),
      parameters_(config.parameters),
      task_(std::move(task)),
      backend_(backend) {
  check_frame_size(kind_->name, task_.frame.width, task_.frame.height);
  task_.frame.features = io::planes_of(inputs_of(config));
  if (task_.frames < least_frames(*kind_))
    throw InputError(fmt::format("{} needs at least {} frames", kind_->name, least_frames(*kind_)));
  if (task_.free.empty()) throw InputError("`free` names nothing");
  for (const std::string& name : task_.free) {
    if (name != "input") parameter_for(parameters_, name);
    if (std::ranges::count(task_.free, name) > 1)
      throw InputError(fmt::format("`free` names '{}' twice", name));
  }
  plan_memory(max_memory);
  wired_ = wire(Workspace::Mode::kAllocate, 0);
}

void Differentiator::plan_memory(std::size_t max_memory) {
  const std::unique_ptr<Wired> plan = wire(Workspace::Mode::kPlan, max_memory);
  require_gradients(*plan->network);
  require_memory(
      fmt::format("the gradient of {} at {}x{}", kind_->name, task_.frame.width, task_.frame.height),
      plan->workspace.bytes(), plan->workspace.host_bytes(), max_memory, backend_,
      "take smaller frames, or fewer loops");
  memory_ = plan->workspace.bytes() + plan->workspace.host_bytes();
}

std::unique_ptr<Differentiator::Wired> Differentiator::wire(Workspace::Mode mode,
                                                            std::size_t max_memory) const {
  auto wired = std::make_unique<Wired>(backend_, mode, max_memory);
  Workspace& workspace = wired->workspace;
  Input input(task_.frame);
  input.free = {task_.free.begin(), task_.free.end()};
  for (const std::string& name : task_.free) {
    if (name != "input") input.varied.keys.insert(parameter_for(parameters_, name));
  }
  input.varied.unequal = input.varied.keys;
  input.differentiated = {task_.outputs.begin(), task_.outputs.end()};
  input.tape = &wired->tape;
  for (compiler::Given given : task_.givens) {
    Shape shape{given.places ? (*given.places)[0].cells : 1, given.places ? (*given.places)[1].cells : 1, 1,
                task_.frame.trials};
    for (const Axis& axis : given.axes) shape.features *= static_cast<int>(axis.values.size());
    given.field = wired->givens[given.name] = workspace.input(shape);
    input.givens.push_back(given);
  }
  Network& network = *(wired->network = preset_.wire(parameters_, input, workspace));
  const Routine new_frame = workspace.add({});
  wired->tape.describe(new_frame, workspace.add(network.finish_input_slope()),
                       {.state = {&network.input()}, .needed = {&network.input()}});
  wired->tape.record([&] {
    int shown = 0;
    const auto show = [&](bool is_new) {
      if (is_new) wired->frames_at[wired->tape.place()] = shown++;
      if (is_new) workspace.run(new_frame);
      return network.step({});
    };
    network.expect_frames(task_.frames);
    Player player(network.clock(), task_.frames,
                  {.has_next_frame = [&] { return shown < task_.frames; },
                   .show = show,
                   .iterate = [&](int loops) { network.iterate(loops); }});
    while (player.advance()) {
    }
    for (const std::string& name : task_.outputs) {
      if (network.readable(name).waits_for_decision)
        throw InputError("'" + name + "' comes from [decision], which has no gradient");
      network.prepare(network.readable(name));
    }
  });
  for (const std::int64_t* counter : network.state().counters) wired->counters.push_back(*counter);
  workspace.commit();
  return wired;
}

void Differentiator::require_gradients(const Network& network) const {
  const std::vector<Network::Gathered> gathered = network.gathered();
  for (const std::string& name : task_.free) {
    if (name == "input" ? network.has_input_slope()
                        : std::ranges::count(gathered, name, &Network::Gathered::key) > 0)
      continue;
    throw compiler::NoGradient(
        name, "the loss does not follow from it, or only through tests, sizes and whole numbers");
  }
}

bool Differentiator::set(const Parameters& parameters) {
  if (!wired_->network->accepts(parameters)) return false;
  wired_->network->set(parameters);
  parameters_ = parameters;
  return true;
}

void Differentiator::give(const std::string& name, std::span<const float> values) {
  backend_.upload(wired_->givens.at(name), values.data());
}

void Differentiator::number_trials(const std::vector<float>& numbers) {
  backend_.upload(wired_->network->trial_numbers(), numbers.data());
}

Tape::Visit Differentiator::uploader(const Frames& frames) {
  return [this, &frames](int place) {
    if (wired_->frames_at.contains(place))
      backend_.upload(wired_->network->input(), frames(wired_->frames_at.at(place)).data());
  };
}

void Differentiator::forward(const Frames& frames, bool is_kept) {
  Network& network = *wired_->network;
  network.reset();
  wired_->tape.run_forward(uploader(frames), is_kept);
  // The tape has run the blocks past the clocks, which the checks ask how far they are.
  for (auto value = wired_->counters.begin(); std::int64_t * counter : network.state().counters)
    *counter = *value++;
  if (const std::optional<Divergence> found = network.divergence())
    throw RunDiverged(found->message("in the run"));
}

std::vector<float> Differentiator::read(const std::string& output) {
  const Readable& own = wired_->network->readable(output);
  wired_->workspace.run(own.prepare);
  std::vector<float> values(own.field.cells());
  backend_.download(own.field, values.data());
  return values;
}

Gradients Differentiator::backward(const Frames& frames,
                                   const std::map<std::string, std::vector<float>>& slopes,
                                   const std::function<void(int, std::span<const float>)>& take_input) {
  const Network& network = *wired_->network;
  for (const auto& [output, slope] : slopes) {
    const Field& field = network.readable(output).slope;
    if (field.cells() != std::ssize(slope))
      throw InputError("the slope by '" + output + "' does not have its shape");
    backend_.upload(field, slope.data());
  }
  std::vector<float> values;
  wired_->tape.run_backward(uploader(frames), [&](int place) {
    if (!network.input_slope().present() || !wired_->frames_at.contains(place)) return;
    values.resize(network.input_slope().cells());
    backend_.download(network.input_slope(), values.data());
    take_input(wired_->frames_at.at(place), values);
  });
  Gradients gradients;
  // All are sent for before any is awaited, since a GPU takes longer over a wait than over so few numbers.
  const std::vector<Network::Gathered> gathered = network.gathered();
  std::vector<std::vector<float>> fetched(gathered.size());
  std::vector<Future<>> arrivals;
  for (std::size_t i = 0; i < gathered.size(); ++i) {
    fetched[i].resize(gathered[i].field.cells());
    arrivals.push_back(backend_.fetch(gathered[i].field, fetched[i].data()));
  }
  for (const Future<>& arrive : arrivals) arrive();
  for (auto numbers = fetched.begin(); const auto& [key, first, field] : gathered) {
    values = std::move(*numbers++);
    std::vector<std::vector<double>>& trials = gradients[key];
    if (trials.empty()) trials.assign(field.trials, std::vector<double>(numbers_of(key).size()));
    if (first + field.features > std::ssize(trials[0]))
      throw InputError("the kernel '" + key + "' has several sizes, so its taps cannot be free");
    for (int i = 0; i < std::ssize(values); ++i)
      trials[i / field.features][first + i % field.features] += values[i];
  }
  return gradients;
}

std::vector<double> Differentiator::numbers_of(const std::string& name) const {
  const Parameters::Value& value = value_of(parameters_, parameter_for(parameters_, name));
  if (std::holds_alternative<double>(value)) return {std::get<double>(value)};
  const auto& list = std::get<Parameters::List>(value);
  return list.empty() ? network().free_kernels().at(name).values : list;
}

std::vector<int> Differentiator::shape_of(const std::string& name) const {
  if (const auto kernels = network().free_kernels(); kernels.contains(name)) return kernels.at(name).shape;
  if (std::holds_alternative<double>(value_of(parameters_, name))) return {};
  return {static_cast<int>(numbers_of(name).size())};
}

}  // namespace bipole
