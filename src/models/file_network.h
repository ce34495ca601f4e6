#pragma once

#include <set>

#include "models/model_file.h"
#include "models/stability.h"
#include "models/stages.h"
#include "models/used_model.h"
#include "passes/lower.h"

namespace bipole::compiler {

/// A file's graph, wired into a workspace. A subclass says when its blocks run.
class FileNetwork : public Network {
 public:
  /// A subclass fills the variables of those of `givens` that are read.
  FileNetwork(const ModelFile& file, const Parameters& parameters, const Input& input, Workspace& workspace,
              const std::vector<Given>& givens = {});

  void reset() override;
  void attend(const float* map) override;
  State state() override;
  void expect_frames(int count) override;
  Verdict look(Scrutiny scrutiny) override;
  Divergence fault_in(const std::string& output) override;

 protected:
  /// Runs `routine` on a new frame, after the models that the file uses have seen it.
  void take_frame(const FrameView& frame, Routine routine);
  /// What such a routine starts with.
  Program frame_program(bool is_first);
  void run_loops(const std::optional<Routine>& loop, int count);
  /// The loop or step that a count in an alarm stands for.
  virtual std::int64_t step_of_alarm(std::int64_t count) const = 0;

  /// For the states of the decision, or for the others.
  Stability wire_stability(bool of_decision);

  std::map<Stage, Program> programs_;
  std::map<std::string, Variable> variables_;
  std::map<std::string, Field> fields_;    ///< of the variables
  std::set<std::string> decided_outputs_;  ///< those that wait for the decision
  int loops_at_once_ = 1;
  bool has_invariants_ = false;  ///< no frame or attention map has come since they were computed

 private:
  Graph wire_uses(const ModelFile& file, const Parameters& parameters, const Input& input,
                  const std::vector<Given>& givens);
  void make_variables(const Graph& graph, const Input& input);
  Field coordinates(const Shape& shape, bool along_x);
  void add_output_of(const Graph& graph, const Assignment& output, const Schedule& schedule,
                     Lowering& lowering);

  // In file_faults.cpp.
  void make_moments();
  void watch(const std::set<std::string>& carried);
  Divergence origin_of(const Divergence& seen) override;
  std::optional<Divergence> first_alarm();
  std::optional<Divergence> replay();
  std::optional<Divergence> first_fault();

  const ModelFile& file_;
  const Parameters parameters_;
  const Input shown_;
  InputStage stage_;
  std::vector<UsedModel> used_;
  FiniteCheck areas_;
  std::array<Stability::Wiring, 2> moments_{};  // the second is the decision's
  Stability stability_;
  std::int64_t loops_run_ = 0;  // beside the first on each frame
  std::vector<std::pair<std::string, Field>> alarms_;
  Routine clear_, resize_, invariants_;
};

std::unique_ptr<Network> wire_frames(const ModelFile& file, const Parameters& parameters, const Input& input,
                                     Workspace& workspace);
std::unique_ptr<Network> wire_trial(const ModelFile& file, const Parameters& parameters, const Input& input,
                                    Workspace& workspace);

}  // namespace bipole::compiler
