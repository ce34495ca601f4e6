// Tuning is an experiment whose evidence is the measures' means, so it shares the batches of `trials`.
#include "experiments/tuning/tuning.h"

#include <fmt/format.h>

#include "bipole/error.h"
#include "bipole/version.h"
#include "experiments/trials/experiment_file.h"
#include "experiments/trials/file_kind.h"
#include "io/records/results_folder.h"

namespace bipole::tuning {
namespace {

using trials::Design;

/// A formula for the time, in ms, at which the step that is being read began. It is empty for a single image
/// in a model with no clock, whose loops only settle.
std::string time_of_step(const trials::ExperimentKind& kind, const std::string& preset_name,
                         const Parameters& all) {
  const trials::Task& task = *kind.task;
  const Preset& preset = task.model->preset(preset_name);
  const Clock clock = preset.clock(task.of_the_model(preset, all));
  if (clock.is_timed || clock.has_time_limit())
    return fmt::format("tune.steps * {} * {}", all.has("dt") ? "dt" : fmt::format("{}", clock.dt),
                       clock.loop_steps);
  if (!clock.is_film(task.stimuli.extent(all, 0).frames)) return "";
  return clock.frame_ms > 0
             ? fmt::format("(tune.steps + {}) * 1000 / display.frame_rate", clock.frames_needed - 1)
             : "0";
}

trials::ExperimentKind kind_for(const Request& request, const std::string& stimulus,
                                const std::vector<Formula>& measures, const std::string& time) {
  trials::ExperimentFile file;
  file.model.name = request.model;
  file.preset.name = request.preset;
  file.stimulus.name = stimulus;
  file.measures = measures;
  file.readout.is_readout = true;
  const auto [from, to] = request.window.value_or(std::pair(0.0, 1e30));
  std::string equations = fmt::format(
      "tune.time = {} + 1e-3\ntune.inside = tune.time >= {} and tune.time < {}\n"
      "tune.steps = tune.steps + 1\ntune.count = tune.count + tune.inside\n",
      time, from, to);
  for (std::size_t i = 0; i < measures.size(); ++i) {
    equations +=
        fmt::format("tune.sum{0} = tune.sum{0} + where(tune.inside, {1}, 0)\n", i, formula_output(i));
    file.answers.push_back(measures[i].label);
    file.readout.outputs.push_back(
        {{.name = std::to_string(i)},
         {time.empty() ? formula_output(i) : fmt::format("tune.sum{} / tune.count", i), 0}});
  }
  if (!time.empty()) file.readout.frame = {equations, 0};
  return trials::kind_for_measures(file);
}

void check_window(const Request& request, const std::string& time, const Design& design) {
  if (!request.window) return;
  const auto [from, to] = *request.window;
  if (time.empty() || time == "0")
    throw InputError(
        "`window` needs time: a model with dt in ms, or a stimulus with a duration and a frame rate");
  const trials::Task& task = *design.kind.task;
  const Preset& preset = task.model->preset(design.preset);
  for (std::int64_t condition = 0; condition < design.conditions(); ++condition) {
    const Parameters all = design.parameters(condition);
    const Clock clock = preset.clock(task.of_the_model(preset, all));
    const int frames = task.stimuli.extent(all, 0).frames;
    const double step = clock.observed_ms(frames),
                 first = clock.is_timed ? 0 : (clock.frames_needed - 1) * step;
    const double last = first + (clock.observations(frames) - 1) * step;
    const double earliest = std::max(first, std::ceil(from / step - 1e-6) * step);
    if (!(from >= 0 && earliest < to && earliest <= last + 1e-6))
      throw InputError(
          fmt::format("`window`: no step begins from {:g} to {:g} ms; they are {:g} ms apart, and the last "
                      "begins at {:g}",
                      from, to, step, last));
  }
}

/// A parameter's meaning ends with its unit, if it has one.
std::string unit_of(const Parameters& parameters, const std::string& key) {
  const std::string& meaning = std::ranges::find(parameters.entries(), key, &Parameters::Entry::key)->meaning;
  const auto* const unit = std::ranges::find_if(compiler::kUnits, [&](const compiler::Unit& each) {
    return meaning.ends_with(", " + std::string(each.name));
  });
  return unit == compiler::kUnits.end() ? "" : std::string(unit->name);
}

/// Welford's running mean and sum of squares, with `errors` holding the latter until the last trial.
void add_trial(Curves::Row& row, const std::vector<float>& values, std::int64_t count, std::int64_t total) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double change = values[i] - row.means[i];
    row.means[i] += change / static_cast<double>(count);
    row.errors[i] += change * (values[i] - row.means[i]);
    if (count == total)
      row.errors[i] =
          std::sqrt(row.errors[i] / static_cast<double>(total * std::max<std::int64_t>(1, total - 1)));
  }
}

struct Part {
  std::string stimulus;
  std::unique_ptr<trials::ExperimentKind> kind;
  std::unique_ptr<Design> design;
};

Part part_for(const Request& request, const std::string& stimulus, const std::vector<Formula>& measures,
              const Listener& listener) {
  const trials::ExperimentKind first = kind_for(request, stimulus, measures, "");
  const std::string preset = first.preset(request.preset);
  Parameters base = first.parameters(preset);
  request.change(base);
  const std::string time = time_of_step(first, preset, base);
  Part part{stimulus, std::make_unique<trials::ExperimentKind>(kind_for(request, stimulus, measures, time)),
            nullptr};
  part.design = std::make_unique<Design>(*part.kind, preset, base, request.sweeps, request.repeats);
  check_window(request, time, *part.design);
  for (const Parameters::Entry& entry : base.entries()) {
    const bool is_swept = std::ranges::count(part.design->sweeps, entry.key, &Design::Sweep::key) > 0;
    if ((is_swept || base.was_set(entry.key)) && base.has("model." + entry.key))
      listener.warn(fmt::format("'{0}' is the stimulus's here; the model's is 'model.{0}'", entry.key));
    if (entry.key == "bound" && base.real("bound") != 0)
      throw InputError("tuning has no observer, so it takes no 'bound'");
  }
  std::ranges::for_each(warnings_of(part.kind->task->model->preset(preset)), listener.warn);
  return part;
}

void measure(const Part& part, trials::Runner& runner, Curves& curves, const Listener& listener) {
  const Design& design = *part.design;
  runner.plan(design);
  listener.note(fmt::format("{}, {} conditions {}", part.stimulus, design.conditions(), runner.describe()));
  std::int64_t trial = 0;
  runner.play(design, 0, [&](const std::vector<trials::Outcome>& outcomes) {
    for (const trials::Outcome& outcome : outcomes) {
      if (trial % design.trials == 0) {
        const std::vector<double> zeros(curves.measures.size());
        Curves::Row& row = curves.rows.emplace_back(Curves::Row{part.stimulus, {}, zeros, zeros});
        for (std::size_t i = 0; i < design.sweeps.size(); ++i)
          row.values.push_back(design.value(trial / design.trials, i));
      }
      add_trial(curves.rows.back(), outcome.evidence, trial++ % design.trials + 1, design.trials);
    }
    listener.progress(trial, design.total());
  });
}

}  // namespace

Curves tune(const Request& request, const Listener& loud) {
  const trials::Ranks ranks(request.run.alone);
  const Listener listener = ranks.rank() == 0 ? loud : Listener{.stop_requested = loud.stop_requested};
  Curves curves{.has_errors = request.repeats > 1, .has_several_stimuli = request.stimuli.size() > 1};
  for (const std::string& sweep : request.sweeps) curves.keys.push_back(sweep.substr(0, sweep.find('=')));
  std::vector<std::string> taken = curves.keys;
  taken.emplace_back("stimulus");
  curves.measures = formulas_from(request.measures, "measure", taken);
  if (curves.measures.empty() || request.stimuli.empty())
    throw InputError("tuning needs a stimulus and a `measure`");
  std::vector<Part> parts;
  io::Json record{{"format", io::kFormat},   {"version", version()},        {"model", request.model},
                  {"sweep", request.sweeps}, {"measure", request.measures}, {"repeats", request.repeats}};
  if (request.window) record["window"] = *request.window;
  for (const std::string& stimulus : request.stimuli) {
    if (record["stimuli"].contains(stimulus))
      throw InputError(fmt::format("the stimulus '{}' is given twice", stimulus));
    record["stimuli"][stimulus] =
        io::to_json(parts.emplace_back(part_for(request, stimulus, curves.measures, listener)).design->base);
  }
  record["preset"] = parts[0].design->preset;
  for (const std::string& key : curves.keys) curves.units.push_back(unit_of(parts[0].design->base, key));
  ranks.require_same(io::to_text(record));

  std::optional<io::ResultsFolder> folder;
  const io::Manifest files{.names = {"tuning.csv", "tuning.svg"}};
  ranks.on_the_first([&] {
    if (!request.run.folder.empty()) folder.emplace(request.run.folder).require_unused(request.run.force);
    return std::vector<double>();
  });
  trials::Runner runner(ranks, request.run.resources, request.run.batch, trials::Trace::kNone, listener);
  for (const Part& part : parts) runner.plan(*part.design);
  record.update({{"backend", runner.backend().name()}, {"files", files.to_json()}, {"complete", false}});
  ranks.on_the_first([&] {
    std::vector<io::Path> inputs = request.run.inputs;
    for (const SourceFile& source : parts[0].kind->sources) inputs.push_back(source.path);
    if (folder) folder->clear_for(files, inputs, request.run.force);
    if (folder) folder->write_record(record);
    return std::vector<double>();
  });
  for (const Part& part : parts) measure(part, runner, curves, listener);
  if (ranks.rank() > 0) return {};
  if (!folder) return curves;
  io::write_file(folder->path() / "tuning.csv", to_csv(curves));
  io::write_file(folder->path() / "tuning.svg", to_svg(curves));
  record["complete"] = true;
  folder->write_record(record);
  return curves;
}

}  // namespace bipole::tuning
