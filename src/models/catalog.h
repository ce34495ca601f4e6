// All that the rest of the program knows of a model, whether it is built in or a user's file.
#pragma once

#include <filesystem>
#include <functional>

#include "graph/coefficients.h"
#include "models/readable.h"
#include "passes/compile.h"
#include "runtime/parameter_changes.h"

namespace bipole {

class Network;
namespace compiler {
class ModelFile;
}

/// One form of a model.
struct Preset {
  const Parameters& parameters() const { return values; }
  /// These name the file in their errors.
  std::unique_ptr<Network> wire(const Parameters& parameters, const Input& input, Workspace& workspace) const;
  Clock clock(const Parameters& parameters) const;
  std::vector<io::NamedInput> inputs(const Parameters& parameters) const;

  std::string name;
  Parameters values;
  std::shared_ptr<const compiler::ModelFile> file;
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
  bool resizes = true;                  ///< the parameter `scale` is the frames'
  bool has_time_limit = false;          ///< see Clock
  std::vector<std::string> episodes{};  ///< the outputs that figure-ground's tables are made from, if any
  std::vector<SourceFile> sources{};    ///< the user's files, the model's own first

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

/// With a form of its model that has more outputs.
Config with_kind(Config config, std::shared_ptr<const ModelKind> kind);
std::vector<io::NamedInput> inputs_of(const Config& config);
/// The frames that an input must have.
inline int least_frames(const ModelKind& kind) { return kind.still.empty() ? kind.frames_needed : 1; }
Clock clock_of(const Config& config);

/// The example files that are compiled in.
std::vector<std::string> example_names();
/// The file of a model or an example, with `preset` as its default if that is not empty.
std::string model_text(const std::string& name, const std::string& preset);
/// Its graph as it was written, and as it will run: with anything `free`, backwards too.
std::string graph_text(const std::string& name, const std::string& preset,
                       const std::function<void(Parameters&)>& change,
                       const std::vector<std::string>& free = {});

}  // namespace bipole
