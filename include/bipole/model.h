#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "bipole/array.h"
#include "bipole/parameters.h"
#include "bipole/resources.h"

namespace bipole {

class Circuit;
struct ModelKind;

/// A model in one of its forms, with every parameter.
struct Config {
  /// `model_name` may be the path of a model file, which is read here. An empty preset means the default.
  explicit Config(const std::string& model_name, const std::string& preset_name = "");
  explicit Config(const Circuit& circuit);

  std::string model;
  std::string preset;
  Parameters parameters;

 private:
  friend std::shared_ptr<const ModelKind> kind_of(const Config& config);
  friend Config with_kind(Config config, std::shared_ptr<const ModelKind> kind);
  Config(std::shared_ptr<const ModelKind> kind, const std::string& preset_name);

  std::shared_ptr<const ModelKind> kind_;
};

/// Something that can be read from a model.
struct Output {
  std::string name;
  std::vector<std::string> axes;
  std::vector<int> shape;
  double spacing = 1;              ///< input pixels from one cell to the next
  std::array<double, 2> origin{};  ///< x and y of the first cell's middle; those of the first pixel are 0
  /// Flow is (u, v) pairs at the input's size, a mask is a picture of yes and no, and a table has rows and
  /// named columns.
  enum class Form { kArray, kFlow, kMask, kTable } form = Form::kArray;
  std::string unit{};  ///< such as "deg/s", if it has one
};

std::vector<std::string> model_names();
/// The default comes first.
std::vector<std::string> preset_names(const std::string& model);

/// A model for frames of one size. All its memory is planned and taken by the constructor.
class Model {
 public:
  Model(const Config& config, int height, int width, const Resources& resources = {});
  Model(const Circuit& circuit, int height, int width, const Resources& resources = {});
  /// `batch` trials that advance together, each with noise of its own. `step` takes their frames one after
  /// another, and what is read has a leading axis for them.
  Model(const Config& config, int height, int width, const Resources& resources, int batch);
  Model(Model&&) noexcept;
  Model& operator=(Model&&) noexcept;
  ~Model();

  /// Shows the next frame (grey values in [0, 1], row by row) and runs one loop. Returns false while
  /// there is no result yet, as after the first frame of a motion model. A model that sees colour takes
  /// the red plane, then the green and the blue; one with [inputs] takes theirs, one after another.
  bool step(std::span<const float> frame);
  /// Runs further loops on the input that was shown last.
  void iterate(int loops = 1);
  /// Forgets every frame and all activity. If a frame has been shown, the trials get the next numbers, and so
  /// new noise.
  void reset();
  /// Also numbers the trials from `first_trial` on; they start at 0. A trial's number selects its noise.
  void reset(int first_trial);
  /// Returns when the device has finished; `step` and `iterate` only queue their work on a GPU.
  void wait();

  const Parameters& parameters() const;
  /// Changes parameters and keeps the activity. From its second change on, a gain is only uploaded. Other
  /// changes wire the model anew, which for a moment takes its memory twice. `link.SOURCE_to_TARGET` scales
  /// one feedback link. A change of an area's size throws, and changes nothing.
  void set(const std::string& key, const Parameters::Value& value);
  void set(const Parameters& parameters);
  /// A value for each trial of the batch, for a gain, a weight or a time constant. `parameters` shows the
  /// first.
  void set_each(const std::string& key, const std::vector<Parameters::Value>& values);
  /// Attention as a map of the frame's size, with values in [0, 1], until the next call. An empty one ends
  /// it. A batch takes one map for all trials, or one for each.
  void attend(std::span<const float> map);

  /// Valid until `set` or `attend`.
  const std::vector<Output>& outputs() const;
  /// Any output, any name that an equation assigns, or a kernel. The first read of a name that is no output
  /// wires the model anew. Throws std::runtime_error, naming the area and the step, if the model has
  /// diverged.
  Array read(const std::string& name);
  void read(const std::string& name, Array& into);

  std::string backend() const;
  std::string device() const;
  /// Bytes in the memory plan.
  std::uint64_t memory() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace bipole
