#include "models/simulation.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "models/looking.h"
#include "runtime/grey_range.h"
#include "runtime/host_limits.h"
#include "runtime/limits.h"
#include "runtime/memory_plan.h"

namespace bipole {
namespace {

std::string title_of(const Config& config) { return fmt::format("{} ({})", config.model, config.preset); }

}  // namespace

Simulation::Simulation(Config config, const Shape& input, std::unique_ptr<Backend> backend,
                       std::size_t max_memory, const HostNeed& host_need)
    : config_(std::move(config)),
      kind_(kind_of(config_)),
      input_(input.with_features(io::planes_of(inputs_of(config_)))),
      backend_(std::move(backend)),
      max_memory_(max_memory) {
  check_frame_size(title_of(config_), input.width, input.height);
  if (input.trials < 1 || input.trials > kLargestBatch)
    throw InputError(fmt::format("`batch` must be from 1 to {}, not {}", kLargestBatch, input.trials));
  plan_with_fallback(backend_, [&] { wired_ = wire(config_.parameters, input_, host_need); });
  reset();
}

Simulation::Wired Simulation::wire(const Parameters& parameters, const Input& input,
                                   const HostNeed& host_need) {
  const Preset& preset = kind_->preset(config_.preset);
  Wired wired;
  Workspace plan(*backend_, Workspace::Mode::kPlan, max_memory_);
  const std::unique_ptr<Network> planned = preset.wire(parameters, input, plan);
  plan.commit();
  wired.outputs.assign(planned->readables().begin(), planned->readables().end());
  const std::size_t host = plan.host_bytes() + (host_need ? host_need(wired.outputs) : 0);
  wired.memory = plan.bytes() + host;
  require_memory(
      fmt::format("{} at {}x{}", title_of(config_), input_.width, input_.height), plan.bytes(), host,
      max_memory_ == 0 ? 0 : std::max<std::size_t>(1, max_memory_ - wired_.memory), *backend_,
      fmt::format("lower {}{}, or save fewer areas", input_.trials > 1 ? "`batch`" : "`scale`",
                  kind_->presets.size() > 1 && preset.name != "fast" ? ", try another `preset`" : ""));
  wired.workspace = std::make_unique<Workspace>(*backend_, Workspace::Mode::kAllocate);
  wired.network = preset.wire(parameters, input, *wired.workspace);
  wired.workspace->commit();
  release_freed_memory();
  return wired;
}

bool Simulation::rewire(const Parameters& parameters, const TrialValues& own, const compiler::Varied& varied,
                        std::span<const float> map, bool has_more_outputs) {
  Input input(input_, !map.empty());
  input.varied = varied;
  Wired next = wire(parameters, input, nullptr);
  for (const std::string& key : varied.unequal) {
    if (own.contains(key) && !next.network->varies(key))
      throw InputError(fmt::format(
          "'{}' sets a size, a width, a kernel or a choice, so the trials of a batch cannot differ in it",
          key));
  }
  if (!next.network->accepts(parameters, own))
    throw InputError(
        "these values cannot share a batch: they must make the same choices, lists must have one length, and "
        "no constant may be a NaN");
  next.network->set(parameters, own);
  if (has_more_outputs) next.network->reset();
  const bool is_whole = next.network->take_over(network(), has_more_outputs);
  next.network->number_trials(first_trial_);
  if (expected_frames_) next.network->expect_frames(*expected_frames_);
  if (!map.empty()) next.network->attend(map.data());
  backend_->wait();
  std::swap(wired_, next);
  varied_ = varied;
  return is_whole;
}

void Simulation::keep(const std::string& name) {
  if (compiler::defined(outputs(), name) != nullptr) return;
  require_readable(kind_->preset(config_.preset), name);
  const std::shared_ptr<const ModelKind> earlier = std::exchange(kind_, with_outputs(kind_, {name}));
  try {
    if (rewire(parameters(), own_values_, varied_, attention_, true) || !has_begun_) return;
  } catch (...) {
    kind_ = earlier;
    throw;
  }
  if (!log_.is_whole()) return static_cast<void>(late_names_.insert(name));
  const FrameLog log = log_;
  reset();
  for (const FrameLog::Entry& entry : log.entries()) {
    if (show(entry.view())) iterate(static_cast<int>(entry.loops));
  }
}

void Simulation::forget_late_names(const std::vector<const compiler::Script*>& that_ran) {
  for (const compiler::Script* script : that_ran) {
    for (const compiler::Statement& statement : script->statements) late_names_.erase(statement.target);
  }
}

void Simulation::change(const Parameters& parameters, const TrialValues& own) {
  compiler::Varied varied = varied_;
  for (const auto& [key, values] : own) {
    if (std::ssize(values) != input_.trials)
      throw InputError(
          fmt::format("'{}' has {} values for a batch of {}", key, values.size(), input_.trials));
    varied.keys.insert(key);
    if (std::ranges::count(values, values.front()) < std::ssize(values)) varied.unequal.insert(key);
  }
  if (network().accepts(parameters, own)) {
    network().set(parameters, own);
  } else {
    for (auto present = config_.parameters.entries().begin();
         const Parameters::Entry& entry : parameters.entries()) {
      if (entry.value != (present++)->value) varied.keys.insert(entry.key);
      if (!own.contains(entry.key)) varied.unequal.erase(entry.key);
    }
    rewire(parameters, own, varied, attention_);
  }
  if (has_begun_) log_.give_up();
  config_.parameters = parameters;
  own_values_ = own;
}

void Simulation::attend(std::span<const float> map) {
  if (input_.trials > 1 && std::ssize(map) == std::int64_t{input_.width} * input_.height) {
    std::vector<float> maps;
    for (int trial = 0; trial < input_.trials; ++trial) maps.insert(maps.end(), map.begin(), map.end());
    return attend(maps);
  }
  if (!map.empty()) require_size("an attention map", map, 1);
  check_grey_range("the attention map", map, input_.width);
  if (map.empty() != attention_.empty()) {
    rewire(parameters(), own_values_, varied_, map);
  } else if (!map.empty()) {
    network().attend(map.data());
  }
  if (has_begun_) log_.give_up();
  attention_.assign(map.begin(), map.end());
}

void Simulation::require_size(const char* what, std::span<const float> values, int colours) const {
  if (std::ssize(values) == input_.with_features(colours).cells()) return;
  throw InputError(fmt::format("{} of {} values does not fit a model made for {}x{}{}{}", what, values.size(),
                               input_.width, input_.height,
                               colours == 1                           ? ""
                               : kind_->colour && colours == kColours ? " in three colours"
                                                                      : fmt::format(" in {} planes", colours),
                               input_.trials > 1 ? fmt::format(", in a batch of {}", input_.trials) : ""));
}

bool Simulation::step(std::span<const float> frame) {
  require_size("a frame", frame, input_.features);
  return show(frame.data());
}

bool Simulation::show(const FrameView& frame) {
  const bool ready = network().step(frame);
  has_begun_ = true;
  if (ready) ++loops_;
  expected_frames_ ? log_.give_up() : log_.add(frame, input_.cells());
  if (ready && !late_names_.empty()) {
    const compiler::Description& description = kind_->preset(config_.preset).file->description;
    forget_late_names({&description.frame, &description.sense, &description.loop});
  }
  return ready;
}

void Simulation::iterate(int loops) {
  if (loops < 0) throw InputError("the number of loops cannot be negative");
  require_result();
  network().iterate(loops);
  loops_ += loops;
  log_.add_loops(loops);
  if (loops > 0 && !late_names_.empty())
    forget_late_names({&kind_->preset(config_.preset).file->description.loop});
}

void Simulation::reset() {
  network().reset();
  loops_ = checked_loops_ = 0;
  has_begun_ = false;
  log_ = {};
  late_names_.clear();
}

void Simulation::begin_next_trials() {
  const int next = first_trial_ + input_.trials;
  if (has_begun_) number_trials(next > kMostTrials - input_.trials ? 0 : next);
  reset();
}

void Simulation::expect_frames(int count) {
  network().expect_frames(count);
  expected_frames_ = count;
}

void Simulation::number_trials(int first) {
  if (first < 0 || first > kMostTrials - input_.trials)
    throw InputError(fmt::format("trials are numbered from 0 to {}, so the batch cannot start at {}",
                                 kMostTrials - 1, first));
  network().number_trials(first);
  first_trial_ = first;
}

Network::State Simulation::state() {
  Network::State state = network().state();
  state.counters.insert(state.counters.end(), {&loops_, &checked_loops_});
  return state;
}

Simulation::Snapshot Simulation::snapshot() {
  const Network::State now = state();
  Snapshot taken{.values = {}, .attention = {}, .counters = {first_trial_, has_begun_ ? 1 : 0}};
  for (const std::int64_t* counter : now.counters) taken.counters.push_back(*counter);
  std::vector<float>& values = taken.values.values;
  for (const Field& field : now.fields) {
    values.resize(values.size() + field.cells());
    backend_->download(field, &values[values.size() - field.cells()]);
  }
  if (values.size() > INT32_MAX) throw InputError("the model's state is too large to be copied");
  taken.values.shape = {static_cast<int>(values.size())};
  taken.attention.values = attention_;
  taken.attention.shape = {static_cast<int>(attention_.size())};
  return taken;
}

void Simulation::restore(const Snapshot& snapshot) {
  attend(snapshot.attention.values);
  const Network::State now = state();
  std::int64_t cells = 0;
  for (const Field& field : now.fields) cells += field.cells();
  if (cells != std::ssize(snapshot.values.values) || now.counters.size() + 2 != snapshot.counters.size())
    throw InputError("the stored state does not fit this model");
  const float* values = snapshot.values.values.data();
  for (const Field& field : now.fields)
    backend_->upload(field, std::exchange(values, values + field.cells()));
  auto counter = snapshot.counters.begin();
  number_trials(static_cast<int>(*counter++));
  has_begun_ = *counter++ != 0;
  for (std::int64_t* own : now.counters) *own = *counter++;
  if (has_begun_) log_.give_up();
  network().set(parameters(), own_values_);  // what was computed from the state is out of date
  backend_->wait();
}

void Simulation::require_result() const {
  if (loops_ == 0) throw InputError("the model has no result yet; show it more frames");
}

Future<> Simulation::check_later(Scrutiny scrutiny) {
  if (checked_loops_ == loops_) return [] {};
  Future<> answer = [this, future = network().check(scrutiny), loop = loops_, sound = checked_loops_] {
    const std::optional<Divergence> seen = future();
    if (!seen) return;
    checked_loops_ = sound;
    // The model may have gone on since, so it is looked at again.
    const std::optional<Divergence> found = network().divergence();
    if (!found) throw std::runtime_error(seen->message(fmt::format("by step {}", loop)));
    const bool is_exact = found->step || loops_ - sound == 1;
    throw std::runtime_error(
        found->message(fmt::format("{} step {}", is_exact ? "at" : "by", found->step.value_or(loops_))));
  };
  checked_loops_ = loops_;
  if (backend_->gpu() >= 0) return answer;
  answer();
  return [] {};
}

Future<> Simulation::compute(const Readable& output) {
  network().prepare(output);
  return [this, future = output.finite_check.check(), loop = loops_] {
    if (const std::optional<std::string> name = future())
      throw std::runtime_error(network().fault_in(*name).message(fmt::format("after step {}", loop)));
  };
}

const Readable& Simulation::prepare(const std::string& name) {
  keep(name);
  if (late_names_.contains(name)) {
    throw InputError(
        fmt::format("'{}' is no output, and was not kept. It is from now on, so read it once its equation "
                    "has run again, or "
                    "name it in `save` from the start",
                    name));
  }
  const Readable& output = network().readable(name);
  require_result();
  check();
  compute(output)();
  return output;
}

std::vector<int> Simulation::shape_of(const Output& output) const {
  std::vector<int> shape = output.shape;
  if (input_.trials > 1) shape.insert(shape.begin(), input_.trials);
  return shape;
}

void Simulation::read(const std::string& name, Array& into) {
  const Readable& output = prepare(name);
  into.resize(shape_of(output));
  backend_->download(output.field, into.values.data());
}

Future<> Simulation::fetch(const std::string& name, Array& into, int step) {
  const Readable& output = network().readable(name);
  require_result();
  const bool in_pairs = is_flow(output);
  const Thinning thinning{.step = step, .group = in_pairs ? 2 : 1, .is_rough = in_pairs && step > 1};
  std::vector<int> shape = shape_of(output);
  if (step > 1) {
    const auto rows = shape.end() - (in_pairs ? 3 : 2);
    for (const auto axis : {rows, rows + 1}) *axis = divide_up(*axis, step);
  }
  into.resize(shape);
  const Future<> check = compute(output);
  return [check, values = backend_->fetch(output.field, into.values.data(), thinning)] {
    check();
    values();
  };
}

}  // namespace bipole
