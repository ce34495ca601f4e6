// A model file that runs a trial on its own clock, and then perhaps a decision.
#include <fmt/core.h>

#include <utility>

#include "bipole/error.h"
#include "models/file_network.h"
#include "passes/timing.h"

namespace bipole::compiler {
namespace {

using Origin = Variable::Origin;

class TrialNetwork final : public FileNetwork {
 public:
  TrialNetwork(const ModelFile& file, const Parameters& parameters, const Input& input, Workspace& workspace)
      : FileNetwork(file, parameters, input, workspace), timing_(timing_of(file.description, parameters)) {
    const Program record = programs_[Stage::kRecord] + records(false);
    Program sense = programs_[Stage::kFirstSense];
    for (int step = 1; step < timing_.stride; ++step) sense += programs_[Stage::kSense];
    Program sensing, resting;
    for (int turn = 0; turn < timing_.period; ++turn) {
      const Program loop = record + programs_[turn == 0 ? Stage::kFirstLoop : Stage::kLoop];
      sensing += sense + loop;
      resting += loop;
    }
    first_frame_ = workspace.add(frame_program(true) + programs_[Stage::kFirstSlow]);
    record_ = workspace.add(record);
    next_frame_ = workspace.add(frame_program(false));
    sensing_ = workspace.add(sensing);
    resting_ = workspace.add(resting);
    rest_ = workspace.add(programs_[Stage::kRest]);
    if (file.description.decision) wire_decision();
  }

  /// The frame before is first left on until its steps are over.
  bool step(const FrameView& frame) override {
    if (frames_ > 0 && since_frame_ < timing_.frame_steps)
      iterate(static_cast<int>(timing_.frame_steps - since_frame_) / timing_.loop_steps);
    take_frame(frame, frames_ == 0 ? first_frame_ : next_frame_);
    has_invariants_ = false;
    since_frame_ = 0;
    iterate(1);
    return true;
  }

  void iterate(int loops) override {
    if (loops > 0) has_decided_ = has_recorded_ = false;
    while (loops > 0 && since_frame_ < timing_.sense_steps) {
      const std::int64_t shown = since_frame_ % timing_.frame_steps;
      if (shown == 0 && since_frame_ > 0) {
        workspace_.run(next_frame_);
        has_invariants_ = false;
      }
      const std::int64_t left = std::min(timing_.frame_steps - shown, timing_.sense_steps - since_frame_);
      const int count = std::min(loops, static_cast<int>(left) / timing_.loop_steps);
      run_loops(sensing_, count);
      since_frame_ += std::int64_t{count} * timing_.loop_steps;
      loops -= count;
    }
    if (loops == 0) return;
    if (since_frame_ != kResting) workspace_.run(rest_);
    since_frame_ = kResting;
    run_loops(resting_, loops);
  }

  void prepare(const Readable& output) override {
    // In the middle of a trial, a history ends with the present.
    if (!std::exchange(has_recorded_, true)) workspace_.run(record_);
    if (!has_decided_ && decided_outputs_.contains(output.name)) decide();
    FileNetwork::prepare(output);
  }

  State state() override {
    State all = FileNetwork::state();
    all.counters.push_back(&since_frame_);
    return all;
  }

  void take_over(Network& earlier) override {
    if (static_cast<const TrialNetwork&>(earlier).timing_.loop_steps != timing_.loop_steps)
      throw InputError("the length of a loop cannot change; make a new model");
    FileNetwork::take_over(earlier);
  }

 private:
  static constexpr std::int64_t kResting = INT64_MAX;

  std::int64_t step_of_alarm(std::int64_t count) const override { return kLastStep - count; }

  /// Adds the present to each history of the trial, or of the decision.
  Program records(bool of_decision) const {
    Program program;
    for (const auto& [name, variable] : variables_) {
      if (variable.origin != Origin::kHistory || variable.is_decided != of_decision) continue;
      program.emplace_back(op::Record{.value = fields_.at(variable.subject),
                                      .history = fields_.at(name),
                                      .clock = fields_.at(of_decision ? kDecisionStep : kTrialStep),
                                      .stride = of_decision ? 1 : timing_.stride});
    }
    return program;
  }

  void wire_decision() {
    Program clear, replay;
    std::vector<FiniteCheck::Item> decided;
    for (const auto& [name, variable] : variables_) {
      if (variable.is_decided && variable.origin != Origin::kMoment)
        clear.emplace_back(op::Fill{.out = fields_.at(name)});
      if (variable.is_decided && !name.starts_with('#'))
        decided.push_back({.name = name, .field = fields_.at(name)});
      if (variable.origin != Origin::kReplay) continue;
      replay.emplace_back(op::Record{.value = fields_.at(name),
                                     .history = fields_.at(variable.subject),
                                     .clock = fields_.at(kDecisionStep),
                                     .stride = timing_.stride,
                                     .replays = true});
    }
    decision_start_ = workspace_.add(clear + replay + programs_[Stage::kDecisionStart] + records(true));
    decision_step_ = workspace_.add(replay + programs_[Stage::kDecision] + records(true));
    decided_ = FiniteCheck(decided, workspace_);
    decision_stability_ = wire_stability(true);
  }

  void decide() {
    workspace_.run(decision_start_);
    workspace_.run(decision_step_, timing_.decision_steps);
    decision_stability_.reset();
    if (const std::optional<Divergence> found =
            decision_stability_.look(Scrutiny::kForResult, timing_.decision_steps)())
      throw std::runtime_error(found->message("in the decision"));
    if (const std::optional<std::string> name = decided_.look()()) {
      throw std::runtime_error(
          fmt::format("the decision's {} diverged; lower its gains or its time step", *name));
    }
    has_decided_ = true;
  }

  Timing timing_;
  Routine first_frame_, next_frame_, sensing_, resting_, rest_, record_, decision_start_, decision_step_;
  FiniteCheck decided_;
  Stability decision_stability_;
  std::int64_t since_frame_ = 0;  // in steps
  bool has_decided_ = false, has_recorded_ = false;
};

}  // namespace

std::unique_ptr<Network> wire_trial(const ModelFile& file, const Parameters& parameters, const Input& input,
                                    Workspace& workspace) {
  return std::make_unique<TrialNetwork>(file, parameters, input, workspace);
}

}  // namespace bipole::compiler
