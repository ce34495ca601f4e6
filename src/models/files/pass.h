#pragma once

#include "models/files/compiler.h"
#include "models/files/evaluator.h"

namespace bipole::files {

/// One reading of all the equations. It starts from the variables that the last one found.
class Pass final : private Activity {
 public:
  Pass(Context& context, const Setup& setup, Graph& graph, Typing typing);

  /// Fills the graph. Returns whether a variable was found, or its type grew.
  bool run();

 private:
  using Bindings = std::map<std::string, Value>;
  enum class Part { kStart, kFrame, kLoop, kCheck, kOutput };

  /// One evaluation of a script: what it has assigned, and the rates of its states.
  struct Sweep {
    Bindings bindings{}, rates{};
  };

  std::optional<Value> find(const std::string& name) override;
  std::vector<std::string> names() const override;
  Value previous(const std::string& name, const std::function<Value()>& argument) override;
  Value noise() override;
  void diverges(const std::string& name, const Value& test) override;

  Value read(const std::string& name, const Variable& first = {});
  std::optional<Value> read_given(const std::string& name);
  Value read_own(const std::string& name);
  Value value_of(const Statement& statement);
  void require_time(const char* function) const;

  Sweep sweep(Part part, const Script& script, Bindings bindings);
  Bindings rates(const Sweep& whole, const Bindings& states);
  Bindings advanced(const Bindings& bindings, const Bindings& rates, double share);
  Bindings run_loop();
  void keep_constants(const Bindings& bindings);
  void tick(Bindings& bindings);
  Block store(const Bindings& bindings);

  Context& context_;
  const Description& description_;
  const Setup& setup_;
  Graph& graph_;
  Builder builder_;
  Evaluator evaluator_;
  const bool cuts_feedback_;
  std::map<std::string, std::vector<const Statement*>> equations_;  // of each name
  Bindings constants_;                                              // assigned once, before the loop
  std::map<std::string, std::string> snapshots_;                    // from a copy to its variable
  bool changed_ = false;
  bool is_new_frame_ = false;
  bool reads_new_frame_ = false;

  // The sweep that is under way.
  Part part_ = Part::kStart;
  Sweep sweep_;
  const Statement* statement_ = nullptr;
  int draws_ = 0, memories_ = 0, alarms_ = 0;
};

}  // namespace bipole::files
