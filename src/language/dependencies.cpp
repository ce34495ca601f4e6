#include "language/dependencies.h"

namespace bipole::compiler {
namespace {

using Names = std::set<std::string>;
using Links = std::map<std::string, Names>;

void add_names_read(const Expression& expression, const Description& description, const Names& locals,
                    Names& called, Names& read) {
  for_each_part(expression, [&](const Expression& part) {
    if (part.kind == Expression::Kind::kName && !locals.contains(part.word)) read.insert(part.word);
    const bool is_call = part.kind == Expression::Kind::kCall && is_name(part.word);
    const FunctionDefinition* function = is_call ? defined(description.functions, part.word) : nullptr;
    if (function == nullptr || !called.insert(part.word).second) return;
    Names own(function->arguments.begin(), function->arguments.end());
    for (const Statement& statement : function->body.statements) {
      add_names_read(statement.value, description, own, called, read);
      own.insert(statement.target);
    }
  });
}

/// Depth first from `start`, through the names that are not `seen`. Each comes after those that it leads to.
std::vector<std::string> reached_from(const std::string& start, const Links& links, Names& seen) {
  std::vector<std::string> finished;
  std::vector<std::pair<std::string, bool>> open{{start, false}};
  while (!open.empty()) {
    const auto [name, is_leaving] = open.back();
    open.pop_back();
    if (is_leaving) finished.push_back(name);
    if (is_leaving || !links.contains(name) || !seen.insert(name).second) continue;
    open.emplace_back(name, true);
    for (const std::string& next : links.at(name)) open.emplace_back(next, false);
  }
  return finished;
}

bool is_one_of(const Expression& call, const Names& builtins, const Description& description) {
  const auto has_label = [](const Expression& argument) { return argument.label == "over"; };
  return call.kind == Expression::Kind::kCall && builtins.contains(call.word) &&
         std::ranges::none_of(call.arguments, has_label) &&
         defined(description.functions, call.word) == nullptr;
}

bool is_operator(const Expression& part) {
  return part.kind == Expression::Kind::kCall && !is_name(part.word);
}

bool limits(const Expression& expression, const std::string& name, const Description& description) {
  if (expression.kind == Expression::Kind::kName) return expression.word == name;
  if (!is_one_of(expression, {"pos", "min", "max"}, description)) return false;
  const auto is_a_limit = [&](const Expression& argument) {
    bool is_plain = true;
    for_each_part(argument, [&](const Expression& part) {
      is_plain = is_plain && part.word != name && (part.kind != Expression::Kind::kCall || is_operator(part));
    });
    return is_plain;
  };
  const std::vector<Expression>& arguments = expression.arguments;
  const auto inner = std::ranges::find_if_not(arguments, is_a_limit);
  return inner != arguments.end() && std::all_of(inner + 1, arguments.end(), is_a_limit) &&
         limits(*inner, name, description);
}

/// The names whose axes and grid the expression is sure to have.
void add_shape_sources(const Expression& expression, const Description& description, Names& sources) {
  static const Names kKeepShapes{"pos", "abs", "exp",   "log",  "sqrt",  "tanh",     "sin",  "cos",
                                 "min", "max", "where", "blur", "shift", "previous", "delay"};
  if (expression.kind == Expression::Kind::kName) sources.insert(expression.word);
  if (!is_operator(expression) && !is_one_of(expression, kKeepShapes, description)) return;
  for (const Expression& argument : expression.arguments) {
    if (argument.label.empty()) add_shape_sources(argument, description, sources);
  }
}

}  // namespace

Links shape_links(const Description& description) {
  std::map<std::string, int> equations;
  for (const Script* script : description.equations()) {
    for (const Statement& statement : script->statements) {
      const bool is_harmless = script == &description.start || is_bound(statement, description);
      if (statement.is_repeated) equations[statement.target] += 2;
      equations[statement.target] += is_harmless                                                   ? 0
                                     : script == &description.frame || script == &description.loop ? 1
                                                                                                   : 2;
    }
  }
  Links links;
  for (const Script* script : {&description.frame, &description.loop}) {
    for (const Statement& statement : script->statements) {
      if (statement.target.empty() || equations[statement.target] != 1) continue;
      Names sources;
      add_shape_sources(statement.value, description, sources);
      for (const std::string& source : sources) {
        if (equations[source] == 1) links[source].insert(statement.target);
      }
    }
  }
  return links;
}

std::set<std::string> names_read(const Expression& expression, const Description& description) {
  Names called, read;
  add_names_read(expression, description, {}, called, read);
  return read;
}

/// Kosaraju's method.
std::map<std::string, int> cycles_of(const Description& description) {
  Links reads, readers;
  for (const Script* script : {&description.frame, &description.loop}) {
    for (const Statement& statement : script->statements)
      reads[statement.target].merge(names_read(statement.value, description));
  }
  Names seen;
  std::vector<std::string> order;
  for (const auto& [name, sources] : reads) {
    readers[name];
    for (const std::string& source : sources) readers[source].insert(name);
    std::ranges::move(reached_from(name, reads, seen), std::back_inserter(order));
  }
  seen.clear();
  std::map<std::string, int> cycles;
  for (int place = static_cast<int>(order.size()) - 1; place >= 0; --place) {
    for (const std::string& name : reached_from(order[place], readers, seen)) cycles[name] = place;
  }
  return cycles;
}

bool is_bound(const Statement& statement, const Description& description) {
  return !statement.is_rate && statement.value.kind == Expression::Kind::kCall &&
         limits(statement.value, statement.target, description);
}

}  // namespace bipole::compiler
