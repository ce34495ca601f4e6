#include "models/model_file.h"

#include <utility>

#include "language/limits.h"
#include "language/mistake.h"
#include "models/used_model.h"
#include "runtime/checksum.h"
#include "runtime/grey_range.h"

namespace bipole::compiler {
namespace {

namespace fs = std::filesystem;
using Entries = std::vector<Parameters::Entry>;

void apply(const std::vector<Setting>& settings, Parameters& parameters) {
  for (const Setting& setting : settings)
    at_line(setting.line, [&] { parameters.set(setting.name, setting.value); });
}

template <class Held>
void require_kind(const Description& description, const std::string& key, const char* kind) {
  const ParameterDefinition* parameter = defined(description.parameters, key);
  if (parameter != nullptr && !std::holds_alternative<Held>(parameter->entry.value))
    throw Mistake(parameter->line, fmt::format("the parameter '{}' must be {}", key, kind));
}

/// Where the file does not say, a model that it uses may.
Entries display_of(const ModelFile& file) {
  const Description& description = file.description;
  Entries entries{
      {kPixelsADegree, description.px_per_degree, "Pixels in a degree of visual angle; 0 if it is not known",
       0, 1e6},
      {kFrameRate, description.frame_rate, "Frames a second; with 0, a video's own times", 0, 1e6},
      {kGamma, description.gamma, "The input is raised to this power, so that it is linear in light", 0.01,
       100}};
  for (Parameters::Entry& entry : entries) {
    for (const Use& use : file.uses) {
      if (std::get<double>(entry.value) == (entry.key == kGamma ? 1 : 0))
        entry.value = use.preset.parameters().real(entry.key);
    }
  }
  return entries;
}

/// The file's own parameters, those that the language gives it, and those of the models that it uses.
Parameters all_parameters(const ModelFile& file, bool has_feedback) {
  const Description& description = file.description;
  Entries entries;
  const auto add = [&](const Parameters::Entry& entry) {
    if (defined(description.parameters, entry.key) == nullptr) entries.push_back(entry);
  };
  if (description.is_timed) {
    add({"iterations", description.loops, "Loops on a single image; with 0, image_ms sets them", 0,
         INT32_MAX});
    add({"image_ms", description.image_ms, "For which a single image is shown; with 0, as long as a frame", 0,
         1e9});
  } else if (!description.settle && !description.trial)
    add({"iterations", description.loops, "Loops on each frame", 1, INT32_MAX});
  if (description.has_time() && !description.trial)
    add({"dt", description.dt, description.is_timed ? "Time step of a loop, ms" : "Time step of a loop",
         1e-30, 1e30});
  for (const ParameterDefinition& parameter : description.parameters) entries.push_back(parameter.entry);
  if (description.resizes())
    add({"scale", 1.0, "Size that frames are brought to, as a factor; flow stays in input pixels", 0.01, 4});
  const auto any_use_has = [&](const char* key) {
    return std::ranges::any_of(file.uses, [&](const Use& use) { return use.preset.parameters().has(key); });
  };
  if (has_feedback || any_use_has("feedback"))
    add({"feedback", true, "Equations see those below them, and states see other cells"});
  if (description.mentions().contains("noise()") || any_use_has("seed"))
    add({"seed", 0, "Seed of the noise", 0, INT32_MAX});
  for (const Parameters::Entry& entry : display_of(file)) add(entry);
  if (!description.flow.empty())
    add({"flow_unit",
         std::string("px/frame"),
         "Of the flow that is read or saved",
         0,
         0,
         {"px/frame", "deg/s"}});
  for (const KernelDefinition& kernel : description.kernels)
    add({kTapsPrefix + kernel.name, Parameters::List(), "Fitted values in the place of the kernel's own",
         -1e30, 1e30});
  for (const Use& use : file.uses) {
    const UseDefinition& definition = *defined(description.uses, use.name);
    Parameters inner = use.preset.parameters();
    apply(definition.settings, inner);
    for (Parameters::Entry entry : inner.entries()) {
      if (entry.key == "seed" || entry.key.starts_with("display.")) continue;
      entry.key = use.name + "." + entry.key;
      if (const ParameterDefinition* own = defined(description.parameters, entry.key))
        throw Mistake(own->line,
                      fmt::format("'{}' is a parameter of the model '{}' already", entry.key, use.name));
      entries.push_back(entry);
    }
  }
  return Parameters(entries);
}

Parameters with_preset(Parameters parameters, const PresetDefinition& preset) {
  apply(preset.settings, parameters);
  return Parameters(parameters.entries());
}

/// Finds every mistake that does not depend on the frames, without taking their memory.
Graph dry_run(const ModelFile& file) {
  constexpr int kSide = 64;
  const Parameters parameters =
      with_a_display(with_preset(all_parameters(file, true), file.description.presets.front()));
  Setup setup = file.planned_setup(parameters, {kSide, kSide});
  setup.is_dry_run = true;
  return translate(file.description, parameters, setup);
}

PreviewPlan preview_of(const Description& description, const Graph& graph) {
  using Style = PreviewPlan::Style;
  if (description.preview == "flow")
    return {.style = Style::kFlow, .outputs = {description.flow.empty() ? "flow" : description.flow}};
  if (description.preview == "bars") return {.style = Style::kBars, .outputs = {"orientation", "confidence"}};
  if (description.preview == "figure") return {.style = Style::kFigure, .outputs = {"figure"}};
  if (description.preview == "objects") return {.style = Style::kFigure, .outputs = {"figure", "identity"}};
  if (description.preview == "motions")
    return {.style = Style::kMotions, .outputs = {"motions", "histogram"}};
  PreviewPlan plan{.outputs = names_of(description.outputs)};
  if (description.trial) {
    plan = {.style = Style::kHeat};
    for (const Assignment& output : graph.outputs) {
      const Type& type = graph.nodes[output.node].type;
      if (type.has_grid() && graph.space.grids[type.grid].row.empty())
        plan.outputs.push_back(output.variable);
    }
  }
  plan.outputs.resize(std::min(plan.outputs.size(), PreviewPlan::kMostOutputs));
  return plan;
}

/// Reads files, and the files that they use.
class Loader {
 public:
  std::shared_ptr<const ModelKind> load(const fs::path& path) {
    const std::string text = read_source(path);
    const fs::path identity = fs::canonical(path);
    if (std::ranges::count(open_, identity) > 0)
      throw InputError(path.string() + " uses itself, directly or through other files");
    if (std::ssize(open_) > kDeepestUse)
      throw InputError(fmt::format("the chain of [use] is longer than {}", kDeepestUse));
    open_.push_back(identity);
    std::shared_ptr<ModelKind> kind = from_text(path.string(), text, path.parent_path());
    open_.pop_back();
    kind->sources.insert(kind->sources.begin(), {.path = path, .checksum = checksum_of(text)});
    return kind;
  }

  std::shared_ptr<ModelKind> from_text(const std::string& name, const std::string& text,
                                       const fs::path& folder) {
    return make(name, in_file(name, [&] { return read_description(text, folder); }), text, folder);
  }

  std::shared_ptr<ModelKind> make(const std::string& name, Description description, std::string text,
                                  const fs::path& folder) {
    return in_file(name, [&] {
      require_kind<bool>(description, "feedback", "true or false");
      require_kind<double>(description, "dt", "a real number");
      std::vector<Use> uses;
      for (const UseDefinition& use : description.uses)
        uses.push_back(at_line(use.line, [&] { return find_use(use, description, folder); }));
      return std::make_shared<ModelKind>(kind_of(
          std::make_shared<const ModelFile>(name, std::move(text), std::move(description), std::move(uses))));
    });
  }

 private:
  Use find_use(const UseDefinition& use, const Description& user, const fs::path& folder) {
    if (++uses_ > kMostUses) throw InputError(fmt::format("more than {} models are used in all", kMostUses));
    const std::shared_ptr<const ModelKind> kind =
        names_a_file(use.model, folder) ? load(folder / use.model) : find_built_in(use.model);
    if (kind->has_time_limit)
      throw InputError(use.model + " runs a trial on its own clock, so it cannot be used frame by frame");
    if (kind->colour && !user.colour)
      throw InputError(use.model + " sees colour, so this file needs input = \"colour\" too");
    if (const Preset& preset = kind->preset(use.preset);
        !io::is_one_image(preset.inputs(preset.parameters())))
      throw InputError(use.model + " has named inputs, but a model that is used sees only `input`");
    return {.name = use.name,
            .kind = kind,
            .preset = kind->preset(use.preset),
            .is_optional = use.is_optional,
            .has_own_feedback = defined(use.settings, "feedback") != nullptr,
            .is_rescaled = user.resizes()};
  }

  static ModelKind kind_of(const std::shared_ptr<const ModelFile>& file) {
    const Description& description = file->description;
    const Graph graph = dry_run(*file);
    const Parameters parameters = all_parameters(*file, graph.cuts_feedback);
    ModelKind kind{
        .name = file->name,
        .frames_needed = file->frames_needed(),
        .results = description.results.empty() ? names_of(description.outputs) : description.results,
        .still = file->frames_needed() > 1 ? description.still : std::vector<std::string>(),
        .preview = preview_of(description, graph),
        .colour = description.colour,
        .resizes = description.resizes(),
        .has_time_limit = description.trial.has_value(),
        .episodes = description.episodes};
    for (const PresetDefinition& preset : description.presets)
      kind.presets.push_back({.name = preset.name, .values = with_preset(parameters, preset), .file = file});
    kind.sources = array_files(description);
    for (const Use& use : file->uses) {
      kind.sources.insert(kind.sources.end(), use.kind->sources.begin(), use.kind->sources.end());
    }
    return kind;
  }

  std::vector<fs::path> open_;
  int uses_ = 0;
};

}  // namespace

Parameters with_a_display(Parameters parameters) {
  for (const auto& [key, usual] : {std::pair(kPixelsADegree, 32.0), std::pair(kFrameRate, 60.0)}) {
    if (parameters.real(key) == 0) parameters.set(key, usual);
  }
  return parameters;
}

std::vector<SourceFile> array_files(const Description& description) {
  std::vector<SourceFile> sources;
  const auto add = [&](const auto& own) {
    const std::string_view bytes(reinterpret_cast<const char*>(own.array.values.data()),
                                 own.array.values.size() * sizeof(float));
    if (!own.file.empty()) sources.push_back({.path = own.file, .checksum = checksum_of(bytes)});
  };
  std::ranges::for_each(description.kernels, add);
  std::ranges::for_each(description.inputs, add);
  return sources;
}

int ModelFile::frames_needed() const {
  int frames = description.frames;
  for (const Use& use : uses) {
    if (!use.is_optional) frames = std::max(frames, use.kind->frames_needed);
  }
  return frames;
}

Setup ModelFile::planned_setup(const Parameters& parameters, Shape shown) const {
  Setup setup{.shown = shown.with_features(io::planes_of(inputs_of(description, parameters))),
              .frames_needed = frames_needed()};
  for (const Use& use : uses) {
    at_line(defined(description.uses, use.name)->line, [&] {
      std::ranges::copy(planned_givens(use, parameters, working_size(description, parameters, setup.shown)),
                        std::back_inserter(setup.shown.givens));
    });
  }
  return setup;
}

std::shared_ptr<const Plan> ModelFile::plan(const Parameters& parameters, const Setup& setup) const {
  const Input& shown = setup.shown;
  const std::string key = fmt::format(
      "{} {} {} {} {} {} | {} | {} | {}\n{}", shown.width, shown.height, shown.attention, shown.is_traced,
      shown.givens.size(), fmt::join(shown.varied.keys, " "), fmt::join(shown.varied.unequal, " "),
      fmt::join(shown.free, " "), fmt::join(shown.differentiated, " "), parameters.to_toml());
  const std::lock_guard lock(mutex_);
  if (std::exchange(planned_for_, "") == key) return std::exchange(planned_, {});
  planned_ = std::make_shared<const Plan>(compile(description, parameters, setup));
  planned_for_ = key;
  return planned_;
}

std::shared_ptr<const ModelKind> load_model(const fs::path& path) { return Loader().load(path); }

std::shared_ptr<const ModelKind> model_from_text(const std::string& name, const std::string& text) {
  return Loader().from_text(name, text, {});
}

std::shared_ptr<const ModelKind> model_from(const std::string& name, Description description,
                                            std::string text) {
  return Loader().make(name, std::move(description), std::move(text), {});
}

}  // namespace bipole::compiler
