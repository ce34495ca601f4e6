#pragma once

#include "passes/timeline.h"

namespace bipole::compiler {

inline constexpr const char* kSlowPrefix = "#slow ";

/// In the order that it gives them. Throws Mistake if its file does not fit them.
Axes input_axes(const Space& space, const InputDefinition& input);
std::vector<io::NamedInput> inputs_of(const Description& description, const Space& space);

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
  Value delay(const Signal& signal, const Value& time) override;
  std::vector<Value> film(const Signal& signal, int frames) override;
  Value at_start(const std::function<Value()>& value) override;
  Value start_value(const Value& now) override;
  double step_ms() override;
  Value noise() override;
  Value slow(const std::function<Value()>& argument) override;
  Value history(const std::string& name, const std::string& label) override;
  void diverges(const std::string& name, const Value& test) override;

  Value read(const std::string& name, const Variable& first = {});
  std::optional<Value> read_given(const std::string& name);
  std::optional<Value> read_input(const std::string& name);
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
  bool is_state(const std::string& name) const {
    return std::ranges::any_of(equations_.at(name), &Statement::is_rate);
  }

  // In translate_outputs.cpp.
  void read_outputs();
  void read_output(const OutputDefinition& output);
  /// A constant with y and x as a map, on a grid of its own.
  Value as_map(const std::string& name, const std::shared_ptr<const Constant>& values, const Type& type);

  // In translate_delays.cpp.
  /// A name for what this evaluation keeps of an expression, which is the same in every evaluation.
  std::string name_for(const char* kind, const Expression& site);
  /// The value of `lag` pushes ago, from a line that keeps so many.
  Value recall(const std::string& line, const Type& type, int longest, int lag);
  void push(const std::string& line, const Value& value, Bindings& bindings);
  void fill_at_start(const std::string& line, const Signal& signal);
  Value read_time();
  void count_time(Part part, Bindings& bindings);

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
  Bindings outputs_;                    // those so far, which the formulas that a user adds can read
  Bindings start_;                      // what 'start' assigns
  Bindings fills_;                      // of the delay lines, at the start
  Bindings frame_pushes_;               // onto the lines that the loop reads, at each new frame
  std::map<std::string, int> delayed_;  // the node that was last pushed onto each line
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
  bool is_halfway_ = false;   // through a step of the midpoint rule
  bool is_at_start_ = false;  // see at_start
};

}  // namespace bipole::compiler
