#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "bipole/array.h"
#include "bipole/parameters.h"

namespace bipole {

/// Where a model runs.
struct Resources {
  std::string backend = "auto";  ///< auto, cpu or cuda
  int threads = 0;               ///< CPU threads; 0 takes every core
  std::uint64_t max_memory = 0;  ///< bytes; 0 leaves only the machine's own limit
};

/// A model in one of its forms, with every parameter.
struct Config {
  /// An empty preset means the model's default.
  explicit Config(const std::string& model_name, const std::string& preset_name = "");

  std::string model;
  std::string preset;
  Parameters parameters;
};

/// Something that can be read from a model.
struct Output {
  std::string name;
  std::vector<std::string> axes;
  std::vector<int> shape;
  double spacing = 1;  ///< input pixels from one cell to the next
};

std::vector<std::string> model_names();
/// The default comes first.
std::vector<std::string> preset_names(const std::string& model);

/// A model for frames of one size. All its memory is planned and taken by the constructor.
class Model {
 public:
  Model(const Config& config, int height, int width, const Resources& resources = {});
  Model(Model&&) noexcept;
  Model& operator=(Model&&) noexcept;
  ~Model();

  /// Shows the next frame (grey values in [0, 1], row by row) and runs one loop. Returns false while
  /// there is no result yet, as after the first frame of a motion model.
  bool step(std::span<const float> frame);
  /// Runs further loops on the input that was shown last.
  void iterate(int loops = 1);
  /// Forgets every frame and all activity.
  void reset();
  /// Returns when the device has finished; `step` and `iterate` only queue their work on a GPU.
  void wait();

  const std::vector<Output>& outputs() const;
  /// Throws std::runtime_error, naming the area and the step, if the model has diverged.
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
