// From a description to the text of a model file.
#include <fmt/format.h>

#include <span>

#include <cmath>
#include <functional>

#include "language/description.h"

namespace bipole::compiler {
namespace {

/// An inline table, from the pairs that are added.
class Table {
 public:
  void add(const char* key, const std::string& value) {
    pairs_.push_back(fmt::format("{} = {}", key, value));
  }
  void add_text(const char* key, const std::string& text) {
    if (!text.empty()) add(key, in_quotes(text));
  }
  void add_script(const char* key, const std::optional<Script>& script) {
    add_text(key, script ? script->text : "");
  }
  void add_texts(const char* key, std::vector<std::string> texts) {
    std::ranges::transform(texts, texts.begin(), in_quotes);
    if (!texts.empty()) add(key, fmt::format("[{}]", fmt::join(texts, ", ")));
  }
  std::string line(const std::string& name) const {
    return fmt::format("{} = {{ {} }}\n", name.find('.') == std::string::npos ? name : in_quotes(name),
                       fmt::join(pairs_, ", "));
  }

 private:
  std::vector<std::string> pairs_;
};

std::string nested(std::span<const float> values, std::span<const int> shape) {
  if (shape.empty()) return fmt::format("{}", values[0]);
  if (shape.size() == 1) return fmt::format("[{}]", fmt::join(values, ", "));
  std::vector<std::string> rows(shape[0]);
  const std::size_t length = values.size() / rows.size();
  for (std::size_t row = 0; row < rows.size(); ++row)
    rows[row] = nested(values.subspan(row * length, length), shape.subspan(1));
  return fmt::format("[{}]", fmt::join(rows, ",\n  "));
}

std::string line_of(const ParameterDefinition& parameter) {
  const Parameters::Entry& entry = parameter.entry;
  Table table;
  if (const auto* text = std::get_if<std::string>(&entry.value)) table.add_text("value", *text);
  if (const auto* list = std::get_if<Parameters::List>(&entry.value))
    table.add("value", fmt::format("[{}]", fmt::join(*list, ", ")));
  if (const auto* flag = std::get_if<bool>(&entry.value)) table.add("value", *flag ? "true" : "false");
  if (const auto* real = std::get_if<double>(&entry.value)) table.add("value", fmt::format("{}", *real));
  if (const auto* whole = std::get_if<int>(&entry.value)) {
    table.add("value", std::to_string(*whole));
    table.add("whole", "true");
  }
  table.add("range", fmt::format("[{}, {}]", entry.low, entry.high));
  table.add_texts("choices", entry.choices);
  table.add_text("axis", parameter.axis);
  table.add_text("unit", parameter.unit);
  table.add_text("about", entry.meaning);
  return table.line(parameter.name);
}

std::string line_of(const AxisDefinition& axis) {
  Table table;
  table.add_script("size", axis.size);
  table.add_script("period", axis.period);
  table.add_script("from", axis.from);
  table.add_text("values", axis.list);
  if (!axis.values.empty()) table.add("values", fmt::format("[{}]", fmt::join(axis.values, ", ")));
  table.add_text("label", axis.label);
  table.add_text("unit", axis.unit);
  return table.line(axis.name);
}

std::string line_of(const KernelDefinition& kernel) {
  Table table;
  table.add_script(kernel.is_tile ? "tile" : "radius", kernel.radius);
  if (kernel.within_grid) table.add("within_grid", "true");
  table.add_script("value", kernel.value);
  table.add_texts("axes", kernel.axes);
  if (!kernel.value) table.add("values", nested(kernel.array.values, kernel.array.shape));
  return table.line(kernel.name);
}

std::string line_of(const FunctionDefinition& function) {
  return fmt::format("\"{}({})\" = {}\n", function.name, fmt::join(function.arguments, ", "),
                     in_quotes(function.body.text));
}

std::string line_of(const OutputDefinition& output) {
  return fmt::format("{} = {}\n", output.name, in_quotes(output.value.text));
}

template <class Item>
std::string section(const char* name, const std::vector<Item>& items) {
  std::string text = items.empty() ? "" : fmt::format("\n[{}]\n", name);
  for (const Item& item : items) text += line_of(item);
  return text;
}

}  // namespace

std::string to_text(const Expression& expression) {
  using Kind = Expression::Kind;
  std::vector<std::string> parts;
  const bool is_operator = expression.kind == Kind::kCall && !is_name(expression.word);
  for (const Expression& part : expression.arguments) {
    const bool is_operand = is_operator || (expression.kind == Kind::kPick && parts.empty());
    const bool is_loose = part.kind == Kind::kCall ? !is_name(part.word) : std::signbit(part.number);
    parts.push_back(!part.label.empty()      ? part.label + "=" + to_text(part)
                    : is_operand && is_loose ? "(" + to_text(part) + ")"
                                             : to_text(part));
  }
  switch (expression.kind) {
    case Kind::kNumber:
      return fmt::format("{}{}{}", expression.number, expression.word.empty() ? "" : " ", expression.word);
    case Kind::kText: return '"' + expression.word + '"';
    case Kind::kName: return expression.word;
    case Kind::kPick: return fmt::format("{}[{}]", parts[0], fmt::join(parts.begin() + 1, parts.end(), ", "));
    case Kind::kCall: break;
  }
  if (!is_operator) return fmt::format("{}({})", expression.word, fmt::join(parts, ", "));
  return parts.size() == 1 ? expression.word + parts[0]
                           : fmt::format("{} {} {}", parts[0], expression.word, parts[1]);
}

void Script::append(Statement statement) {
  if (!text.empty() && !text.ends_with('\n')) text += '\n';
  statement.line = line + static_cast<int>(std::ranges::count(text, '\n'));
  const std::function<void(Expression&)> place = [&](Expression& part) {
    part.line = statement.line;
    std::ranges::for_each(part.arguments, place);
  };
  place(statement.value);
  const std::string target = statement.is_rate ? "d" + statement.target + "/dt" : statement.target;
  text +=
      target.empty() ? to_text(statement.value) : fmt::format("{} = {}\n", target, to_text(statement.value));
  statements.push_back(std::move(statement));
}

std::string in_quotes(const std::string& text) {
  const bool is_long = text.find('\n') != std::string::npos;
  std::string escaped;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto letter = static_cast<unsigned char>(text[at]);
    const bool ends_it = letter == '"' && (!is_long || at + 1 == text.size() || text[at + 1] == '"');
    if (letter == '\\' || ends_it) escaped += '\\';
    escaped += std::iscntrl(letter) != 0 && letter != '\n' ? fmt::format("\\u{:04x}", letter)
                                                           : std::string(1, text[at]);
  }
  return is_long ? "\"\"\"\n" + escaped + "\"\"\"" : '"' + escaped + '"';
}

std::string write_description(const Description& description) {
  std::string text = fmt::format("format = {}\n", description.has_implied_forms ? 1 : 2);
  if (!description.flow.empty()) text += fmt::format("flow = {}\n", in_quotes(description.flow));
  if (!description.masks.empty())
    text += fmt::format("masks = [\"{}\"]\n", fmt::join(description.masks, "\", \""));
  if (!description.tables.empty())
    text += fmt::format("tables = [\"{}\"]\n", fmt::join(description.tables, "\", \""));
  if (!description.about.empty()) text += fmt::format("about = {}\n", in_quotes(description.about));
  text += fmt::format("border = \"{}\"\nloops = {}\n", kBorderNames[static_cast<int>(description.border)],
                      description.loops);
  if (description.starts_each_frame) text += "start = \"each frame\"\n";
  if (!description.results.empty())
    text += fmt::format("result = {}\n", in_quotes(description.results.front()));
  if (description.has_time())
    text += fmt::format("\n[time]\ndt = {}\nmethod = \"{}\"\n", description.dt,
                        description.midpoint ? "midpoint" : "euler");
  text += fmt::format("\n[equations]\nloop = {}\n", in_quotes(description.loop.text));
  return text + section("outputs", description.outputs) + section("functions", description.functions) +
         section("parameters", description.parameters) + section("axes", description.axes) +
         section("kernels", description.kernels);
}

}  // namespace bipole::compiler
