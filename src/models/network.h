#pragma once

#include "graph/coefficients.h"
#include "models/model_file.h"
#include "models/readable.h"
#include "runtime/stability.h"

namespace bipole {

constexpr int kMostTrials = 16'000'000;  ///< since their numbers travel as floats
constexpr int kLargestBatch = 1'000'000;

namespace compiler {
class Lowerer;
class UsedModel;
}  // namespace compiler

/// A wired model: its fields and routines lie in the workspace that it was made with.
class Network {
 public:
  /// The caller fills the variables of the givens that are read and have no field. Errors do not name the
  /// file.
  Network(const compiler::ModelFile& file, const Parameters& parameters, const Input& input,
          Workspace& workspace);
  Network(const Network&) = delete;
  Network& operator=(const Network&) = delete;
  ~Network();

  void reset();
  /// One frame for each trial; null if it has been drawn into `input()`. Returns whether there is a result.
  bool step(const FrameView& frame);
  void iterate(int loops) { timeline_.iterate(loops); }
  /// The length of the input, if it is known; any above 2 counts as a film, which is also the default.
  void expect_frames(int count);
  /// Dense values, for a network that was wired with attention.
  void attend(const float* map);

  /// Whether `set` can take these values. `own` takes the place of `common`. Throws InputError if the file
  /// refuses them.
  bool accepts(const Parameters& common, const TrialValues& own = {}) const;
  void set(const Parameters& common, const TrialValues& own = {});
  /// Of the keys that it was asked to vary, whether this one may have any value in each trial.
  bool varies(const std::string& key) const;

  /// All that the next step depends on.
  struct State {
    void keep_only(const std::vector<std::string>& wanted);

    std::vector<Field> fields{};
    std::vector<std::string> names{};  ///< of the fields
    std::vector<std::int64_t*> counters{};
  };
  State state();
  /// Goes on from where the same model, wired with other parameters or fewer outputs, has come to. Returns
  /// whether that had all of this one's state.
  bool take_over(Network& earlier, bool has_more_outputs = false);

  const std::vector<Readable>& readables() const { return readables_; }
  const Readable& readable(const std::string& name) const;
  /// Brings an output's field up to date.
  void prepare(const Readable& output);
  const Field& input() const { return uploaded_; }
  /// With the size that the model works at.
  const Shape& image() const { return image_; }
  /// An absent field if nothing reads it.
  Field variable(const std::string& name, compiler::Variable::Origin origin) const;
  /// The frames that have given one.
  std::int64_t results() const { return timeline_.frames() + 1 - clock().frames_needed; }
  bool has_result() const { return results() > 0; }
  const Clock& clock() const { return timeline_.clock(); }
  /// The number of each trial in the batch, which selects its noise. They start as 0, 1, 2 ..
  const Field& trial_numbers() const { return trial_numbers_; }
  void number_trials(int first);

  // In network_slopes.cpp, for a network that was wired with a tape.
  /// Ends with the loss's derivative by the frame in `input_slope`, and starts that anew for the frame
  /// before.
  Program finish_input_slope() const;
  const Field& input_slope() const { return input_slope_; }
  /// Whether the loss follows from the frames.
  bool has_input_slope() const;
  /// Where the derivatives by the free numbers gather.
  struct Gathered {
    std::string key;
    int first_index;
    Field field;
  };
  std::vector<Gathered> gathered() const;
  struct Taps {
    std::vector<double> values;
    std::vector<int> shape{};
  };
  /// Those that are free.
  std::map<std::string, Taps> free_kernels() const;

  // In faults.cpp.
  /// Queues a quick search, which finds a divergence anywhere in the loop but may not name where it began.
  Future<std::optional<Divergence>> check(Scrutiny scrutiny);
  /// The first area that has diverged, if one has. It waits for the back end.
  std::optional<Divergence> divergence();
  /// Why an output is not finite, though `check` has found nothing.
  Divergence fault_in(const std::string& output);

 private:
  std::shared_ptr<const compiler::Plan> wire_uses();
  void make_variables(const compiler::Graph& graph);
  void wire_timeline(const compiler::Plan& plan, std::map<compiler::Stage, Program>& programs);
  /// In outputs.cpp.
  void add_output(const compiler::Plan& plan, int index, compiler::Lowerer& lowerer,
                  std::map<compiler::Stage, Program>& programs);
  /// Returns what clears them.
  Program make_slopes(const compiler::Graph& graph);
  std::map<Timeline::Event, std::vector<Routine>> routines_for_gradient(
      const compiler::Plan& plan, std::map<compiler::Stage, Program>& programs, const Program& rescale);

  // In faults.cpp.
  void make_moments();
  void wire_checks(const compiler::Plan& plan, std::map<compiler::Stage, Program>& programs);
  void check_decision();
  std::optional<Divergence> first_alarm();
  std::optional<Divergence> replay();
  std::optional<Divergence> first_fault();

  const compiler::ModelFile& file_;
  Parameters parameters_;
  TrialValues own_values_;
  const Input shown_;
  Workspace& workspace_;

  Field uploaded_, image_;  // the second has the size that the model works at
  Field attention_map_, trial_numbers_;
  Field input_slope_, image_slope_;  // the second gathers it
  Program finish_input_slope_;
  bool reads_input_slope_ = false;
  std::vector<Gathered> gathered_;
  std::map<std::string, Taps> free_kernels_;
  std::map<std::string, compiler::Variable> variables_;
  std::map<std::string, Field> fields_;               // of the variables
  std::vector<std::pair<std::string, Field>> state_;  // what a loop leaves for the next one, or to be read
  std::set<std::string> varied_;
  std::optional<compiler::Coefficients> coefficients_;
  std::vector<compiler::UsedModel> used_;
  std::vector<Readable> readables_;

  Timeline timeline_;
  Routine clear_, rescale_;
  std::optional<Routine> place_attention_;
  std::int64_t decided_at_ = -1;  // the loop after which the decision last ran

  FiniteCheck probes_, areas_, decided_;
  std::array<Stability::Wiring, 2> moments_{};  // in both, the second is the decision's
  std::array<Stability, 2> stability_;
  std::vector<std::pair<std::string, Field>> alarms_;
};

}  // namespace bipole
