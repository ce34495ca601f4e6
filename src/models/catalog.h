// All that the rest of the program knows of a model, whether it is built in or a user's file.
#pragma once

#include <filesystem>
#include <functional>

#include "models/network.h"

namespace bipole {

/// One form of a model.
struct Preset {
  std::string name;
  std::function<Parameters()> parameters;
  std::function<std::unique_ptr<Network>(const Parameters&, const Input&, Workspace&)> wire;
  bool is_native = false;  ///< it is wired by hand, not from the model's file
};

/// The timing of a model that runs a trial of fixed length, in its own steps.
struct TrialClock {
  double step_ms = 0;
  int steps = 0;
  int stride = 1;  ///< from one sample of a history to the next
  int loop_steps = 1;
  int frame_steps = 1;
  /// Loops that are left once the last frame has been shown. Throws if the frames do not fit.
  int loops_after(int frames) const;
};

struct PreviewPlan {
  enum class Style {
    kByAxes,  ///< a panel for each output, drawn as its axes suggest
    kFlow,
    kBars,     ///< an orientation and a confidence for each tile
    kMotions,  ///< several velocities at each place, and a histogram of directions
    kFigure,   ///< the frame, with the figure outlined
    kHeat,     ///< activity summed over channels, through a trial
  };
  static constexpr std::size_t kMostOutputs = 5;
  Style style = Style::kByAxes;
  std::vector<std::string> outputs{};
};

/// A file that a model was read from.
struct SourceFile {
  std::filesystem::path path;
  std::string checksum;
};

struct ModelKind {
  std::string name;
  int frames_needed = 1;               ///< for the first result
  std::vector<std::string> results{};  ///< what is saved unless the user chooses
  /// What one image gives, though two frames are needed. The last frame is then shown twice, so each has a
  /// result.
  std::vector<std::string> still{};
  std::vector<Preset> presets{};  ///< the default first
  PreviewPlan preview{};
  bool colour = false;
  bool resizes = true;  ///< the parameter `scale` is the frames'
  std::function<TrialClock(const Parameters&)> trial_clock{};
  std::string text{};                 ///< its model file, if it has one
  std::vector<SourceFile> sources{};  ///< the user's files, the model's own first

  /// An empty name means the default.
  const Preset& preset(const std::string& preset_name) const;
};

/// Whether `name` is to be read as a path, from `folder`. The names of built-in models never are.
bool names_a_file(const std::string& name, const std::filesystem::path& folder = {});
std::shared_ptr<const ModelKind> find_built_in(const std::string& name);
/// By its name or its path.
std::shared_ptr<const ModelKind> find_model(const std::string& name);
/// As it was when the config was made.
std::shared_ptr<const ModelKind> kind_of(const Config& config);

/// The frames that an input must have.
inline int least_frames(const ModelKind& kind) { return kind.still.empty() ? kind.frames_needed : 1; }
/// A film has more frames than that.
int loops_on_a_frame(const Parameters& parameters, bool is_film);

/// The example files that are compiled in.
std::vector<std::string> example_names();
/// The file of a model or an example, with `preset` as its default if that is not empty.
std::string model_text(const std::string& name, const std::string& preset);

}  // namespace bipole
