#include "language/description.h"

#include <map>

#include "language/mistake.h"

namespace bipole::compiler {
namespace {

bool is_requirement(const Statement& statement) {
  const Expression& value = statement.value;
  return value.kind == Expression::Kind::kCall && (value.word == "require" || value.word == "diverges");
}

void check_statement(const Statement& statement, bool may_be_rate) {
  if (statement.target.empty() && !statement.is_repeat && !is_requirement(statement))
    throw Mistake(statement.line, "an equation is NAME = ... or dNAME/dt = ...");
  if (statement.is_rate && !may_be_rate)
    throw Mistake(statement.line, fmt::format("d{}/dt belongs in 'loop'", statement.target));
}

/// A formula may name its parts, and ends with its value.
void check_formula(const std::optional<Script>& formula) {
  if (!formula) return;
  const std::vector<Statement>& statements = formula->statements;
  if (statements.empty() || !statements.back().target.empty() || statements.back().is_repeated)
    throw Mistake(statements.empty() ? formula->line : statements.back().line,
                  "a formula must end with its value, with no name before it");
  for (std::size_t i = 0; i + 1 < statements.size(); ++i) check_statement(statements[i], false);
}

class Meanings {
 public:
  template <class Item>
  void add_all(const std::vector<Item>& items, const char* meaning) {
    for (const Item& item : items) add(item, meaning);
  }

  void add(const Definition& item, const std::string& meaning) {
    if (!is_name(item.name)) {
      throw Mistake(item.line,
                    fmt::format("'{:.80}' cannot name {}: use letters, digits and _, and start with a letter",
                                item.name, meaning));
    }
    const std::string& earlier = meanings_.try_emplace(item.name, meaning).first->second;
    if (earlier != meaning)
      throw Mistake(item.line,
                    fmt::format("'{}' is {} already, so it cannot be {}", item.name, earlier, meaning));
  }

 private:
  std::map<std::string, std::string> meanings_{{"input", "the frame"}, {"space", "y and x together"}};
};

void check_equations(const Description& description, Meanings& meanings) {
  const std::optional<DecisionDefinition>& decision = description.decision;
  std::set<std::string> states;
  Meanings clocks;
  for (const Script* script : description.equations()) {
    const bool decides = decision && std::ranges::count(decision->scripts(), script) > 0;
    const bool senses = script == &description.sense;
    const bool loops = script == &description.loop || (decision && script == &decision->loop);
    for (const Statement& statement : script->statements) {
      check_statement(statement, senses || loops);
      if (statement.target.empty()) continue;
      const Definition name{.name = statement.target, .line = statement.line};
      meanings.add(name, decides ? "a part of [decision]" : "computed by an equation");
      if (senses || loops) clocks.add(name, senses ? "a part of 'sense'" : "a part of 'loop'");
      if (statement.is_rate && !states.insert(statement.target).second)
        throw Mistake(statement.line, fmt::format("d{}/dt is given twice", statement.target));
    }
  }
}

void check_trial(const Description& description) {
  if (const std::optional<TrialDefinition>& trial = description.trial) {
    for (const auto* formula : {&trial->display, &trial->stride, &trial->period, &trial->sense_for})
      check_formula(*formula);
    const ParameterDefinition* steps = defined(description.parameters, "steps");
    if (steps == nullptr || !std::holds_alternative<int>(steps->entry.value))
      throw Mistake(trial->line,
                    "a trial needs its length, as the parameter steps = { value = 100, whole = true }");
  }
  if (const std::optional<DecisionDefinition>& decision = description.decision) {
    check_formula(decision->steps);
    check_formula(decision->samples);
  }
}

}  // namespace

std::vector<const Script*> Description::equations() const {
  std::vector<const Script*> scripts{&start, &frame, &sense, &loop};
  if (decision) std::ranges::copy(decision->scripts(), std::back_inserter(scripts));
  return scripts;
}

void Description::for_each_expression(const std::function<void(const Expression&)>& visit) const {
  const auto add = [&](const Script& script) {
    for (const Statement& statement : script.statements) for_each_part(statement.value, visit);
  };
  const auto add_any = [&](std::initializer_list<const std::optional<Script>*> formulas) {
    for (const std::optional<Script>* formula : formulas) {
      if (*formula) add(**formula);
    }
  };
  for (const Script* script : equations()) add(*script);
  add(check);
  add_any({&settle});
  for (const OutputDefinition& output : outputs) add(output.value);
  for (const FunctionDefinition& function : functions) add(function.body);
  for (const KernelDefinition& kernel : kernels) add_any({&kernel.value, &kernel.radius, &kernel.frames});
  for (const AxisDefinition& axis : axes) add_any({&axis.size, &axis.period, &axis.from});
  if (trial) add_any({&trial->display, &trial->stride, &trial->period, &trial->sense_for});
  if (decision) {
    add(decision->steps);
    add_any({&decision->samples});
  }
}

std::set<std::string> Description::mentions() const {
  std::set<std::string> names;
  for_each_expression([&](const Expression& part) {
    if (part.kind == Expression::Kind::kName) names.insert(part.word);
    if (part.kind == Expression::Kind::kCall) names.insert(part.word + "()");
  });
  for (const AxisDefinition& axis : axes) names.insert(axis.list);
  return names;
}

std::set<std::string> Description::own_names() const {
  std::set<std::string> names;
  for (const Script* script : equations()) {
    for (const Statement& statement : script->statements) names.insert(statement.target);
  }
  for (const KernelDefinition& kernel : kernels) names.insert(kernel.name);
  for (const InputDefinition& input : inputs) names.insert(input.name);
  names.erase("");
  return names;
}

std::vector<Definition> Description::unread_names() const {
  std::set<std::string> passed = mentions();
  std::vector<Definition> unread;
  for (const Script* script : equations()) {
    for (const Statement& statement : script->statements) {
      if (!statement.target.empty() && !statement.is_repeat && passed.insert(statement.target).second)
        unread.push_back({.name = statement.target, .line = statement.line});
    }
  }
  return unread;
}

bool Description::takes_an_image() const {
  return !uses.empty() || mentions().contains("input") ||
         std::ranges::none_of(inputs, [](const InputDefinition& each) { return each.file.empty(); });
}

bool Description::has_time() const {
  return is_timed || std::ranges::any_of(loop.statements, &Statement::is_rate) || mentions().contains("dt");
}

bool Description::resizes() const { return !trial && !is_readout && defined(parameters, "scale") == nullptr; }

void check_definitions(const Description& description) {
  Meanings meanings;
  for (const ParameterDefinition& parameter : description.parameters) {
    // A function reaches the parameters of an area through its name as text, so that may start with a digit.
    if (!is_name(parameter.name) && parameter.name.find('.') != std::string::npos &&
        is_name("_" + parameter.name))
      continue;
    meanings.add(parameter, "a parameter");
  }
  meanings.add_all(description.axes, "an axis");
  meanings.add_all(description.inputs, "an input");
  meanings.add_all(description.kernels, "a kernel");
  meanings.add_all(description.uses, "a model that is used");
  check_equations(description, meanings);
  check_trial(description);
  for (const Statement& statement : description.check.statements) {
    check_statement(statement, false);
    if (!statement.target.empty())
      meanings.add({.name = statement.target, .line = statement.line}, "a part of 'check'");
  }
  check_formula(description.settle);
  for (const AxisDefinition& axis : description.axes) {
    check_formula(axis.size);
    check_formula(axis.period);
    check_formula(axis.from);
  }
  for (const KernelDefinition& kernel : description.kernels) {
    check_formula(kernel.radius);
    check_formula(kernel.value);
    check_formula(kernel.frames);
  }
  for (const FunctionDefinition& function : description.functions) check_formula(function.body);
  for (const OutputDefinition& output : description.outputs) check_formula(output.value);
}

}  // namespace bipole::compiler
