#include <nanobind/stl/map.h>

#include "bipole/resources.h"
#include "models/loss.h"
#include "python/bindings.h"
#include "runtime/names.h"

namespace bipole::python {
namespace {

nb::object shaped(const std::vector<double>& numbers, const std::vector<int>& shape) {
  Array array;
  array.shape = shape;
  array.values.assign(numbers.begin(), numbers.end());
  return shape.empty() ? nb::cast(numbers[0]) : to_numpy(std::move(array));
}

nb::tuple loss_and_slopes(const Config& config, const nb::dict& inputs, io::ReadOptions reading,
                          const std::string& formula, const std::vector<std::string>& free,
                          const std::map<std::string, Dense>& targets, const Resources& resources) {
  const io::InputSources sources = describe_inputs(inputs);
  std::vector<std::string> warnings;
  reading.warn = [&](const std::string& text) { warnings.push_back(with_arguments(text)); };
  Example example;
  for (const auto& [name, target] : targets) example.targets[name] = from_numpy(target);
  std::unique_ptr<Backend> backend = make_backend(resources);
  std::optional<Loss> loss;
  const Listener listener = interruptible();
  const Loss::Value value = unlocked([&] {
    example.read(*io::open_inputs(inputs_of(config), sources, reading));
    plan_with_fallback(backend, [&] {
      loss.emplace(config, formula, free, *backend, resources.max_memory).stop_requested =
          listener.stop_requested;
      loss->prepare(example);
    });
    return loss->evaluate({&example}, {0}, true)[0];
  });
  const std::vector frames{static_cast<int>(example.frames.size()), io::planes_of(inputs_of(config)),
                           example.height, example.width};
  const nb::dict slopes;
  for (const std::string& name : loss->free())
    slopes[name.c_str()] =
        shaped(value.slopes.at(name), name == "input" ? frames : loss->prepare(example).shape_of(name));
  return nb::make_tuple(value.loss, slopes, warnings);
}

/// A model for clips of one shape, T × B × planes × H × W, whose outputs the caller makes a loss of.
class DifferentiableRun {
 public:
  DifferentiableRun(const Config& config, const std::vector<std::string>& free,
                    std::vector<std::string> outputs, const std::vector<int>& shape,
                    const Resources& resources)
      : backend_(make_backend(resources)), shape_(shape) {
    if (outputs.empty()) outputs = names_of(kind_of(config)->preset(config.preset).file->description.outputs);
    for (const std::string& name : outputs) require_readable(kind_of(config)->preset(config.preset), name);
    config_ = with_kind(config, with_outputs(kind_of(config), outputs));
    task_ = {.free = free,
             .outputs = outputs,
             .frame = {shape.at(4), shape.at(3), shape.at(2), shape.at(1)},
             .frames = shape[0]};
    max_memory_ = resources.max_memory;
    plan_with_fallback(backend_, [&] {
      model_ = std::make_unique<Differentiator>(*config_, task_, *backend_, max_memory_);
    });
  }

  nb::object numbers_of(const std::string& name) const {
    return shaped(model_->numbers_of(name), model_->shape_of(name));
  }
  bool is_flow(const std::string& name) const { return bipole::is_flow(model_->network().readable(name)); }
  std::size_t memory() const { return model_->memory(); }

  nb::dict forward(const Dense& frames, const std::map<std::string, std::vector<double>>& values,
                   int first_trial, bool is_kept) {
    Config config = *config_;
    for (const auto& [name, numbers] : values) {
      const std::string key = parameter_for(config.parameters, name);
      model_->shape_of(name).empty() ? config.parameters.set(key, numbers.at(0))
                                     : config.parameters.set(key, numbers);
    }
    std::vector<float> numbers(task_.frame.trials);
    for (float& number : numbers) number = static_cast<float>(first_trial++ % kMostTrials);
    unlocked([&] {
      if (!model_->set(config.parameters))
        model_ = std::make_unique<Differentiator>(config, task_, *backend_, max_memory_);
      model_->number_trials(numbers);
      model_->forward(frames_of(frames), is_kept);
    });
    nb::dict outputs;
    for (const std::string& name : task_.outputs) {
      Array array;
      array.shape = model_->network().readable(name).shape;
      array.values = model_->read(name);
      array.shape.insert(array.shape.begin(), task_.frame.trials);
      outputs[name.c_str()] = to_numpy(std::move(array));
    }
    return outputs;
  }

  /// The slope by flow has its two planes first.
  nb::dict backward(const Dense& frames, const std::map<std::string, Dense>& by_outputs) {
    std::map<std::string, std::vector<float>> slopes;
    for (const auto& [name, slope] : by_outputs) slopes[name] = from_numpy(slope).values;
    Array by_input;
    const Gradients gradients = unlocked([&] {
      return model_->backward(frames_of(frames), slopes, [&](int t, std::span<const float> slope) {
        if (by_input.values.empty()) by_input = Array(shape_);
        std::ranges::copy(slope, &by_input.values[t * slope.size()]);
      });
    });
    nb::dict result;
    if (!by_input.values.empty()) result["input"] = to_numpy(std::move(by_input));
    for (const auto& [name, trials] : gradients) {
      std::vector<double> sum(trials[0].size());
      for (const std::vector<double>& trial : trials)
        std::ranges::transform(sum, trial, sum.begin(), std::plus<>());
      result[name.c_str()] = shaped(sum, model_->shape_of(name));
    }
    return result;
  }

 private:
  Differentiator::Frames frames_of(const Dense& frames) const {
    const std::size_t cells = model_->network().input().cells();
    if (frames.size() != cells * task_.frames)
      throw InputError("the input must have " + std::to_string(io::planes_of(inputs_of(*config_))) +
                       " channels");
    return [&frames, cells](int t) { return std::span(frames.data() + t * cells, cells); };
  }

  std::unique_ptr<Backend> backend_;
  std::vector<int> shape_;
  std::optional<Config> config_;
  Differentiator::Task task_;
  std::size_t max_memory_ = 0;
  std::unique_ptr<Differentiator> model_;
};

}  // namespace

void bind_gradients(nb::module_& module) {
  module.def("gradient", loss_and_slopes);
  module.def("parameter_for", parameter_for);
  module.def("numbers_of", [](const Config& config, const std::string& name,
                              const std::vector<std::string>& outputs, const Resources& resources) {
    const std::string key = parameter_for(config.parameters, name);
    if (key == name) return nb::cast(value_of(config.parameters, key));
    // A kernel's taps are known once the model is wired, at any size.
    const Clock clock = clock_of(config);
    const int side = clock.display > 0 ? clock.display : 64;
    return DifferentiableRun(config, {name}, outputs, {clock.least_frames(), 1, 1, side, side}, resources)
        .numbers_of(name);
  });
  nb::class_<DifferentiableRun>(module, "DifferentiableRun")
      .def(nb::init<const Config&, const std::vector<std::string>&, std::vector<std::string>,
                    const std::vector<int>&, const Resources&>())
      .def("is_flow", &DifferentiableRun::is_flow)
      .def_prop_ro("memory", &DifferentiableRun::memory)
      .def("forward", &DifferentiableRun::forward)
      .def("backward", &DifferentiableRun::backward);
}

}  // namespace bipole::python
