#pragma once

#include "passes/timeline.h"

namespace bipole::compiler {

inline constexpr const char* kSlowPrefix = "#slow ";

/// One reading of all the equations. It starts from the variables that the last one found.
class Translator final : private Activity {
 public:
  Translator(Context& context, const Setup& setup, Graph& graph, Typing typing);

  /// Fills the graph. Returns whether a variable was found, or its type grew.
  bool run();
  bool has_put_off_a_default() const { return builder_.has_put_off_a_default(); }

 private:
  using Bindings = std::map<std::string, Value>;
  enum class Part {
    kStart,
    kFrame,
    kLoop,
    kSense,
    kCheck,
    kOutput,
    kDecisionStart,
    kBeforeStep,
    kDecision,
    kAfterStep
  };

  /// One evaluation of a script: what it has assigned, and the rates of its states.
  struct Evaluation {
    Bindings bindings{}, rates{};
  };

  std::optional<Value> find(const std::string& name) override;
  std::vector<std::string> names() const override;
  Value previous(const Expression& argument, bool is_global, const std::function<Value()>& value) override;
  Value noise() override;
  Value slow(const std::function<Value()>& argument) override;
  Value history(const std::string& name, const std::string& label) override;
  void diverges(const std::string& name, const Value& test) override;

  Value read(const std::string& name, const Variable& first = {});
  std::optional<Value> read_given(const std::string& name);
  Value read_stored(const std::string& name);
  Value read_own(const std::string& name);
  void require_time(const char* function) const;

  Evaluation evaluate(Part part, const Script& script, Bindings bindings);
  Bindings advanced(const Bindings& bindings, const Bindings& rates, double share);
  Bindings bounded(const Script& script, const Bindings& bindings, Bindings states);
  /// One step of the script's states. With `refreshes`, slow() is computed in its last evaluation.
  Bindings run_step(Part part, const Script& script, const Bindings& given = {}, bool refreshes = false);
  double time_step() const { return clock_.dt * (part_ == Part::kLoop ? clock_.stride : 1); }
  void keep_constants(const Bindings& bindings);
  void tick(Bindings& bindings);
  Block store(const Bindings& bindings);
  void read_loops();
  void read_outputs();
  bool is_state(const std::string& name) const {
    return std::ranges::any_of(equations_.at(name), &Statement::is_rate);
  }

  // In feedback.cpp.
  bool is_cut(const std::string& name, bool is_previous);
  Bindings rates(const Evaluation& whole, const Bindings& states);

  // In translate_checks.cpp.
  void trace(const Statement& statement, const Value& value);
  /// Over all axes and cells: the mean, or the largest value.
  Value overall(op::Function function, Value value);
  void add_moments(Part part, const Script& script, const Bindings& given, Stage peaks, Stage moments);
  void read_stability();

  // For trials, in translate_trial.cpp.
  bool is_deciding() const { return part_ >= Part::kDecisionStart; }
  Part owner_of(const std::string& name) const;
  Value read_step();
  std::optional<Value> read_from_other_clock(const std::string& name);
  std::optional<Value> trial_noise();
  Value trial_alarm(const Value& stored, const Value& test);
  /// Returns the name of the variable that holds its history.
  std::string keep_history(const std::string& name, const std::string& label);
  void read_trial();
  void read_sense();
  void read_records();
  void read_decision(const DecisionDefinition& decision);

  Context& context_;
  const Description& description_;
  const Setup& setup_;
  Graph& graph_;
  Builder builder_;
  Evaluator evaluator_;
  const bool cuts_feedback_;
  const bool is_trial_;
  const Clock clock_;
  std::map<std::string, Part> owners_;                              // of the names that change within a trial
  std::map<std::string, std::vector<const Statement*>> equations_;  // of each name
  std::map<const Statement*, int> places_;                          // among all the equations
  std::map<std::string, int> cycles_;             // see cycles_of; it is filled when it is needed
  Bindings constants_;                            // assigned once, before the loop
  std::map<std::string, std::string> snapshots_;  // from a copy to its variable
  bool changed_ = false;
  Stage loop_ = Stage::kLoop;      // the form of the loop that is being read
  std::set<Stage> special_loops_;  // those that the equations ask for

  // The evaluation that is under way.
  Part part_ = Part::kStart;
  Evaluation evaluation_;
  const Statement* statement_ = nullptr;
  std::map<const Expression*, int> memories_;  // how often each previous() has been evaluated
  int draws_ = 0, alarms_ = 0, slows_ = 0;
  bool reads_clock_ = false;
  bool refreshes_ = false;
};

}  // namespace bipole::compiler
