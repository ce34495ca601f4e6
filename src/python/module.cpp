
#include "bipole/circuit.h"
#include "bipole/error.h"
#include "bipole/version.h"
#include "models/looking.h"
#include "python/bindings.h"
#include "run/overrides.h"
#include "runtime/stopwatch.h"

namespace bipole::python {
namespace {

void override_parameters(Parameters& parameters, const std::optional<std::filesystem::path>& file,
                         const std::vector<std::pair<std::string, std::string>>& settings,
                         const std::optional<std::string>& iterations,
                         const std::optional<std::string>& seed) {
  if (file && file->empty()) throw InputError("the name of the parameter file is empty");
  const run::Overrides overrides{
      .parameter_file = file.value_or(""), .settings = settings, .iterations = iterations, .seed = seed};
  overrides.apply(parameters);
}

void bind_parameters(nb::module_& module) {
  nb::class_<Parameters>(module, "Parameters")
      .def(nb::init<const Parameters&>())
      .def("override", override_parameters, nb::arg().none(), nb::arg(), nb::arg().none(), nb::arg().none())
      .def("range",
           [](const Parameters& parameters, const std::string& key) {
             parameters.was_set(key);  // names the nearest, if there is none
             const Parameters::Entry& entry =
                 *std::ranges::find(parameters.entries(), key, &Parameters::Entry::key);
             return std::pair(entry.low, entry.high);
           })
      .def("to_dict", [](const Parameters& parameters) {
        nb::dict values;
        for (const Parameters::Entry& entry : parameters.entries()) values[entry.key.c_str()] = entry.value;
        return values;
      });
  nb::class_<Config>(module, "Config")
      .def("__init__", [](Config* self, const std::filesystem::path& model,
                          const std::string& preset) { new (self) Config(model.string(), preset); })
      .def_static("of_circuit", [](const Circuit& circuit) { return Config(circuit); })
      .def_prop_ro("colour", [](const Config& self) { return kind_of(self)->colour; })
      .def_prop_ro("takes_one_image", [](const Config& self) { return io::is_one_image(inputs_of(self)); })
      .def_prop_ro("warnings",
                   [](const Config& self) { return warnings_of(kind_of(self)->preset(self.preset)); })
      .def("with_outputs",
           [](const Config& self, const std::vector<std::string>& names) {
             for (const std::string& name : names) require_readable(kind_of(self)->preset(self.preset), name);
             return with_kind(self, with_outputs(kind_of(self), names));
           })
      .def_prop_ro("results", [](const Config& self) { return kind_of(self)->results; })
      .def_prop_ro("checksums",
                   [](const Config& self) {
                     std::vector<std::string> checksums;
                     for (const SourceFile& source : kind_of(self)->sources)
                       checksums.push_back(source.checksum);
                     return checksums;
                   })
      .def_rw("parameters", &Config::parameters);
  nb::class_<Resources>(module, "Resources").def(nb::init<std::string, int, std::uint64_t, int>());
  nb::enum_<Border>(module, "Border")
      .value("repeat", Border::kRepeat)
      .value("wrap", Border::kWrap)
      .value("zero", Border::kZero)
      .value("mirror", Border::kMirror);
}

/// File names need not be UTF-8.
void set_error(PyObject* type, const std::exception& error) {
  const std::string text = with_arguments(error.what());
  PyErr_SetObject(type, nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace")).ptr());
}

void translate(const std::exception_ptr& thrown, void* input_error) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    set_error(static_cast<PyObject*>(input_error), error);
  } catch (const Interrupted& error) {
    if (PyErr_Occurred() == nullptr) set_error(PyExc_KeyboardInterrupt, error);
  }
}

void warn_of_unused_gpu(const std::string& cause) {
  const nb::gil_scoped_acquire acquire;
  const std::string text = "this machine's GPU is not used: " + cause + "; backend='cpu' ends this warning";
  if (PyErr_WarnEx(PyExc_UserWarning, text.c_str(), 2) != 0) throw nb::python_error();
}

}  // namespace

Listener interruptible(nb::handle progress) {
  // Taking the GIL can mean a wait, so it is not done on every step.
  constexpr double kSecondsApart = 0.05;
  Listener listener;
  listener.stop_requested = [since = Stopwatch()]() mutable {
    if (since.seconds() < kSecondsApart) return false;
    since = {};
    const nb::gil_scoped_acquire acquire;
    return PyErr_CheckSignals() != 0;
  };
  if (!progress) return listener;
  listener.progress = [progress, since = Stopwatch()](std::int64_t done, std::int64_t total) mutable {
    if (since.seconds() < kSecondsApart) return;
    since = {};
    const nb::gil_scoped_acquire acquire;
    progress(done, total);
  };
  return listener;
}

}  // namespace bipole::python

NB_MODULE(_core, module) {
  using namespace bipole::python;
  PyObject* input_error = PyErr_NewExceptionWithDoc(
      "bipole.InputError", "An argument or a file is wrong. The message names it and the cause.",
      PyExc_ValueError, nullptr);
  module.attr("InputError") = nb::handle(input_error);
  nb::register_exception_translator(translate, input_error);
  bipole::on_unused_gpu = warn_of_unused_gpu;
  module.def("version", bipole::version);
  bind_parameters(module);
  bind_models(module);
  bind_playback(module);
  bind_experiments(module);
  bind_tuning(module);
  bind_gradients(module);
}
