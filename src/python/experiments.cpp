// Stimuli, trials and fits.
#include "bipole/fit.h"

#include "experiments/trials/ensemble.h"
#include "python/bindings.h"
#include "stimuli/stimulus.h"

namespace bipole::python {
namespace {

void bind_stimuli(nb::module_& module) {
  using stimuli::Stimulus;
  const auto drawn = [](const auto& draw, auto... frame) {
    return draw ? to_numpy(unlocked([&] { return draw(frame...); })) : nb::none();
  };
  nb::class_<Stimulus>(module, "Stimulus")
      .def("__init__",
           [](Stimulus* self, const std::string& kind, const Parameters& parameters) {
             new (self)
                 Stimulus(unlocked([&] { return stimuli::make(stimuli::find_kind(kind), parameters); }));
           })
      .def_ro("frames", &Stimulus::frames)
      .def("frame", [drawn](const Stimulus& self, int t) { return drawn(self.frame, t); })
      .def("flow", [drawn](const Stimulus& self, int t) { return drawn(self.flow, t); })
      .def("regions", [drawn](const Stimulus& self) { return drawn(self.regions); });

  module.def("stimulus_parameters",
             [](const std::string& kind) { return stimuli::find_kind(kind).parameters; });
}

void bind_trials(nb::module_& module) {
  module.def("experiment_parameters", [](const std::string& name, const std::string& preset) {
    const trials::Kind& kind = trials::find_kind(name);
    return kind.parameters(kind.preset(preset));
  });
  module.def(
      "run_trials",
      [](const std::string& name, const std::string& preset, const Parameters& parameters,
         const std::optional<std::vector<std::string>>& sweeps, std::int64_t count, const io::Path& folder,
         const Resources& resources, int batch, bool force) {
        const trials::Kind& kind = trials::find_kind(name);
        std::vector<std::string> warnings;
        Listener listener = interruptible();
        listener.warn = [&](const std::string& text) { warnings.push_back(text); };
        trials::run_ensemble(
            {kind, kind.preset(preset), parameters, sweeps, count},
            {.folder = folder, .resources = resources, .batch = batch, .force = force, .alone = true},
            listener);
        return warnings;
      },
      nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
      nb::arg(), Unlocked());
}

void bind_fit(nb::module_& module) {
  nb::class_<Estimate>(module, "Estimate")
      .def_ro("name", &Estimate::name)
      .def_ro("value", &Estimate::value)
      .def_ro("low", &Estimate::low)
      .def_ro("high", &Estimate::high);
  nb::class_<Fit>(module, "Fit")
      .def_ro("estimates", &Fit::estimates)
      .def_ro("deviance", &Fit::deviance)
      .def_ro("warnings", &Fit::warnings);
  // From the values alone, so that Python's Fit is plain data and can be pickled.
  module.def("curve", [](const std::string& function, double guess, const std::vector<std::string>& names,
                         const std::vector<double>& values, double level) {
    Fit fitted{{function, guess}};
    for (std::size_t i = 0; i < names.size(); ++i) fitted.estimates.push_back({names[i], values.at(i)});
    return fitted.at(level);
  });
  module.def(
      "fit",
      [](const std::vector<double>& levels, const std::vector<std::int64_t>& correct,
         const std::vector<std::int64_t>& total, const std::string& function, double guess,
         std::optional<double> lapse, int resamples, std::uint32_t seed) {
        std::vector<Tally> data(levels.size());
        for (std::size_t i = 0; i < data.size(); ++i) data[i] = {levels[i], correct.at(i), total.at(i)};
        return fit(data, {function, guess, lapse, resamples, seed});
      },
      nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg(),
      Unlocked());
}

}  // namespace

void bind_experiments(nb::module_& module) {
  bind_stimuli(module);
  bind_trials(module);
  bind_fit(module);
}

}  // namespace bipole::python
