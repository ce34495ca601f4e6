#pragma once

#include <functional>
#include <span>

#include "models/frame_log.h"
#include "models/network.h"

namespace bipole {

/// A network with its back end and memory, and the checks at its door. `Model` is its public face.
class Simulation {
 public:
  /// Host memory that the caller will need beside the model's, given what can be read.
  using HostNeed = std::function<std::size_t(const std::vector<Output>&)>;

  /// The model says how many colours the frames have.
  Simulation(Config config, const Shape& input, std::unique_ptr<Backend> backend, std::size_t max_memory = 0,
             const HostNeed& host_need = nullptr);

  bool step(std::span<const float> frame);
  /// For frames of the shape of `input()`.
  bool show(const FrameView& frame);
  void iterate(int loops);
  void reset();
  /// As `reset`, and trials that have been shown a frame make way for the next numbers.
  void begin_next_trials();
  /// See `Network`.
  void expect_frames(int count);
  /// The trials of the batch get the numbers from `first` on.
  void number_trials(int first);
  /// These two keep the activity. If they throw, nothing has changed. For its keys, `own` has a value for
  /// each trial.
  void change(const Parameters& parameters, const TrialValues& own = {});
  void attend(std::span<const float> map);

  /// All that the next step depends on. Whoever writes to it goes on from another simulation's state.
  Network::State state();

  /// The state on the host, with the attention map and the trials' numbers.
  struct Snapshot {
    Array values, attention;
    std::vector<std::int64_t> counters;
  };
  Snapshot snapshot();
  /// For the same model, frames and parameters. Throws InputError if the sizes differ.
  void restore(const Snapshot& snapshot);

  /// Throws if any area holds a NaN or an infinity, or if its time step is unstable.
  void check() { check_later()(); }
  /// As `check`, but a GPU may be given more work before the answer is awaited. Nothing may be rewired until
  /// then.
  Future<> check_later(Scrutiny scrutiny = Scrutiny::kForResult);
  /// Makes an output of any name that an equation assigns, or of a kernel. The frames since the start are run
  /// again for it if they are few. Otherwise it can be read once its equation has run again.
  void keep(const std::string& name);
  /// Computes an output, checks it, and says where it lies until the next call.
  const Readable& prepare(const std::string& name);
  /// With more than one trial, the array has a leading axis for them.
  void read(const std::string& name, Array& into);
  /// As `read` without its `check`, and as late as `check_later`. A map may be thinned.
  Future<> fetch(const std::string& name, Array& into, int step = 1);

  std::vector<int> shape_of(const Output& output) const;
  const Shape& input() const { return input_; }
  std::vector<io::NamedInput> inputs() const { return inputs_of(config_); }
  const Parameters& parameters() const { return config_.parameters; }
  const ModelKind& kind() const { return *kind_; }
  const TrialValues& own_values() const { return own_values_; }
  const Clock& clock() const { return wired_.network->clock(); }
  const std::vector<Output>& outputs() const { return wired_.outputs; }
  Backend& backend() { return *backend_; }
  Network& network() { return *wired_.network; }
  /// The whole plan: the model's memory and the caller's.
  std::size_t memory() const { return wired_.memory; }

 private:
  struct Wired {
    std::unique_ptr<Workspace> workspace;
    std::unique_ptr<Network> network;
    std::vector<Output> outputs;
    std::size_t memory = 0;
  };

  Wired wire(const Parameters& parameters, const Input& input, const HostNeed& host_need);
  /// Returns whether all the state was there to take over.
  bool rewire(const Parameters& parameters, const TrialValues& own, const compiler::Varied& varied,
              std::span<const float> map, bool has_more_outputs = false);
  void require_size(const char* what, std::span<const float> values, int colours) const;
  void require_result() const;
  void forget_late_names(const std::vector<const compiler::Script*>& that_ran);
  /// Computes an output and queues its check.
  Future<> compute(const Readable& output);

  Config config_;
  std::shared_ptr<const ModelKind> kind_;
  Shape input_;
  std::unique_ptr<Backend> backend_;
  std::size_t max_memory_;
  Wired wired_;
  compiler::Varied varied_;  // every key that has been changed, so that the next change is cheap
  TrialValues own_values_;
  std::vector<float> attention_;
  FrameLog log_;
  std::set<std::string> late_names_;  // that `keep` could not compute
  int first_trial_ = 0;
  bool has_begun_ = false;
  std::optional<int> expected_frames_;
  std::int64_t loops_ = 0;
  std::int64_t checked_loops_ = 0;
};

}  // namespace bipole
