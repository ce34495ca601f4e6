#include "language/syntax.h"

#include <algorithm>
#include <charconv>
#include <tao/pegtl/contrib/parse_tree.hpp>

#include "language/grammar.h"
#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

namespace pegtl = tao::pegtl;
namespace tree = pegtl::parse_tree;
using ExpressionKind = Expression::Kind;

template <class Rule>
using Kept = tree::selector<
    Rule,
    tree::store_content::on<grammar::Name, grammar::Number, grammar::Text, grammar::Label, grammar::Labelled,
                            grammar::Call, grammar::Picks, grammar::Sign, grammar::Raise, grammar::Times,
                            grammar::Compare, grammar::Target, grammar::State, grammar::Counter,
                            grammar::Colon, grammar::Unit, grammar::And, grammar::Or>,
    tree::fold_one::on<grammar::Picked, grammar::Power, grammar::Product, grammar::Sum, grammar::Test,
                       grammar::Both, grammar::Formula, grammar::Quantity>>;

struct Unexpected : std::exception {
  Unexpected(const char* place, const char* missing) : at(place), wanted(missing) {}
  const char* at;
  const char* wanted;
};

template <class Rule>
struct Control : pegtl::normal<Rule> {
  template <class Input, class... States>
  [[noreturn]] static void raise(const Input& input, States&&... /*states*/) {
    throw Unexpected(input.current(), grammar::kWanted<Rule>);
  }
};

Expression call(std::string function, int line, std::vector<Expression> arguments,
                ExpressionKind kind = ExpressionKind::kCall) {
  Expression result{
      .kind = kind, .line = line, .word = std::move(function), .arguments = std::move(arguments)};
  for (const Expression& argument : result.arguments)
    result.depth = std::max(result.depth, argument.depth + 1);
  if (result.depth > kDeepestExpression) {
    throw Mistake(line,
                  fmt::format("more than {} operations in a row; give the parts names", kDeepestExpression));
  }
  return result;
}

template <class... Operands>
Expression operation(std::string_view sign, int line, Operands... operands) {
  std::vector<Expression> arguments;
  (arguments.push_back(std::move(operands)), ...);
  return call(std::string(sign), line, std::move(arguments));
}

class Reader {
 public:
  Reader(std::string text, int first_line) : text_(std::move(text)), first_line_(first_line) {
    for (std::size_t at = 0; at < text_.size(); ++at) {
      if (text_[at] == '\n') line_ends_.push_back(at);
    }
  }

  std::vector<Statement> statements() {
    std::vector<Statement> all;
    std::vector<int> open;
    std::size_t start = 0;
    for (const std::size_t end : prepare()) {
      start = text_.find_first_not_of(" \t", start);
      if (start < end) add(statement(start, end), all, open);
      start = end + 1;
    }
    if (!open.empty()) throw Mistake(all[open.back()].line, "this 'repeat' has no 'end'");
    return all;
  }

 private:
  /// `open` has the places of the repeats that have not ended.
  static void add(Statement next, std::vector<Statement>& all, std::vector<int>& open) {
    const bool is_end = next.target.empty() && !next.is_repeat && next.value.kind == ExpressionKind::kName &&
                        next.value.word == "end";
    if (is_end && !open.empty()) {
      all[open.back()].body = static_cast<int>(all.size()) - open.back() - 1;
      return open.pop_back();
    }
    if (next.is_repeat) open.push_back(static_cast<int>(all.size()));
    if (std::ssize(open) > kDeepestCall)
      throw Mistake(next.line, fmt::format("repeats are nested more than {} deep", kDeepestCall));
    next.is_repeated = !open.empty();
    if (next.is_repeated && next.is_rate)
      throw Mistake(next.line, fmt::format("d{}/dt cannot stand within a 'repeat'", next.target));
    all.push_back(std::move(next));
  }

  int line_at(std::size_t at) const {
    return first_line_ + static_cast<int>(std::ranges::lower_bound(line_ends_, at) - line_ends_.begin());
  }
  int line_of(const tree::node& node) const { return line_at(node.m_begin.data - text_.data()); }

  /// Blanks out comments and line ends, and returns where the statements end. One goes on while a bracket is
  /// open, and across an operator at the end of a line or the start of the next.
  std::vector<std::size_t> prepare() {
    constexpr std::string_view kOperators = "+-*/%^<>=,";
    std::vector<std::size_t> ends;
    std::vector<std::size_t> open;
    char last = '=';
    bool after_break = false;
    for (std::size_t at = 0; at < text_.size(); ++at) {
      const char letter = text_[at];
      if (letter == '#') {
        for (; at < text_.size() && text_[at] != '\n'; ++at) text_[at] = ' ';
        --at;
      } else if (letter == '\n' || letter == '\r') {
        text_[at] = ' ';
        after_break = open.empty() && kOperators.find(last) == std::string_view::npos;
        if (after_break) ends.push_back(at);
      } else if (letter != ' ' && letter != '\t') {
        const bool goes_on = after_break && kOperators.find(letter) != std::string_view::npos;
        while (goes_on && !ends.empty() && ends.back() > last_at_) ends.pop_back();
        after_break = false;
        last = letter;
        at = last_at_ = pass(at, open);
      }
    }
    if (!open.empty())
      throw Mistake(line_at(open.back()), fmt::format("this '{}' is never closed", text_[open.back()]));
    ends.push_back(text_.size());
    return ends;
  }

  /// Keeps count of the brackets. Returns the last place of the letter, or of the text that it opens.
  std::size_t pass(std::size_t at, std::vector<std::size_t>& open) const {
    const char letter = text_[at];
    if (letter == '(' || letter == '[') open.push_back(at);
    if (std::ssize(open) > kDeepestBrackets)
      throw Mistake(line_at(at), fmt::format("brackets are nested more than {} deep", kDeepestBrackets));
    if (letter == ')' || letter == ']') {
      if (open.empty()) throw Mistake(line_at(at), fmt::format("this '{}' closes nothing", letter));
      open.pop_back();
    }
    if (letter != '"' && letter != '\'') return at;
    const std::size_t end = text_.find_first_of(std::string{letter, '\n'}, at + 1);
    if (end == std::string::npos || text_[end] == '\n')
      throw Mistake(line_at(at), "this quote is never closed");
    return end;
  }

  Statement statement(std::size_t start, std::size_t end) const {
    constexpr std::size_t kLongest = 100'000;
    if (end - start > kLongest)
      throw Mistake(line_at(start), "the equation is too long; give its parts names");
    pegtl::memory_input input(text_.data() + start, text_.data() + end, "");
    std::unique_ptr<tree::node> root;
    try {
      root = tree::parse<grammar::Line, Kept, pegtl::nothing, Control>(input);
    } catch (const Unexpected& error) {
      const std::size_t at = error.at - text_.data();
      const std::string word = text_.substr(at, std::min(end, text_.find(' ', at)) - at);
      if (word.starts_with('=') && error.wanted == grammar::kWanted<pegtl::eof>)
        throw Mistake(line_at(at),
                      "only a name or dNAME/dt can stand before '=', as in dv/dt = (drive - v) / tau");
      throw Mistake(line_at(at),
                    fmt::format("expected {}, but found {}", error.wanted,
                                word.empty() ? "the end of the line" : fmt::format("'{:.40}'", word)));
    }
    const tree::node& first = *root->children.front();
    if (root->children.back()->is_type<grammar::Colon>()) {
      return {.target = root->children.size() > 2 ? root->children[1]->string() : "",
              .value = convert(first),
              .line = line_at(start),
              .is_repeat = true};
    }
    return {.target = root->children.size() > 1 ? first.string() : "",
            .is_rate = first.is_type<grammar::State>(),
            .value = convert(*root->children.back()),
            .line = line_at(start)};
  }

  Expression convert(const tree::node& node) const {
    if (node.is_type<grammar::Number>()) return number(node);
    if (node.is_type<grammar::Quantity>()) {
      Expression quantity = number(*node.children[0]);
      quantity.word = node.children[1]->string();
      return quantity;
    }
    if (node.is_type<grammar::Name>())
      return {.kind = ExpressionKind::kName, .line = line_of(node), .word = node.string()};
    if (node.is_type<grammar::Text>()) {
      const std::string quoted = node.string();
      return {
          .kind = ExpressionKind::kText, .line = line_of(node), .word = quoted.substr(1, quoted.size() - 2)};
    }
    if (node.is_type<grammar::Labelled>()) {
      Expression argument = convert(*node.children[1]);
      argument.label = node.children[0]->string();
      return argument;
    }
    if (node.is_type<grammar::Call>()) {
      std::vector<Expression> arguments;
      for (std::size_t i = 1; i < node.children.size(); ++i) arguments.push_back(convert(*node.children[i]));
      return call(node.children[0]->string(), line_of(node), std::move(arguments));
    }
    if (node.is_type<grammar::Picked>()) return picks(node);
    return node.is_type<grammar::Power>() ? from_the_right(node) : from_the_left(node);
  }

  Expression number(const tree::node& node) const {
    Expression result{.kind = ExpressionKind::kNumber, .line = line_of(node)};
    if (std::from_chars(node.m_begin.data, node.m_end.data, result.number).ec != std::errc())
      throw Mistake(result.line, fmt::format("the number {:.40} is out of range", node.string()));
    return result;
  }

  Expression picks(const tree::node& node) const {
    std::vector<Expression> arguments;
    arguments.push_back(convert(*node.children[0]));
    for (std::size_t i = 1; i < node.children.size(); ++i) {
      for (const auto& index : node.children[i]->children) arguments.push_back(convert(*index));
    }
    return call("", line_of(*node.children[1]), std::move(arguments), ExpressionKind::kPick);
  }

  Expression from_the_left(const tree::node& node) const {
    Expression result = convert(*node.children[0]);
    for (std::size_t i = 1; i < node.children.size(); i += 2) {
      const tree::node& sign = *node.children[i];
      result =
          operation(sign.string_view(), line_of(sign), std::move(result), convert(*node.children[i + 1]));
    }
    return result;
  }

  /// Signs and powers, as -a^-b^c, which is -(a^(-(b^c))).
  Expression from_the_right(const tree::node& node) const {
    Expression result = convert(*node.children.back());
    for (auto i = std::ssize(node.children) - 2; i >= 0; --i) {
      const tree::node& sign = *node.children[i];
      if (sign.is_type<grammar::Raise>()) {
        result = operation("^", line_of(sign), convert(*node.children[--i]), std::move(result));
      } else if (sign.string_view() == "-") {
        result = operation("-", line_of(sign), std::move(result));
      }
    }
    return result;
  }

  std::string text_;
  int first_line_;
  std::vector<std::size_t> line_ends_;
  std::size_t last_at_ = 0;  // of the last letter that is not blank
};

}  // namespace

Script::Script(std::string source, int first_line)
    : text(std::move(source)), line(first_line), statements(Reader(text, first_line).statements()) {}

bool is_name(const std::string& word) {
  pegtl::memory_input input(word, "");
  return pegtl::parse<pegtl::seq<grammar::Name, pegtl::eof>>(input);
}

}  // namespace bipole::compiler
