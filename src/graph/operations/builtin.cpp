#include "graph/operations/builtin.h"

#include "language/checks.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using Role = Argument::Role;

bool is_a_number(const Argument& argument) { return argument.role >= Role::kNumber; }

std::optional<Value> given_for(const Call& call, int place) {
  const Argument& argument = call.builtin.arguments[place];
  const bool is_plain = place < std::ssize(call.plain);
  if (is_plain && call.find(argument.name) != nullptr)
    throw InputError(fmt::format("the argument '{}' is given twice", argument.name));
  if (!is_plain && argument.is_optional && call.find(argument.name) == nullptr) return std::nullopt;
  Value value = call.builder.with_shaped_noise(is_plain ? call[place]
                                                        : call.evaluator.evaluate(call.need(argument.name)));
  if (argument.is_optional && !is_a_number(argument) && value.is(0)) return std::nullopt;
  return value;
}

int field_for(const Call& call, const Argument& argument, const Value& value, const Type& sites) {
  Space& space = call.builder.space();
  Type type = call.builder.type_of(value);
  if (!call.builder.is_final()) return call.builder.broadcast(value, type);
  if (!type.has_grid()) type.grid = argument.role == Role::kPerTrial ? kSpaceless : sites.grid;
  const Grid grid = space.grid_of(type), wanted = space.grid_of(sites);
  const auto require = [&](bool holds, const std::string& need) {
    if (!holds) throw InputError(fmt::format("'{}' of {} must {}", argument.name, call.whole.word, need));
  };
  require(argument.planes == 0 || space.planes(type.axes) == argument.planes,
          fmt::format("have {} channel(s)", argument.planes));
  require(argument.role != Role::kPerTrial || !type.has_grid(), "have no y and x");
  require(argument.role != Role::kSites || type.grid == sites.grid, "lie on the grid of the sites");
  require(argument.role != Role::kEdges || grid == edges_of(wanted),
          "come from pack_edges, for the same sites");
  require(grid.row.empty(), "have y and x");
  return call.builder.broadcast(value, type);
}

/// The grid of the first argument that has the sites', or else of the first that has any.
Type sites_among(const Shapes& shapes) {
  Type found;
  for (std::size_t i = 0; i < shapes.values.size(); ++i) {
    const Role role = shapes.builtin.arguments[i].role;
    if (!shapes.values[i] || (role > Role::kSites && role != Role::kAnyGrid)) continue;
    const Type type = shapes.builder.type_of(*shapes.values[i]);
    if (type.has_grid() && role != Role::kAnyGrid) return {.grid = type.grid};
    if (!found.has_grid()) found.grid = type.grid;
  }
  const bool has_sites = std::ranges::any_of(shapes.builtin.arguments,
                                             [](const Argument& each) { return each.role <= Role::kSites; });
  return has_sites ? Type() : found;
}

Value build_kernel(const Call& call) {
  Builder& builder = call.builder;
  const std::vector<Argument>& arguments = call.builtin.arguments;
  Shapes shapes{.builtin = call.builtin, .builder = builder};
  for (int place = 0; place < std::ssize(arguments); ++place) shapes.values.push_back(given_for(call, place));
  call.dimension.reset();
  const Type sites = sites_among(shapes);
  if (!sites.has_grid() && !builder.is_final()) return builder.zero({});
  shapes.sites = builder.space().grid_of(sites);
  const bool has_sites =
      std::ranges::any_of(arguments, [](const Argument& each) { return each.role <= Role::kSites; });
  if (!sites.has_grid() || !shapes.sites.row.empty() || (has_sites && !shapes.sites.packing.empty()))
    throw InputError(call.whole.word + " takes values with y and x");

  node::Kernel kernel{&call.builtin, std::vector(arguments.size(), -1),
                      std::vector<Scalar>(arguments.size())};
  std::vector<int> inputs;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const Argument& argument = arguments[i];
    if (!shapes.values[i] || argument.role == Role::kLike) continue;
    const Value& value = *shapes.values[i];
    if (is_a_number(argument) && !value.dimension.is_plain())
      throw InputError(fmt::format("'{}' of {} takes no unit", argument.name, call.whole.word));
    const bool varies = argument.role == Role::kGain && value.is_constant() && value.node >= 0 &&
                        builder.type_of(value).axes.empty();
    if (varies || !is_a_number(argument)) {
      kernel.inputs[i] = static_cast<int>(inputs.size());
      inputs.push_back(varies ? value.node : field_for(call, argument, value, sites));
    } else if (argument.role == Role::kWhole) {
      kernel.numbers[i] = builder.whole(value, argument.name, static_cast<int>(argument.low),
                                        static_cast<int>(argument.high));
    } else {
      kernel.numbers[i] = builder.number(value, argument.name);
      check_within(argument.name, kernel.numbers[i].value, argument.low, argument.high);
    }
  }
  const std::vector<Type> types = call.builtin.shapes(shapes);
  return builder.add({std::move(kernel), types.front(), std::move(inputs), {types.begin() + 1, types.end()}});
}

}  // namespace

Value Call::operator[](int index) const {
  Value value = evaluator.evaluate(*plain[index]);
  if (index == 0) dimension = value.dimension;
  return value;
}

Value Call::in_cells(const Value& length, const Grid& grid) const {
  if (length.dimension.time != 0)
    throw InputError(fmt::format("{} takes a length here, not {}", whole.word, length.dimension.spelled()));
  const bool converts = length.dimension.length > 0 && grid.spacing != 1 && grid.spacing > 0;
  return converts ? builder.scaled(length, 1 / grid.spacing) : length;
}

int Call::whole_cells(const Value& length, const Grid& grid, const std::string& what, int low,
                      int high) const {
  const Value cells = in_cells(length, grid);
  if (length.dimension.is_plain()) return builder.whole(cells, what, low, high);
  return builder.whole(Value(std::max<double>(low, std::round(builder.number(cells, what)))), what, low,
                       high);
}

const Expression* Call::find(const std::string& label) const {
  const auto found = std::ranges::find(whole.arguments, label, &Expression::label);
  return found == whole.arguments.end() ? nullptr : &*found;
}

const Expression& Call::need(const std::string& label) const {
  if (find(label) == nullptr) throw InputError(fmt::format("{} needs {}=...", whole.word, label));
  return *find(label);
}

double Call::option(const std::string& label, double otherwise) const {
  return find(label) != nullptr ? builder.number(evaluator.evaluate(*find(label)), label) : otherwise;
}

int Call::axis(const Expression& argument, bool or_space) const {
  if (argument.kind != Expression::Kind::kName)
    throw InputError(argument.label + "= takes the name of an axis");
  const std::string name = evaluator.axis_name(argument.word);
  if (name == "space" && !or_space) throw InputError(whole.word + " takes one of [axes] here, not space");
  if (name == "space") return kSpace;
  std::vector<std::string> names = names_of(builder.space().axes);
  if (or_space) names.emplace_back("space");
  if (std::ranges::count(names, name) == 0) throw InputError(unknown("axis", name, names));
  return builder.space().axis_named(name);
}

std::optional<Border> Call::border() const {
  if (find("border") == nullptr) return std::nullopt;
  const std::optional<std::string> name = evaluator.evaluate(need("border")).text;
  if (!name) throw InputError("border= takes text, as in border=\"zero\"");
  require_one_of("border", *name, kBorderNames);
  return static_cast<Border>(std::ranges::find(kBorderNames, *name) - kBorderNames.begin());
}

double Call::cut(double usual) const {
  constexpr double kLongestCut = 10;
  const double given = option("cut", usual);
  if (find("cut") != nullptr) check_within("cut", given, 2, kLongestCut);
  return given;
}

Plane::Plane(Builder& builder, const Value& given, bool may_be_a_row)
    : value(builder.with_shaped_noise(given)), type(builder.type_of(value)) {
  if (!type.has_grid() && builder.may_default()) type.grid = kInputGrid;
  value = Value::of_node(builder.broadcast(value, type));
  grid = builder.space().grid_of(type);
  if (!grid.packing.empty()) throw InputError("only the flow functions take " + grid.packing);
  if (!grid.row.empty() && !may_be_a_row)
    throw InputError(fmt::format("the value has a cell for each {}, and no y and x", grid.row));
}

Value Plane::to(Builder& builder, Node::Operation operation, const Grid& target, const Axes& more) const {
  const Axes axes = joined(more, type.axes);
  if (!type.has_grid()) return builder.zero({.axes = axes});
  return builder.add(
      {std::move(operation), {.axes = axes, .grid = builder.space().add(target)}, {value.node}});
}

const Value* Shapes::find(const std::string& name) const {
  const std::optional<Value>& value = values.at(builtin.place_of(name));
  return value ? &*value : nullptr;
}

Type Shapes::on(const Grid& where, int count) const {
  Space& space = builder.space();
  const int component = space.axis_named("component");
  const Axes axes =
      count == 1 ? Axes() : Axes{count == space.length(component) ? component : space.axis_of_planes(count)};
  return {.axes = axes, .grid = space.add(where)};
}

Builtin kernel_function(std::string name, std::vector<Argument> arguments,
                        std::vector<Type> (*shapes)(const Shapes&), Program (*lower)(Lowering&)) {
  return {std::move(name),
          0,
          static_cast<int>(arguments.size()),
          build_kernel,
          names_of(arguments),
          std::move(arguments),
          shapes,
          lower};
}

Program node::Kernel::lower(Lowering& at) const { return builtin->lower(at); }

int Lowering::input_for(const std::string& argument) const {
  const node::Kernel& kernel = *node->as<node::Kernel>();
  return kernel.inputs.at(kernel.builtin->place_of(argument));
}

const Scalar& Lowering::scalar(const std::string& argument) const {
  const node::Kernel& kernel = *node->as<node::Kernel>();
  return kernel.numbers.at(kernel.builtin->place_of(argument));
}

const Builtins& builtins() {
  static const Builtins all = [] {
    Builtins rows;
    for (const auto part : {arithmetic_functions, channel_functions, filter_functions, grid_functions,
                            place_functions, time_functions, motion_functions, flow_functions})
      std::ranges::move(part(), std::back_inserter(rows));
    return rows;
  }();
  return all;
}

Value call_builtin(Evaluator& evaluator, const Expression& call,
                   const std::vector<FunctionDefinition>& others) {
  const Builtin* builtin = defined(builtins(), call.word);
  if (builtin == nullptr) {
    std::vector<std::string> names = names_of(others);
    std::ranges::copy(names_of(builtins()), std::back_inserter(names));
    throw InputError(unknown("function", call.word, names));
  }
  Call arguments{.builtin = *builtin, .evaluator = evaluator, .builder = evaluator.builder(), .whole = call};
  const bool reduces = call.word == "sum" || call.word == "mean" || call.word == "min" || call.word == "max";
  for (const Expression& argument : call.arguments) {
    if (argument.label.empty()) {
      arguments.plain.push_back(&argument);
    } else if (std::ranges::count(builtin->labels, "*") == 0 &&
               std::ranges::count(builtin->labels, argument.label) == 0) {
      throw InputError(unknown("argument of " + call.word, argument.label, builtin->labels));
    } else if (!reduces && arguments.find(argument.label) != &argument) {
      throw InputError(fmt::format("the argument '{}' is given twice", argument.label));
    }
  }
  const auto given = std::ssize(arguments.plain);
  if (given < builtin->least || given > builtin->most) {
    const std::string labelled =
        builtin->labels.empty() ? "" : fmt::format(", beside {}=", builtin->labels.front());
    throw InputError(fmt::format("{} takes {}{} argument{}{}, not {}", call.word, builtin->least,
                                 builtin->most > builtin->least ? " or more" : "",
                                 builtin->most == 1 ? "" : "s", labelled, given));
  }
  Value value = builtin->build(arguments);
  if (value.is_activity()) evaluator.activity(call.word);
  return value.with(arguments.dimension.value_or(value.dimension));
}

}  // namespace bipole::compiler
