#pragma once

#include "models/network.h"
#include "runtime/tape.h"

namespace bipole {

/// Derivatives by each free name: for each trial, one for each of its numbers.
using Gradients = std::map<std::string, std::vector<std::vector<double>>>;

/// The model has left the finite numbers, or its step is unstable.
class RunDiverged : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A whole run of a model on a clip of one size and length, forwards and then backwards.
class Differentiator {
 public:
  struct Task {
    std::vector<std::string> free;     ///< parameters, kernels, or `input`
    std::vector<std::string> outputs;  ///< that the loss is made of
    Shape frame;                       ///< with the trials
    int frames = 1;
    std::vector<compiler::Given> givens{};  ///< that the caller fills, such as a target
  };

  /// Throws InputError if something that is free has no gradient, or if the memory is too little.
  Differentiator(const Config& config, Task task, Backend& backend, std::size_t max_memory);

  /// Returns false, and changes nothing, if these values need a new wiring.
  bool set(const Parameters& parameters);
  void give(const std::string& name, std::span<const float> values);
  /// Their numbers select the trials' noise.
  void number_trials(const std::vector<float>& numbers);

  /// Gives frame t of all trials, one after another.
  using Frames = std::function<std::span<const float>(int t)>;
  /// Throws RunDiverged. Without `is_kept` there can be no `backward`.
  void forward(const Frames& frames, bool is_kept);
  /// An output after `forward`, for all trials.
  std::vector<float> read(const std::string& output);
  /// `slopes` are the loss's derivatives by the outputs. `take_input` gets that by each frame, the last
  /// first.
  Gradients backward(const Frames& frames, const std::map<std::string, std::vector<float>>& slopes,
                     const std::function<void(int t, std::span<const float>)>& take_input = nullptr);

  /// The present numbers of a free parameter or kernel, and their shape.
  std::vector<double> numbers_of(const std::string& name) const;
  std::vector<int> shape_of(const std::string& name) const;
  const Network& network() const { return *wired_->network; }
  std::size_t memory() const { return memory_; }
  void interrupt_if(std::function<bool()> stop_requested) {
    wired_->workspace.interrupt_if(std::move(stop_requested));
  }

 private:
  struct Wired {
    Wired(Backend& backend, Workspace::Mode mode, std::size_t max_memory)
        : workspace(backend, mode, max_memory) {}
    Workspace workspace;
    Tape tape{workspace};
    std::unique_ptr<Network> network;
    std::map<int, int> frames_at;  // by their places on the tape
    std::map<std::string, Field> givens;
    std::vector<std::int64_t> counters;  // at the run's end
  };

  std::unique_ptr<Wired> wire(Workspace::Mode mode, std::size_t max_memory) const;
  void plan_memory(std::size_t max_memory);
  void require_gradients(const Network& network) const;
  Tape::Visit uploader(const Frames& frames);

  std::shared_ptr<const ModelKind> kind_;
  const Preset& preset_;
  Parameters parameters_;
  Task task_;
  Backend& backend_;
  std::unique_ptr<Wired> wired_;
  std::size_t memory_ = 0;
};

/// The parameter that holds the fitted numbers of a free name: its own, or a kernel's `taps.NAME`. Throws
/// InputError, naming it, unless it is one that could have a gradient.
std::string parameter_for(const Parameters& parameters, const std::string& name);

}  // namespace bipole
