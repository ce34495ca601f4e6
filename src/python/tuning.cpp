#include "experiments/tuning/tuning.h"

#include "python/bindings.h"
#include "run/overrides.h"

namespace bipole::python {

void bind_tuning(nb::module_& module) {
  using tuning::Request;
  nb::class_<Request>(module, "TuningRequest")
      .def("__init__",
           [](Request* self, const std::string& model, const std::vector<std::string>& stimuli) {
             new (self) Request{.model = model, .stimuli = stimuli};
           })
      .def_rw("preset", &Request::preset)
      .def_rw("sweeps", &Request::sweeps)
      .def_rw("measures", &Request::measures)
      .def_rw("window", &Request::window, nb::for_setter(nb::arg("value").none()))
      .def_rw("repeats", &Request::repeats)
      .def_rw("run", &Request::run);
  // `change` takes the parameters, and returns them changed.
  module.def("tune", [](Request request, const nb::callable& change, nb::handle progress) {
    std::vector<std::string> warnings;
    Listener listener = interruptible(progress);
    listener.warn = [&](const std::string& text) { warnings.push_back(with_arguments(text)); };
    request.change = [&](Parameters& parameters) {
      const nb::gil_scoped_acquire acquire;
      parameters = nb::cast<Parameters>(change(Parameters(parameters)));
    };
    request.run.alone = true;
    const tuning::Curves curves = unlocked([&] { return tuning::tune(request, listener); });
    return nb::make_tuple(io::to_text(to_json(curves)), to_svg(curves), warnings);
  });
}

}  // namespace bipole::python
