#pragma once

#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "bipole/model.h"
#include "graph/grid_axis.h"
#include "runtime/finite_check.h"

namespace bipole {

constexpr int kMostTrials = 16'000'000;  ///< since their numbers travel as floats
constexpr int kLargestBatch = 1'000'000;

/// An axis of channels.
struct Axis {
  std::string name;
  std::vector<double> values;
  double period = 0;  ///< of a ring
};

/// In degrees, for the axes whose names say that they are angles; otherwise 0.
inline double usual_period(const std::string& axis) {
  return axis == "orientation" ? 180 : axis == "direction" ? 360 : 0;
}

inline std::size_t bytes_of(const Output& output) {
  return std::accumulate(output.shape.begin(), output.shape.end(), sizeof(float), std::multiplies<>());
}

/// Whether the output is (u, v) pairs at the input's size, as a .flo file holds them.
inline bool is_flow(const Output& output) {
  return output.name == "flow" && output.axes == std::vector<std::string>{"y", "x", "uv"};
}

/// Whether the output is a picture of yes and no, as a PNG file holds it.
inline bool is_mask(const Output& output) {
  return output.name == "masks" && output.axes == std::vector<std::string>{"y", "x"};
}

/// An output and where it lies. `prepare` computes it, if the loop itself does not.
struct Readable : Output {
  Field field;
  std::optional<Routine> prepare{};
  FiniteCheck finite_check{};    ///< on the field, if `prepare` can make it diverge
  std::vector<Axis> channels{};  ///< what the field's features are split over
  /// Of its columns and rows, in the input's pixels, unless they are cells of `spacing` from the edge on.
  std::optional<std::array<GridAxis, 2>> places{};
};

/// A field that the caller fills, in the place of a model file's equation for `name`. It lies on the frame's
/// grid.
struct Supplied {
  std::string name;
  std::string axis;  ///< of its features, if it has several
  Field field;
};

/// What a model is shown: frames of one shape, and perhaps an attention map of the same.
struct Input : Shape {
  Input(const Shape& frame, bool with_attention = false) : Shape(frame), attention(with_attention) {}
  bool attention;
  std::vector<Supplied> supplied{};
  bool is_traced = false;  ///< the model notes which equation first leaves the finite numbers
};

/// Why a model cannot go on.
struct Divergence {
  std::string area;
  std::optional<std::int64_t> step{};  ///< if the model keeps its own clock
  std::string fault{};                 ///< as in "is not a number", if it has not simply grown
  std::string advice{};                ///< if there is any better than the usual

  /// `when` is as in "by step 3".
  std::string message(const std::string& when) const;
};

/// A look between results need only keep a model from running on in vain.
enum class Scrutiny { kBetweenResults, kForResult };

/// A wired model: its fields and steps lie in the workspace that it was made with.
class Network {
 public:
  Network(const Input& input, Workspace& workspace)
      : workspace_(workspace),
        attention_map_(input.attention ? workspace.input(input.with_features(1)) : Field{}) {}
  virtual ~Network() = default;

  virtual void reset() = 0;
  /// One frame for each trial; null if it has been drawn into `input()`. Returns whether there is a result.
  virtual bool step(const FrameView& frame) = 0;
  virtual void iterate(int loops) = 0;
  /// The length of the input, if it is known; any above 2 counts as a film, which is also the default.
  virtual void expect_frames(int /*count*/) {}

  /// All that the next step depends on.
  struct State {
    std::vector<Field> fields;
    std::vector<std::int64_t*> counters;
    std::vector<Field> of_this_frame{};  ///< only further loops on it need these, so checkpoints do without

    std::vector<Field> all_fields() const {
      std::vector<Field> all = fields;
      all.insert(all.end(), of_this_frame.begin(), of_this_frame.end());
      return all;
    }
  };
  virtual State state() { return {.fields = state_, .counters = {&frames_}}; }
  /// Goes on from where the same model, wired with other parameters, has come to.
  virtual void take_over(Network& earlier);
  /// Dense values, for a network that was wired with attention.
  virtual void attend(const float* map);

  /// Areas come first, in the order in which a loop computes them.
  const std::vector<Readable>& readables() const { return readables_; }
  const Readable& readable(const std::string& name) const;
  /// Brings an output's field up to date.
  virtual void prepare(const Readable& output);
  const Field& input() const { return input_field_; }
  /// The number of each trial in the batch, which selects its noise. They start as 0, 1, 2 ..
  const Field& trial_numbers(int trials);
  /// Once they exist, they become `first`, `first` + 1 ..
  void number_trials(int first);

  using Verdict = std::function<std::optional<Divergence>()>;
  /// Queues a quick search, which finds a divergence anywhere in the loop but may not name where it began.
  virtual Verdict look(Scrutiny scrutiny);
  /// The first area that has diverged, if one has. It waits for the back end.
  std::optional<Divergence> divergence();
  /// Why an output is not finite, though `look` has found nothing.
  virtual Divergence fault_in(const std::string& output) { return {.area = output}; }

 protected:
  /// A field whose features are split over `axes`, with the lengths `lengths`.
  void add_output(const std::string& name, const Field& field, std::vector<std::string> axes,
                  std::vector<int> lengths, double spacing, std::optional<Routine> prepare = {});

  void upload(const FrameView& frame) {
    if (frame.data != nullptr) workspace_.backend().upload(input_field_, frame);
  }
  /// Where the divergence began that `look` has just found.
  virtual Divergence origin_of(const Divergence& seen) { return seen; }

  Workspace& workspace_;
  std::vector<Readable> readables_;
  Field input_field_;
  FiniteCheck probes_;
  std::vector<Field> state_;  ///< what a loop leaves for the next one, or to be read
  std::int64_t frames_ = 0;
  Field attention_map_;
  Routine place_attention_;  ///< brings the map to where it acts

 private:
  Field trial_numbers_;
};

/// A parameter as the kernels take it.
inline float as_float(const Parameters& parameters, const std::string& key) {
  return static_cast<float>(parameters.real(key));
}

/// `parameters` with some values changed.
inline Parameters with(Parameters parameters,
                       const std::vector<std::pair<std::string, Parameters::Value>>& changes) {
  for (const auto& [key, value] : changes) parameters.set(key, value);
  return parameters;
}

/// `parameters` with the values of those keys that `source` has too.
inline Parameters with_values_of(Parameters parameters, const Parameters& source) {
  for (const Parameters::Entry& entry : source.entries()) {
    if (parameters.has(entry.key)) parameters.set(entry.key, entry.value);
  }
  return parameters;
}

}  // namespace bipole
