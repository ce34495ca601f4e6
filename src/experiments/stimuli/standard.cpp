#include "experiments/stimuli/standard.h"

#include <cmath>

#include "bipole/error.h"
#include "models/simulation.h"
#include "runtime/limits.h"

namespace bipole::stimuli {
namespace {

struct Standard {
  std::string name, file;
};

const std::vector<Standard>& standards() {
  static const std::vector<Standard> all{{"drifting-grating", "gratings"},
                                         {"gabor", "gratings"},
                                         {"plaid", "gratings"},
                                         {"disc", "disc"},
                                         {"bar", "bar"},
                                         {"filtered-noise", "filtered-noise"},
                                         {"stereogram", "stereogram"}};
  return all;
}

/// From the text alone, since every command lists the kinds.
Parameters standard_parameters(const std::string& name, const compiler::Description& file) {
  const double duration = file.mentions().contains("time") ? 500 : 0;
  std::vector<Parameters::Entry> entries;
  for (const compiler::ParameterDefinition& parameter : file.parameters) entries.push_back(parameter.entry);
  if (compiler::defined(file.parameters, "duration") == nullptr)
    entries.push_back({"duration", duration, "Of the stimulus; 0 is one image, ms", 0, 1e7});
  entries.insert(
      entries.end(),
      {{"field", 4.0, "Side of the display, deg", 0, 1000},
       {"width", 0, "In pixels, in the place of the field; 0 leaves it to that", 0, kLongestSide},
       {"height", 0, "The same", 0, kLongestSide},
       {"frames", 0, "In the place of the duration; 0 leaves it to that", 0, 1e6},
       {"seed", 0, "Seed of the random numbers", 0, INT32_MAX},
       {compiler::kPixelsADegree, 32.0, "Pixels in a degree of visual angle", 1e-6, 1e6},
       {compiler::kFrameRate, 60.0, "Frames a second", 1e-6, 1e6},
       {compiler::kGamma, 1.0, "Of the display, which the pixels' values make up for", 0.01, 100}});
  Parameters parameters(entries);
  if (const compiler::PresetDefinition* preset = compiler::defined(file.presets, name)) {
    for (const compiler::Setting& setting : preset->settings) parameters.set(setting.name, setting.value);
  }
  return Parameters(parameters.entries());
}

/// Going back starts it again.
class StandardFilm {
 public:
  StandardFilm(const std::string& name, const Parameters& p)
      : backend_(make_cpu_backend(0)), workspace_(*backend_, Workspace::Mode::kAllocate) {
    const Preset preset = standard_preset(name);
    file_ = preset.file;
    network_ =
        preset.wire(with_values_of(preset.parameters(), p), standard_extent(p).with_features(1), workspace_);
    workspace_.commit();
    network_->reset();
  }

  /// Two eyes' images lie side by side.
  Array frame(int t) {
    if (t + 1 < network_->results()) network_->reset();
    while (network_->results() <= t) network_->step({});
    const std::vector<Readable>& outputs = network_->readables();
    const int width = outputs[0].field.width, height = outputs[0].field.height,
              eyes = static_cast<int>(outputs.size());
    Array all({height, eyes * width}), own({height, width});
    for (int eye = 0; eye < eyes; ++eye) {
      network_->prepare(outputs[eye]);
      backend_->download(outputs[eye].field, own.values.data());
      for (std::ptrdiff_t y = 0; y < height; ++y)
        std::transform(own.values.begin() + y * width, own.values.begin() + (y + 1) * width,
                       all.values.begin() + (y * eyes + eye) * width,
                       [](float value) { return std::clamp(value, 0.0F, 1.0F); });
    }
    return all;
  }

 private:
  std::unique_ptr<Backend> backend_;
  Workspace workspace_;
  std::shared_ptr<const compiler::ModelFile> file_;
  std::unique_ptr<Network> network_;
};

}  // namespace

bool is_standard(const std::string& name) { return compiler::defined(standards(), name) != nullptr; }

Shape standard_extent(const Parameters& p) {
  const auto count = [&](const char* key, double otherwise) {
    return p.integer(key) > 0 ? p.integer(key)
                              : static_cast<int>(std::clamp(std::round(otherwise), 1.0, 1e9));
  };
  const double side = p.real("field") * p.real(compiler::kPixelsADegree);
  const Shape extent{count("width", side), count("height", side),
                     count("frames", p.real("duration") * p.real(compiler::kFrameRate) / 1000)};
  check_frame_size("the stimulus", extent.width, extent.height);
  constexpr int kMostFrames = 1'000'000;
  if (extent.features > kMostFrames)
    throw InputError("the stimulus has more than a million frames; lower 'duration'");
  return extent;
}

Preset standard_preset(const std::string& name) {
  const std::string text = compiler::compiled_file("stimuli/" + compiler::defined(standards(), name)->file);
  return compiler::model_from_text(name, text)->presets.front();
}

std::vector<StimulusKind> standard_kinds() {
  const std::map<std::string, std::string> summaries{
      {"gabor", "A drifting grating in a Gaussian window"},
      {"plaid", "Two drifting gratings, either side of one direction"}};
  std::vector<StimulusKind> kinds;
  for (const Standard& standard : standards()) {
    const std::string& name = standard.name;
    const compiler::Description file =
        compiler::read_description(compiler::compiled_file("stimuli/" + standard.file), {});
    const auto make = [name](const Parameters& p) {
      return Stimulus{
          .frames = standard_extent(p).features,
          .frame = [film = std::make_shared<StandardFilm>(name, p)](int t) { return film->frame(t); }};
    };
    kinds.push_back({name, summaries.contains(name) ? summaries.at(name) : file.about,
                     standard_parameters(name, file), make});
  }
  return kinds;
}

}  // namespace bipole::stimuli
