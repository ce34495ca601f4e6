// A model file as plain data. docs/model-files.md describes the format.
#pragma once

#include <algorithm>
#include <filesystem>
#include <functional>
#include <optional>
#include <set>

#include "bipole/array.h"
#include "bipole/border.h"
#include "bipole/parameters.h"
#include "language/syntax.h"
#include "language/units.h"

namespace bipole::compiler {

struct Definition {
  std::string name;
  int line = 0;
};

struct ParameterDefinition : Definition {
  Parameters::Entry entry;
  std::string axis{};  ///< that a list runs along
  std::string unit{};
};

/// A parameter's value in a preset, or for a model that is used.
struct Setting : Definition {
  Parameters::Value value;
};

struct PresetDefinition : Definition {
  std::vector<Setting> settings{};
};

struct AxisDefinition : Definition {
  std::optional<Script> size{}, period{}, from{};
  std::vector<double> values{};
  std::string list{};   ///< the parameter that holds the values
  std::string label{};  ///< its name in the outputs, if that is another
  std::string unit{};
};

/// A formula or an array. Without a radius, or without the array's last two axes, it has no x and y.
struct KernelDefinition : Definition {
  std::optional<Script> radius{}, value{}, frames{};
  bool is_in_degrees = false;
  bool is_tile = false;      ///< `radius` is then its side
  bool within_grid = false;  ///< x and y reach no further than half of the grid that it slides over
  Array array{};
  std::vector<std::string> axes{};
  std::filesystem::path file{};  ///< that the array came from
};

/// It comes with each frame, unless it has a file.
struct InputDefinition : Definition {
  std::vector<std::string> axes{};
  bool is_signed = false;
  Array array{};
  std::filesystem::path file{};
};

struct FunctionDefinition : Definition {
  std::vector<std::string> arguments;
  Script body;
};

struct UseDefinition : Definition {
  std::string model, preset;
  std::vector<Setting> settings;
  bool is_optional = false;  ///< it runs only if it is read, and the file does not wait for its first result
};

struct OutputDefinition : Definition {
  Script value;
};

/// The formulas that are missing come to 1, or set no limit.
struct TrialDefinition {
  int line = 0;
  int frame_steps = 1;
  std::optional<Script> display{}, stride{}, period{}, sense_for{};
};

struct DecisionDefinition {
  Script steps;
  std::optional<Script> samples{};
  Script start{}, before{}, loop{}, after{};

  std::vector<const Script*> scripts() const { return {&start, &before, &loop, &after}; }
};

struct Description {
  std::string about;
  bool colour = false;
  Border border = Border::kRepeat;
  int frames = 1;       ///< that the first result needs
  std::string preview;  ///< its style, if it is not by the axes
  int loops = 1;
  std::optional<Script> settle;  ///< loops that run at once, in the place of `loops`
  bool starts_each_frame = false;
  bool is_readout = false;  ///< of another model, whose `scale` is not its own
  double dt = 1;
  bool is_timed = false;  ///< `dt` is in ms, and the frame rate sets the loops of a frame
  double image_ms = 0;    ///< for which such a model sees a single image
  double px_per_degree = 0, frame_rate = 0, gamma = 1;  ///< of the display; 0 is not known
  bool has_units = false;                               ///< it has a display, or a unit anywhere
  bool midpoint = false;
  std::vector<OutputDefinition> outputs;
  std::vector<std::string> results;   ///< the main outputs, if any are named
  std::vector<std::string> still;     ///< see ModelKind
  std::string flow;                   ///< the output that is a field of velocities, if one is
  std::vector<std::string> masks;     ///< those that are pictures of yes and no
  std::vector<std::string> tables;    ///< those that are saved as rows of a CSV file
  std::vector<std::string> episodes;  ///< see ModelKind
  bool has_implied_forms =
      false;  ///< flow, masks and episodes come from a file of format 1, and apply where they fit
  std::vector<PresetDefinition> presets;  ///< the default first
  std::vector<ParameterDefinition> parameters;
  std::vector<InputDefinition> inputs;
  std::vector<AxisDefinition> axes;
  std::vector<KernelDefinition> kernels;
  std::vector<FunctionDefinition> functions;
  std::vector<UseDefinition> uses;
  Script start, frame, sense, loop, check;
  std::optional<TrialDefinition> trial;
  std::optional<DecisionDefinition> decision;

  /// The scripts whose names others can read: all but `check`.
  std::vector<const Script*> equations() const;
  /// Calls `visit` with every part of every formula.
  void for_each_expression(const std::function<void(const Expression&)>& visit) const;
  /// Those that its equations assign, and its kernels.
  std::set<std::string> own_names() const;
  /// Those that its equations assign in vain, which is usually a slip.
  std::vector<Definition> unread_names() const;
  /// Whether the frames hold `input`, and not only named inputs.
  bool takes_an_image() const;
  /// The names that any formula reads. Those of functions end in "()".
  std::set<std::string> mentions() const;
  /// Whether the time step matters.
  bool has_time() const;
  /// Whether the parameter `scale` is the frames'.
  bool resizes() const;
};

/// Before a kernel's name: the parameter whose numbers, if it has any, take the place of the kernel's.
inline const std::string kTapsPrefix = "taps.";
inline constexpr const char* kDefaultPreset = "default";
inline const std::vector<std::string> kBorderNames{"repeat", "wrap", "zero", "mirror"};

/// Null if there is none.
template <class Item>
const Item* defined(const std::vector<Item>& items, const std::string& name) {
  const auto found = std::ranges::find(items, name, &Item::name);
  return found == items.end() ? nullptr : &*found;
}

/// A file of data/, as "models/texture".
std::string compiled_file(const std::string& name);
/// The names of those in a folder of data/, as "texture".
std::vector<std::string> compiled_names(const std::string& folder);

/// The text of a model file or an experiment file.
std::string read_source(const std::filesystem::path& path);
/// Arrays are looked for in `folder`. Errors give the line, and not the file.
Description read_description(const std::string& text, const std::filesystem::path& folder);
/// For what a circuit can hold. Arrays are written into the text.
std::string write_description(const Description& description);
/// As a TOML string.
std::string in_quotes(const std::string& text);
/// The text of a valid file, with its line `preset = ...` changed or added.
std::string with_default_preset(const std::string& text, const std::string& preset);
/// Throws Mistake if a name has two meanings, or a statement stands where it cannot.
void check_definitions(const Description& description);

}  // namespace bipole::compiler
