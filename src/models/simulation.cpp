#include "models/simulation.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/grey_range.h"
#include "engine/host_memory.h"
#include "engine/limits.h"
#include "engine/memory_plan.h"

namespace bipole {
namespace {

std::runtime_error diverged(const std::string& area, const std::string& when) {
  return std::runtime_error(fmt::format("area {} diverged {}; lower its gains or its time step", area, when));
}

std::string title_of(const Config& config) { return fmt::format("{} ({})", config.model, config.preset); }

}  // namespace

Simulation::Simulation(Config config, const Shape& input, std::unique_ptr<Backend> backend,
                       std::size_t max_memory, const HostNeed& host_need)
    : config_(std::move(config)),
      kind_(kind_of(config_)),
      input_(input.with_features(kind_->colour ? kColours : 1)),
      backend_(std::move(backend)),
      max_memory_(max_memory) {
  check_frame_size(title_of(config_), input.width, input.height);
  wired_ = wire(config_.parameters, false, host_need);
  reset();
}

Simulation::Wired Simulation::wire(const Parameters& parameters, bool attention, const HostNeed& host_need) {
  const Preset& preset = kind_->preset(config_.preset);
  Wired wired;
  Workspace plan(*backend_, Workspace::Mode::kPlan);
  const std::unique_ptr<Network> planned = preset.wire(parameters, {input_, attention}, plan);
  plan.commit();
  wired.outputs.assign(planned->readables().begin(), planned->readables().end());
  const std::size_t host = host_need ? host_need(wired.outputs) : 0;
  wired.memory = plan.bytes() + host;
  require_memory(
      fmt::format("{} at {}x{}", title_of(config_), input_.width, input_.height), plan.bytes(), host,
      max_memory_ == 0 ? 0 : std::max<std::size_t>(1, max_memory_ - wired_.memory), *backend_,
      fmt::format("lower {}{}, or save fewer areas", input_.trials > 1 ? "`batch`" : "`scale`",
                  kind_->presets.size() > 1 && preset.name != "fast" ? ", try another `preset`" : ""));
  wired.workspace = std::make_unique<Workspace>(*backend_, Workspace::Mode::kAllocate);
  wired.network = preset.wire(parameters, {input_, attention}, *wired.workspace);
  wired.workspace->commit();
  release_freed_memory();
  return wired;
}

void Simulation::rewire(const Parameters& parameters, std::span<const float> map) {
  Wired next = wire(parameters, !map.empty(), nullptr);
  next.network->take_over(network());
  if (!map.empty()) next.network->attend(map.data());
  backend_->wait();
  std::swap(wired_, next);
}

void Simulation::change(const Parameters& parameters) {
  rewire(parameters, attention_);
  config_.parameters = parameters;
}

void Simulation::attend(std::span<const float> map) {
  if (!map.empty()) require_size("an attention map", map, 1);
  check_grey_range("the attention map", map, input_.width);
  if (map.empty() != attention_.empty()) {
    rewire(parameters(), map);
  } else if (!map.empty()) {
    network().attend(map.data());
  }
  attention_.assign(map.begin(), map.end());
}

void Simulation::require_size(const char* what, std::span<const float> values, int colours) const {
  if (std::ssize(values) == input_.with_features(colours).cells()) return;
  throw InputError(fmt::format("{} of {} values does not fit a model made for {}x{}{}", what, values.size(),
                               input_.width, input_.height, colours > 1 ? " in three colours" : ""));
}

bool Simulation::step(std::span<const float> frame) {
  require_size("a frame", frame, input_.features);
  const bool ready = network().step(frame.data());
  if (ready) ++loops_;
  return ready;
}

void Simulation::iterate(int loops) {
  if (loops < 0) throw InputError("the number of loops cannot be negative");
  require_result();
  network().iterate(loops);
  loops_ += loops;
}

void Simulation::reset() {
  network().reset();
  loops_ = checked_loops_ = 0;
}

Network::State Simulation::state() {
  Network::State state = network().state();
  std::erase_if(state.fields, [](const Field& field) { return !field.present(); });
  state.counters.insert(state.counters.end(), {&loops_, &checked_loops_});
  return state;
}

void Simulation::require_result() const {
  if (loops_ == 0) throw InputError("the model has no result yet; show it more frames");
}

void Simulation::check() {
  if (checked_loops_ == loops_) return;
  if (const auto found = network().divergence()) {
    throw diverged(found->area,
                   fmt::format("{} step {}", found->step || loops_ - checked_loops_ == 1 ? "at" : "by",
                               found->step.value_or(loops_)));
  }
  checked_loops_ = loops_;
}

const Readable& Simulation::prepare(const std::string& name) {
  const Readable& readable = network().readable(name);
  require_result();
  check();
  if (!readable.prepare) return readable;
  network().prepare(readable);
  if (readable.can_diverge && !std::isfinite(backend_->summarize(readable.field).sum))
    throw diverged(name, fmt::format("after step {}", loops_));
  return readable;
}

void Simulation::read(const std::string& name, Array& into) {
  const Readable& readable = prepare(name);
  std::vector<int> shape = readable.shape;
  if (input_.trials > 1) shape.insert(shape.begin(), input_.trials);
  into.resize(shape);
  backend_->download(readable.field, into.values.data());
}

}  // namespace bipole
