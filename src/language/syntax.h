// The equations of a model file, as they were written.
#pragma once

#include <string>
#include <vector>

namespace bipole::compiler {

struct Expression {
  enum class Kind {
    kNumber,
    kText,
    kName,
    kCall,  ///< of a function or an operator; a sign is "-" with one argument
    kPick,  ///< the first argument, at the indices that the others give for the axes in their labels
  };
  Kind kind = Kind::kNumber;
  int line = 0;
  double number = 0;
  std::string word{};   ///< the text, name, function or operator; or a number's unit
  std::string label{};  ///< of an argument, as `over` in `sum(a, over=space)`
  std::vector<Expression> arguments{};
  int depth = 1;
};

/// Calls `visit` with the expression, and with all that is within it.
template <class Visit>
void for_each_part(const Expression& expression, const Visit& visit) {
  visit(expression);
  for (const Expression& argument : expression.arguments) for_each_part(argument, visit);
}

struct Statement {
  std::string target;    ///< empty for an expression that stands alone
  bool is_rate = false;  ///< dTARGET/dt
  Expression value;
  int line = 0;
  bool is_repeat = false;    ///< `value` is its count, and `target` its counter
  int body = 0;              ///< of a repeat: so many of the statements that follow
  bool is_repeated = false;  ///< it is one, or stands within one
};

/// Statements, with the text that they were read from.
struct Script {
  Script() = default;
  /// `first_line` is the text's in its file. Throws Mistake.
  Script(std::string source, int first_line);

  /// Adds the statement, and its text.
  void append(Statement statement);

  std::string text;
  int line = 0;
  std::vector<Statement> statements;
};

/// With the brackets that it needs to be read again.
std::string to_text(const Expression& expression);

/// Letters, digits and _, in parts that dots may join; it does not start with a digit.
bool is_name(const std::string& word);

}  // namespace bipole::compiler
