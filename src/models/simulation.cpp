#include "models/simulation.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/host_memory.h"
#include "engine/limits.h"
#include "engine/names.h"

namespace bipole {
namespace {

std::runtime_error diverged(const std::string& area, const std::string& when) {
  return std::runtime_error(fmt::format("area {} diverged {}; lower its gains or its time step", area, when));
}

void require_memory(const Config& config, const Shape& input, std::size_t needed, std::size_t limit,
                    const std::string& limit_name) {
  if (needed <= limit) return;
  const bool lighter = find_model(config.model).presets.size() > 1 && config.preset != "fast";
  throw InputError(
      fmt::format("{} ({}) needs {} of memory at {}x{}, but {} is {}; lower {}{}, or save fewer areas",
                  config.model, config.preset, format_bytes(static_cast<double>(needed)), input.width,
                  input.height, limit_name, format_bytes(static_cast<double>(limit)),
                  input.trials > 1 ? "--batch" : "--scale", lighter ? ", try another --preset" : ""));
}

}  // namespace

Simulation::Simulation(const Config& config, const Shape& input, std::unique_ptr<Backend> backend,
                       std::size_t max_memory, const HostNeed& host_need)
    : input_(input), backend_(std::move(backend)), workspace_(*backend_, Workspace::Mode::kAllocate) {
  check_frame_size(config.model, input.width, input.height);
  const Preset& preset = find_preset(config.model, config.preset);
  Workspace plan(*backend_, Workspace::Mode::kPlan);
  const std::unique_ptr<Network> planned = preset.wire(config.parameters, input, plan);
  plan.commit();
  for (const Readable& readable : planned->readables()) outputs_.push_back(readable.output);

  const std::size_t host = host_need ? host_need(outputs_) : 0;
  const bool on_host = backend_->name() == "cpu";
  memory_ = plan.bytes() + host;
  if (max_memory > 0) require_memory(config, input, memory_, max_memory, "--max-memory");
  require_memory(config, input, on_host ? memory_ : host, available_host_memory(),
                 "this machine's free memory");
  if (!on_host)
    require_memory(config, input, plan.bytes(), backend_->available_memory(), "the GPU's free memory");

  network_ = preset.wire(config.parameters, input, workspace_);
  workspace_.commit();
  reset();
}

bool Simulation::step(std::span<const float> frame) {
  if (std::ssize(frame) != input_.cells()) {
    throw InputError(fmt::format("a frame of {} values does not fit a model made for {}x{}", frame.size(),
                                 input_.width, input_.height));
  }
  const bool ready = network_->step(frame.data());
  if (ready) ++loops_;
  return ready;
}

void Simulation::iterate(int loops) {
  if (loops < 0) throw InputError("the number of loops cannot be negative");
  require_result();
  network_->iterate(loops);
  loops_ += loops;
}

void Simulation::reset() {
  network_->reset();
  loops_ = checked_loops_ = 0;
}

void Simulation::require_result() const {
  if (loops_ == 0) throw InputError("the model has no result yet; show it more frames");
}

void Simulation::check() {
  if (checked_loops_ == loops_) return;
  if (const auto found = network_->divergence()) {
    throw diverged(found->area,
                   fmt::format("{} step {}", found->step || loops_ - checked_loops_ == 1 ? "at" : "by",
                               found->step.value_or(loops_)));
  }
  checked_loops_ = loops_;
}

void Simulation::read(const std::string& name, Array& into) {
  const Readable& readable = network_->readable(name);
  require_result();
  check();
  if (readable.prepare) workspace_.run(*readable.prepare);
  std::vector<int> shape = readable.output.shape;
  if (input_.trials > 1) shape.insert(shape.begin(), input_.trials);
  into.resize(shape);
  if (readable.prepare && name != "flow" && !std::isfinite(backend_->summarize(readable.field).sum)) {
    throw diverged(name, fmt::format("after step {}", loops_));
  }
  backend_->download(readable.field, into.values.data());
}

}  // namespace bipole
