// Stimuli, trials and fits.
#include "bipole/fit.h"

#include <algorithm>
#include <mutex>

#include "experiments/fits/output.h"
#include "experiments/stimuli/stimulus.h"
#include "experiments/trials/ensemble.h"
#include "python/bindings.h"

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
  nb::class_<trials::Choice>(module, "Experiment")
      .def(nb::init<>())
      .def_rw("name", &trials::Choice::name)
      .def_rw("text", &trials::Choice::text)
      .def("take_file", [](trials::Choice& self, const io::Path& path) { self.stimuli.path = path; })
      .def(
          "take_rows",
          [](trials::Choice& self, const std::vector<std::vector<std::string>>& rows,
             const nb::dict& arrays) {
            self.stimuli.rows = rows;
            for (const auto& [key, array] : arrays) {
              const auto name = nb::cast<std::string>(key);
              self.stimuli.arrays[name] = describe_array(array, name);
            }
          },
          nb::keep_alive<1, 3>());
  module.def("experiment_parameters", [](trials::Choice choice, const std::string& preset) {
    choice.only_parameters = true;
    const trials::ExperimentKind kind = trials::load_kind(choice);
    return kind.parameters(kind.preset(preset));
  });
  nb::class_<trials::Request>(module, "TrialRequest")
      .def(nb::init<>())
      .def_rw("folder", &trials::Request::folder)
      .def_rw("resources", &trials::Request::resources)
      .def_rw("batch", &trials::Request::batch)
      .def_rw("force", &trials::Request::force)
      .def_rw("saves_traces", &trials::Request::saves_traces);
  module.def(
      "run_trials",
      [](trials::Choice choice, const std::string& preset, const Parameters& parameters,
         const std::optional<std::vector<std::string>>& sweeps, std::int64_t count, trials::Request request,
         nb::handle progress) {
        std::vector<std::string> warnings;
        std::mutex mutex;
        Listener listener = interruptible(progress);
        listener.warn = [&](const std::string& text) {
          const std::lock_guard lock(mutex);
          const std::string spelt = with_arguments(text);
          if (std::ranges::count(warnings, spelt) == 0) warnings.push_back(spelt);
        };
        choice.reading.warn = listener.warn;
        const trials::ExperimentKind kind = trials::load_kind(choice, listener);
        request.fit = kind.usual_fit();
        request.alone = true;
        trials::run_ensemble({kind, kind.preset(preset), parameters, sweeps, count}, request, listener);
        return warnings;
      },
      nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), Unlocked());
}

std::vector<Tally> tallies_of(const std::vector<double>& levels, const std::vector<std::int64_t>& correct,
                              const std::vector<std::int64_t>& total) {
  std::vector<Tally> data(levels.size());
  for (std::size_t i = 0; i < data.size(); ++i) data[i] = {levels[i], correct.at(i), total.at(i)};
  return data;
}

std::string curve_as_svg(const Fit& curve, const std::vector<double>& levels,
                         const std::vector<std::int64_t>& correct, const std::vector<std::int64_t>& total) {
  io::Plot plot{.title = "", .x_label = "level", .y_label = "share", .log_x = curve.options.logarithmic};
  add_curve(plot, "data", tallies_of(levels, correct, total), curve);
  return io::to_svg({plot});
}

void bind_fit(nb::module_& module) {
  nb::enum_<FitOptions::Guess>(module, "Guess")
      .value("fixed", FitOptions::Guess::kFixed)
      .value("free", FitOptions::Guess::kFree)
      .value("tied", FitOptions::Guess::kTied);
  nb::class_<FitOptions>(module, "FitOptions")
      .def(nb::init<>())
      .def_rw("function", &FitOptions::function)
      .def_rw("guess", &FitOptions::guess)
      .def_rw("lapse", &FitOptions::lapse, nb::for_setter(nb::arg("value").none()))
      .def_rw("resamples", &FitOptions::resamples)
      .def_rw("seed", &FitOptions::seed)
      .def_rw("guess_rule", &FitOptions::guess_rule)
      .def_rw("threshold", &FitOptions::threshold, nb::for_setter(nb::arg("value").none()))
      .def_rw("logarithmic", &FitOptions::logarithmic)
      .def_rw("overdispersion", &FitOptions::overdispersion);
  nb::class_<Estimate>(module, "Estimate")
      .def_ro("name", &Estimate::name)
      .def_ro("value", &Estimate::value)
      .def_ro("low", &Estimate::low)
      .def_ro("high", &Estimate::high);
  // It can be made from its values alone, so that Python's Fit is plain data and can be pickled.
  const auto construct = [](Fit* self, const FitOptions& options, const std::vector<std::string>& names,
                            const std::vector<double>& values,
                            const std::vector<std::pair<double, double>>& intervals) {
    new (self) Fit{.options = options};
    for (std::size_t i = 0; i < names.size(); ++i)
      self->estimates.push_back({names[i], values.at(i), intervals.at(i).first, intervals.at(i).second});
  };
  nb::class_<Fit>(module, "Fit")
      .def("__init__", construct)
      .def("at", &Fit::at)
      .def("minus", difference)
      .def("to_svg", curve_as_svg)
      .def_ro("estimates", &Fit::estimates)
      .def_ro("deviance", &Fit::deviance)
      .def_ro("warnings", &Fit::warnings);
  module.def(
      "fit",
      [](const std::vector<double>& levels, const std::vector<std::int64_t>& correct,
         const std::vector<std::int64_t>& total, const FitOptions& options) {
        Fit found = fit(tallies_of(levels, correct, total), options);
        std::ranges::transform(found.warnings, found.warnings.begin(), with_arguments);
        return found;
      },
      Unlocked());
}

}  // namespace

void bind_experiments(nb::module_& module) {
  bind_stimuli(module);
  bind_trials(module);
  bind_fit(module);
}

}  // namespace bipole::python
