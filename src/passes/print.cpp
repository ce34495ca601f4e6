// Graphs and plans as text.
#include <fmt/format.h>

#include "graph/operations/builtin.h"
#include "passes/compile.h"

namespace bipole::compiler {
namespace {

using Words = std::vector<std::string>;

template <class Enum, std::size_t kCount>
const char* word_for(Enum value, const std::array<const char*, kCount>& words) {
  return words.at(static_cast<std::size_t>(value));
}

const char* word_for(op::Function function) {
  return word_for(
      function, std::array{"copy",  "pos",   "abs",   "square",  "sqrt",     "exp",     "log",        "tanh",
                           "sin",   "cos",   "floor", "add",     "multiply", "divide",  "min",        "max",
                           "power", "atan2", "less",  "at_most", "equal",    "keep_if", "keep_unless"});
}

const char* word_for(Stage stage) {
  return word_for(stage, std::array{"start",
                                    "frame",
                                    "frame without a loop",
                                    "invariants",
                                    "first slow",
                                    "first sense",
                                    "sense",
                                    "rest",
                                    "record",
                                    "loop",
                                    "first loop",
                                    "loop on a new frame",
                                    "loop with slow held",
                                    "check",
                                    "decision start",
                                    "decision",
                                    "peaks",
                                    "moments",
                                    "decision peaks",
                                    "decision moments"});
}

std::string text_of(const Scalar& scalar) {
  return fmt::format("{}{:g}", scalar.varies() ? "~" : "", scalar.value);
}

/// An operation's name, and then what it holds.
struct Describe {
  template <class Operation>
  Words operator()(const Operation& /*operation*/) const {
    return {Operation::kName};
  }
  Words operator()(const node::Result& own) const { return {"result", std::to_string(own.index)}; }
  Words operator()(const node::Stack& own) const {
    return {own.is_unrolled ? "each" : "stack", over(own.axis)};
  }
  Words operator()(const node::Map& own) const { return {word_for(own.function)}; }
  Words operator()(const node::Reduce& own) const {
    return {own.function == op::Function::kAdd ? "sum" : word_for(own.function), over(own.axis)};
  }
  Words operator()(const node::Mix& own) const { return reading({"mix", over(own.from)}, own.transfer); }
  Words operator()(const node::Correlate& own) const {
    const Reach& reach = graph.kernels[own.kernel]->reach;
    Words words{"correlate", fmt::format("{}x{}", reach.width(), reach.height())};
    if (own.sum) words.push_back(over(own.sum->from));
    return words;
  }
  Words operator()(const node::Bank& own) const {
    if (!graph.banks[own.bank]->terms.empty())
      return {"fft_sums", fmt::format("{} kernels", graph.banks[own.bank]->kernels.size())};
    return {word_for(
        own.method, std::array{"separable_filter", "direct_filter", "fft_filter", "tile_filter", "connect"})};
  }
  Words operator()(const node::RowPass& own) const {
    return {!own.enlargement ? "shift" : own.moves.empty() ? "enlarge_rows" : "enlarge_rows_and_shift"};
  }
  Words operator()(const node::Blur& own) const {
    return reading({"blur", fmt::format("sigma={:g}", own.width.sigma)}, own.transfer);
  }
  Words operator()(const node::Regrid& own) const {
    const auto* plain = std::get_if<node::rule::Plain>(&own.rule);
    Words words{
        plain != nullptr
            ? word_for(*plain, std::array{"resize", "enlarge", "interpolate", "sum_over_space",
                                          "mean_over_space", "collapse"})
            : word_for(own.rule.index(), std::array{"", "place", "mirror", "subsample", "halve", "regrid",
                                                    "coarse_blur", "probe", "blur_slope", "transposed"})};
    if (const auto* bilinear = std::get_if<node::rule::Bilinear>(&own.rule))
      words.push_back(
          fmt::format("sigma={:g} before and {:g} after", bilinear->before.sigma, bilinear->after.sigma));
    if (own.keeps_rows) words.emplace_back("columns only");
    if (own.offset != 0) words.push_back(fmt::format("plus={:g}", own.offset));
    return reading(words, own.transfer);
  }
  Words operator()(const node::Shift& own) const { return {own.is_absolute ? "sample" : "shift"}; }
  Words operator()(const node::Recall& own) const { return {"recall", fmt::format("lag={}", own.lag)}; }
  Words operator()(const node::Kernel& own) const { return {own.builtin->name}; }

  std::string over(int axis) const { return "over=" + graph.space.axes[axis].name; }
  static Words reading(Words words, op::Transfer transfer) {
    if (transfer != op::Transfer::kLinear)
      words.push_back(
          fmt::format("of={}", word_for(transfer, std::array{"", "square", "pos", "square(pos)"})));
    return words;
  }

  const Graph& graph;
};

/// Writes one block. Its values are numbered from 1.
class BlockPrinter {
 public:
  explicit BlockPrinter(const Graph& graph) : graph_(graph) {}

  std::string as_written(const Block& block) {
    const std::vector<bool> reached = graph_.reached_by(block);
    for (int number = 0; number < std::ssize(reached); ++number) {
      if (reached[number] && !is_inline(number)) add_line(number, "  ");
    }
    for (const Assignment& root : block)
      text_ += fmt::format("  {} <- {}\n", root.variable, name_of(root.node));
    return text_;
  }

  std::string as_run(const Schedule& schedule) {
    for (int count = 0; const Step& step : schedule.steps) {
      Block results;
      Words variables;
      for (const int result : step.results) {
        results.push_back(
            {.variable = schedule.stores[schedule.places.at(result).store].variable, .node = result});
        if (!results.back().variable.empty()) variables.push_back(results.back().variable);
      }
      text_ += fmt::format("  kernel {}{}{}\n", ++count, variables.empty() ? "" : ", into ",
                           fmt::join(variables, ", "));
      const auto is_fused = [&](int number) { return !step.reads.contains(number); };
      const std::vector<bool> reached = graph_.reached_by(results, is_fused);
      for (int number = 0; number <= step.results.back(); ++number) {
        if (reached[number] && is_fused(number) && (step.members.contains(number) || !is_inline(number)))
          add_line(number, "    ");
      }
    }
    for (const Assignment& copy : schedule.copies)
      text_ += fmt::format("  copy {} into {}\n", name_of(copy.node), copy.variable);
    return text_;
  }

 private:
  bool is_inline(int number) const {
    return graph_.nodes[number].is<node::Read, node::Parameter, node::Numbers, node::View, node::Result>();
  }

  std::string name_of(int number) const {
    return names_.contains(number) ? names_.at(number) : formula_of(number);
  }

  std::string formula_of(int number) const {
    const Node& own = graph_.nodes[number];
    if (own.is<node::Read>()) return own.variable();
    if (const auto* parameter = own.as<node::Parameter>())
      return parameter->free.empty() ? parameter->key : parameter->free;
    if (const auto* numbers = own.as<node::Numbers>()) {
      const std::vector<Scalar>& values = numbers->values;
      return text_of(values.front()) + (std::ranges::count(values, values.front()) == std::ssize(values)
                                            ? ""
                                            : ".." + text_of(values.back()));
    }
    if (const auto* view = own.as<node::View>()) {
      const Axes& from = graph_.nodes[own.inputs[0]].type.axes;
      const bool broadcasts = joined(from, own.type.axes) == own.type.axes;
      return name_of(own.inputs[0]) +
             (broadcasts ? ""
                         : fmt::format("[{}{}]", view->planes.front(), view->planes.size() > 1 ? ".." : ""));
    }
    Words words = std::visit(Describe{graph_}, own.operation);
    for (auto input = own.inputs.rbegin(); input != own.inputs.rend(); ++input)
      words.insert(words.begin() + 1, name_of(*input));
    return fmt::format("{}({})", words.front(), fmt::join(words.begin() + 1, words.end(), ", "));
  }

  void add_line(int number, const char* indent) {
    const Type& type = graph_.nodes[number].type;
    Words notes;
    if (graph_.names.contains(number)) notes.push_back(graph_.names.at(number) + ":");
    for (const int axis : type.axes) notes.push_back(graph_.space.axes[axis].name);
    const Grid grid = graph_.space.grid_of(type);
    notes.push_back(fmt::format("{}x{}", grid.width, grid.height));
    const std::string formula = formula_of(number);
    names_[number] = fmt::format("%{}", ++count_);
    text_ += fmt::format("{:56}  # {}\n", fmt::format("{}{} = {}", indent, names_[number], formula),
                         fmt::join(notes, " "));
  }

  const Graph& graph_;
  std::map<int, std::string> names_;
  int count_ = 0;
  std::string text_;
};

/// The blocks from kPeaks on are bipole's own checks.
std::string section(Stage stage, const std::string& body) {
  if (stage >= Stage::kBackward && !body.empty()) {
    const char* name = stage >= Stage::kOutputBackward
                           ? "output"
                           : word_for(stage_after(stage, -static_cast<int>(Stage::kBackward)));
    return fmt::format("{}, backwards:\n{}", name, body);
  }
  return body.empty() || stage >= Stage::kPeaks ? "" : fmt::format("{}:\n{}", word_for(stage), body);
}

}  // namespace

std::string to_text(const Graph& graph) {
  std::string text;
  for (const auto& [stage, block] : graph.blocks)
    text += section(stage, BlockPrinter(graph).as_written(block));
  return text + "outputs:\n" + BlockPrinter(graph).as_written(graph.outputs);
}

std::string to_text(const Plan& plan) {
  std::string text;
  std::set<Stage> shown;
  for (const auto& [stage, schedule] : plan.schedules) {
    const std::string own = section(stage, BlockPrinter(plan.graph).as_run(schedule));
    if (!own.empty()) shown.insert(stage);
    text += own;
  }
  for (std::size_t i = 0; i < plan.outputs.size(); ++i) {
    const std::string body = BlockPrinter(plan.graph).as_run(plan.outputs[i].schedule);
    if (!body.empty()) text += fmt::format("output {}:\n{}", plan.graph.outputs[i].variable, body);
  }
  text += "timeline:\n";
  for (const auto& [event, stages] : plan.timeline) {
    Words names;
    for (const Stage stage : stages) {
      if (shown.contains(stage)) names.emplace_back(word_for(stage));
    }
    const char* when =
        word_for(event, std::array{"on the first frame", "on the second frame", "on each later frame",
                                   "when a frame is shown again", "after a change", "on each further loop",
                                   "when the senses stop", "on each loop from then on", "before a read",
                                   "at the end", "on each step of the decision"});
    if (!names.empty()) text += fmt::format("  {}: {}\n", when, fmt::join(names, ", "));
  }
  return text;
}

}  // namespace bipole::compiler
