#include <fmt/format.h>
#include <nanobind/stl/map.h>

#include "bipole/circuit.h"
#include "bipole/convolution.h"
#include "bipole/error.h"
#include "io/media/frames.h"
#include "python/bindings.h"
#include "python/deferred_preview.h"

namespace bipole::python {
namespace {

/// As the command would read them from a .npy file. A batch has a leading axis for its trials.
std::vector<io::Image> frames_of(io::RawArray array, const Shape& shape, bool is_batch) {
  const std::string name = array.name;
  io::ReadOptions options{.colour = shape.features > 1};
  if (is_batch) {
    if ((array.shape.size() != 3 && array.shape.size() != 4) || array.shape[0] != shape.trials) {
      throw InputError(fmt::format("{} has the shape ({}), but a batch takes ({}, {}, {})", name,
                                   fmt::join(array.shape, ", "), shape.trials, shape.height, shape.width));
    }
    options.axes = array.shape.size() == 3 ? "THW" : "THWC";
  }
  const std::unique_ptr<io::FrameSource> source = io::open_array(std::move(array), options);
  if (!is_batch && source->expected_frames() != 1)
    throw InputError(fmt::format("{} must be one image, not {}", name, source->expected_frames()));
  std::vector<io::Image> frames(source->expected_frames());
  for (io::Image& frame : frames) {
    source->next(frame);
    if (io::height_of(frame) == shape.height && io::width_of(frame) == shape.width) continue;
    throw InputError(fmt::format("{} has the shape ({}, {}), but the model's is ({}, {})", name,
                                 io::height_of(frame), io::width_of(frame), shape.height, shape.width));
  }
  return frames;
}

std::vector<float> joined(std::vector<io::Image> frames) {
  std::vector<float> values;
  for (io::Image& frame : frames) {
    frame.expand();
    values.insert(values.end(), frame.values.begin(), frame.values.end());
  }
  return values;
}

bool step(Simulation& self, nb::handle frame, bool is_batch) {
  const io::RawArray raw = describe_array(frame, "the frame");
  return unlocked([&] {
    std::vector<io::Image> frames = frames_of(raw, self.input(), is_batch);
    if (frames.size() == 1) return self.show(frames[0].view());
    if (!raw.is_on_gpu) return self.step(joined(std::move(frames)));
    for (int trial = 0; trial < std::ssize(frames); ++trial) {
      Field screen = self.network().input();
      screen.data = screen.row(trial, 0, 0);
      screen.trials = 1;
      self.backend().upload(screen, frames[trial].view());
    }
    return self.show({});
  });
}

/// `trials` has a dict of inputs for each.
bool step_with_inputs(Simulation& self, const std::vector<nb::dict>& trials) {
  std::vector<float> values;
  for (const nb::dict& inputs : trials) {
    const std::unique_ptr<io::FrameSource> source =
        io::open_inputs(self.inputs(), describe_inputs(inputs), {});
    Array frame, next;
    if (!source->read(frame) || source->read(next))
      throw InputError("each input must be one image, not a clip");
    if (io::height_of(frame) != self.input().height || io::width_of(frame) != self.input().width) {
      throw InputError(fmt::format("the inputs have the shape ({}, {}), but the model's is ({}, {})",
                                   io::height_of(frame), io::width_of(frame), self.input().height,
                                   self.input().width));
    }
    values.insert(values.end(), frame.values.begin(), frame.values.end());
  }
  return unlocked([&] { return self.step(values); });
}

/// A PNG in base 64, with the input beside these names.
std::string picture(Simulation& self, const std::vector<std::string>& names, std::int64_t index) {
  std::map<std::string, Array> outputs;
  for (const std::string& name : names) self.keep(name);
  for (const std::string& name : names) self.read(name, outputs[name]);
  const Field input = self.network().input().slice(0, self.kind().colour ? kColours : 1);
  io::Image frame;
  frame.resize(io::frame_shape(self.kind().colour, input.height, input.width));
  self.backend().download(input, frame.values.data());
  Array thumbnail;
  run::make_thumbnail(frame, thumbnail);
  return DeferredPreview(self, thumbnail).draw(index, outputs);
}

void construct(Simulation* self, const Config& config, int height, int width, int batch,
               const Resources& resources) {
  unlocked([&] {
    new (self) Simulation(config, {width, height, 1, batch}, make_backend(resources), resources.max_memory);
  });
}

/// `common` has been set for the keys that get one value. `each` has the others', as they would be typed.
void change(Simulation& self, Parameters common,
            const std::map<std::string, std::vector<std::string>>& each) {
  TrialValues own = self.own_values();
  std::erase_if(own, [&](const auto& values) { return common.was_set(values.first); });
  for (const auto& [key, texts] : each) {
    std::vector<Parameters::Value> values;
    for (const std::string& text : texts) {
      common.parse(key, text);
      values.push_back(value_of(common, key));
    }
    set_for_trials(key, values, common, own);
  }
  self.change(common, own);
}

void bind_simulation(nb::module_& module) {
  nb::class_<Output>(module, "Output")
      .def_ro("name", &Output::name)
      .def_ro("axes", &Output::axes)
      .def_ro("shape", &Output::shape)
      .def_ro("spacing", &Output::spacing)
      .def_ro("unit", &Output::unit)
      .def_prop_ro("origin", [](const Output& self) { return std::pair(self.origin[0], self.origin[1]); })
      .def_prop_ro("is_flow", is_flow);
  nb::class_<Simulation>(module, "Simulation")
      .def("__init__", construct)
      .def("step", step)
      .def("step_with_inputs", step_with_inputs)
      .def("picture", picture, Unlocked())
      .def("keep", &Simulation::keep, Unlocked())
      .def("attend",
           [](Simulation& self, nb::handle map, bool is_batch) {
             const io::RawArray raw = describe_array(map, "the attention map");
             unlocked([&] { self.attend(joined(frames_of(raw, self.input().with_features(1), is_batch))); });
           })
      .def("number_trials", &Simulation::number_trials, Unlocked())
      .def(
          "end_attention", [](Simulation& self) { self.attend({}); }, Unlocked())
      .def(
          "iterate",
          [](Simulation& self, int loops) {
            const Listener listener = interruptible();
            self.iterate(std::min(loops, 0));
            for (int loop = 0; loop < loops; ++loop) {
              if (listener.stop_requested()) throw Interrupted("interrupted");
              self.iterate(1);
            }
          },
          Unlocked())
      .def("reset", &Simulation::reset, Unlocked())
      .def("begin_next_trials", &Simulation::begin_next_trials, Unlocked())
      .def("snapshot",
           [](Simulation& self) {
             Simulation::Snapshot taken = unlocked([&] { return self.snapshot(); });
             return nb::make_tuple(to_numpy(std::move(taken.values)), to_numpy(std::move(taken.attention)),
                                   taken.counters);
           })
      .def("restore",
           [](Simulation& self, const Dense& values, const Dense& attention,
              const std::vector<std::int64_t>& counters) {
             const Simulation::Snapshot taken{from_numpy(values), from_numpy(attention), counters};
             unlocked([&] { self.restore(taken); });
           })
      .def("change", change, Unlocked())
      .def("own_values", &Simulation::own_values, nb::rv_policy::copy)
      .def("read", read_output)
      .def("parameters", [](Simulation& self) { return Parameters(self.parameters().entries()); })
      .def("outputs", &Simulation::outputs, nb::rv_policy::copy)
      .def("backend", [](Simulation& self) { return self.backend().name(); })
      .def("gpu", [](Simulation& self) { return self.backend().gpu(); })
      .def("device", [](Simulation& self) { return self.backend().device(); });
}

void bind_circuit(nb::module_& module) {
  using Layer = Circuit::Layer;
  nb::class_<Layer> layer(module, "Layer",
                          "A stage of a `Circuit`, for its other methods and for + - * / **.");
  layer.def(nb::init_implicit<double>()).def("__neg__", [](const Layer& self) { return -self; });
  // NumPy's scalars then leave the arithmetic to the layer.
  layer.attr("__array_ufunc__") = nb::none();
  const auto bind_operator = [&](const char* name, const char* reflected,
                                 Layer (*rule)(const Layer&, const Layer&)) {
    layer.def(name, rule, nb::is_operator());
    layer.def(
        name, [rule](const Layer& self, double number) { return rule(self, number); }, nb::is_operator());
    layer.def(
        reflected, [rule](const Layer& self, double number) { return rule(number, self); },
        nb::is_operator());
  };
  bind_operator("__add__", "__radd__", [](const Layer& a, const Layer& b) { return a + b; });
  bind_operator("__sub__", "__rsub__", [](const Layer& a, const Layer& b) { return a - b; });
  bind_operator("__mul__", "__rmul__", [](const Layer& a, const Layer& b) { return a * b; });
  bind_operator("__truediv__", "__rtruediv__", [](const Layer& a, const Layer& b) { return a / b; });
  bind_operator("__pow__", "__rpow__", [](const Layer& a, const Layer& b) { return pow(a, b); });
  nb::class_<Circuit>(module, "Circuit")
      .def(nb::init<Border>())
      .def(nb::init<const Circuit&>())
      .def("input", &Circuit::input)
      .def("gaussian", &Circuit::gaussian)
      .def("correlate", [](Circuit& self, const Layer& in,
                           const Dense& kernels) { return self.correlate(in, from_numpy(kernels)); })
      .def("bipole", &Circuit::bipole)
      .def("mix", [](Circuit& self, const Layer& in,
                     const Dense& weights) { return self.mix(in, from_numpy(weights)); })
      .def("rectify", &Circuit::rectify)
      .def("subsample", &Circuit::subsample)
      .def("resize", &Circuit::resize)
      .def("apply", &Circuit::apply)
      .def("previous", &Circuit::previous)
      .def("state", &Circuit::state)
      .def("set_rate", &Circuit::set_rate)
      .def("layer", &Circuit::layer)
      .def("save", &Circuit::save)
      .def_static("load", &Circuit::load)
      .def("area", &Circuit::area)
      .def("output", &Circuit::output)
      .def_prop_rw(
          "parameters", [](Circuit& self) -> Parameters& { return self.parameters(); },
          [](Circuit& self, const Parameters& changed) { self.parameters() = changed; });
}

}  // namespace

void bind_models(nb::module_& module) {
  bind_circuit(module);
  bind_simulation(module);
  module.def(
      "gpu_for", [](const Resources& resources) { return make_backend(resources)->gpu(); }, Unlocked());
  module.def("model_names", model_names);
  module.def("preset_names", preset_names);
  module.def("gaussian", [](const Dense& planes, double sigma, Border border, const Resources& resources) {
    return to_numpy(unlocked([&] { return gaussian(from_numpy(planes), sigma, border, resources); }));
  });
  module.def(
      "correlate", [](const Dense& planes, const Dense& kernels, Border border, const Resources& resources) {
        return to_numpy(
            unlocked([&] { return correlate(from_numpy(planes), from_numpy(kernels), border, resources); }));
      });
}

}  // namespace bipole::python
