#pragma once

#include <functional>

#include <span>

#include "graph/builder.h"
#include "language/description.h"

namespace bipole::compiler {

/// What equations can read and kernels cannot.
class Activity {
 public:
  virtual ~Activity() = default;

  virtual std::optional<Value> find(const std::string& name) = 0;
  virtual std::vector<std::string> names() const = 0;
  /// `is_global` says that the argument is just a name, and not one of a formula's own.
  virtual Value previous(const Expression& argument, bool is_global, const std::function<Value()>& value) = 0;
  /// A signal, and what stands for it before the start.
  struct Signal {
    const Expression& site;
    Value now, at_start;
  };
  virtual Value delay(const Signal& signal, const Value& time) = 0;
  /// Its values on so many frames, the newest first.
  virtual std::vector<Value> film(const Signal& signal, int frames) = 0;
  /// What `value` gives if every name has its start value.
  virtual Value at_start(const std::function<Value()>& value) = 0;
  virtual Value start_value(const Value& now) = 0;
  /// Of one run of these equations. Throws InputError if that is not known.
  virtual double step_ms() = 0;
  virtual Value noise() = 0;
  virtual Value slow(const std::function<Value()>& argument) = 0;
  virtual Value history(const std::string& name, const std::string& label) = 0;
  /// Stops the run, naming `name`, once `test` holds in any cell.
  virtual void diverges(const std::string& name, const Value& test) = 0;
};

/// What stays the same through the readings of a file.
struct Context {
  const Description& description;
  const Parameters& parameters;
  /// A dry run finds the mistakes and the outputs' axes, quickly: its kernels have one cell.
  bool is_dry_run = false;
  std::map<std::tuple<std::string, Reach, double>, Value> kernels{};  ///< the last is their cells' spacing
  std::set<std::string> open_kernels{};                               ///< those that are being computed
  int evaluations = 0;
  std::size_t kernel_bytes = 0;
  /// Throws if so many bytes of kernels are too many. It is asked before they are computed.
  std::function<void(std::size_t)> require_memory{};

  /// The parameters, for a use of `key` that cannot follow a later change.
  const Parameters& fixed(const std::string& key) {
    fixed_keys.insert(key);
    return parameters;
  }
  std::set<std::string> fixed_keys{};
  std::set<std::string> free{};  ///< see Graph
  /// These two throw InputError if the display does not say. The pixels are those after `scale`.
  double pixels_a_degree();
  double frame_ms();
  std::map<const Expression*, int> memories{};  ///< a number for each previous() of more than a name

  struct Named {
    const Parameters::Entry* entry = nullptr;
    bool is_declared = false;  ///< by the file itself
  };
  Named parameter_named(const std::string& key);
  std::map<std::string, Named> parameters_by_key{};
};

/// From expressions to values. Errors are Mistakes.
class Evaluator {
 public:
  Evaluator(Context& context, Builder& builder, Activity* activity = nullptr)
      : context_(context), builder_(builder), activity_(activity) {}

  Value evaluate(const Expression& expression);
  using Visit = std::function<void(const Statement&, const std::optional<Value>& counter)>;
  /// In the order in which they run. A `repeat` is visited, with its counter, before each run of its body.
  void for_each_statement(std::span<const Statement> statements, const Visit& visit);
  /// The value of the last statement. The names that the others assign are its own.
  Value formula(const Script& script, std::map<std::string, Value> locals = {});
  /// A formula that must come to one number. `what` names it in the error.
  double number(const Script& script, const std::string& what);
  Value kernel(const KernelDefinition& definition);

  /// With every name that has `axis` taken at `index`.
  Value evaluate_at(const Expression& expression, int axis, int index);
  /// For a kernel that is to slide over a value of this type.
  Value evaluate_for(const Expression& kernel, const Type& type);
  Value previous(const Expression& argument);
  Activity::Signal signal(const Expression& argument);
  /// A number in this unit, as the equations hold it.
  Value quantity(const Value& number, const std::string& unit);
  Context& context() { return context_; }
  /// The numbers of a list parameter, or of a constant with one axis.
  Parameters::List list(const Expression& argument);
  Activity& activity(const std::string& needed_by) const;
  /// A function takes an axis as text. Any other name stands for itself.
  std::string axis_name(const std::string& word);
  Builder& builder() { return builder_; }
  /// Throws InputError if `subject` is a parameter that has no such choice.
  void require_choice(const Expression& subject, const std::string& choice) const;
  bool is_dry_run() const { return context_.is_dry_run; }
  /// Whether numbers here stand in for those of a real run.
  bool has_mock_values() const { return is_probing_ || (context_.is_dry_run && activity_ == nullptr); }

 private:
  Value look_up(const std::string& name);
  Value at_current_indices(Value value);
  std::optional<Value> find(const std::string& name);
  Value parameter(const Parameters::Entry& entry);
  Value plain_parameter(const Parameters::Entry& entry);
  Value axis_values(int axis);
  std::vector<std::string> known_names() const;
  Value operate(const Expression& operation);
  Value compare_texts(const Expression& operation, const Value& first, const Value& second) const;
  Value pick(const Expression& picked);
  Value call(const FunctionDefinition& function, const Expression& call);
  int frames_of(const Script& formula);
  Reach reach_of(const KernelDefinition& definition);
  void count_memory(std::size_t values);
  Value compute_kernel(const KernelDefinition& definition);
  bool has_given_taps(const std::string& key) const;
  Value with_given_taps(const KernelDefinition& definition, const Value& own);
  Value kernel_formula(const Script& script);

  Context& context_;
  Builder& builder_;
  Activity* activity_;
  std::map<std::string, Value> locals_;
  std::map<int, int> indices_;  // from an axis to its index
  std::optional<Reach> reach_;  // of the kernel that this evaluator computes
  int slid_over_ = kAnywhere;   // the grid that kernels are asked for
  double spacing_ = 1;          // of the cells of that kernel, in pixels
  double pixel_ = 1;            // the number that a length of one pixel is held as
  int frames_axis_ = -1;        // of a kernel over several frames
  bool is_probing_ = false;
  std::set<std::string> named_axes_;  // in over= and the like
  int depth_ = 0, calls_ = 0;
};

}  // namespace bipole::compiler
