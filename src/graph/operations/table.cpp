#include "graph/operations/table.h"
#include "passes/coarse_mix.h"

#include <cmath>
#include <numbers>

#include "graph/operations/spatial.h"
#include "language/checks.h"
#include "language/limits.h"
#include "language/mistake.h"
#include "runtime/limits.h"

namespace bipole::compiler {
namespace {

using op::Function;
constexpr int kSpace = -1;
constexpr double kHalfTurn = 180;

/// The arguments of a call. They are evaluated when they are asked for.
struct Call {
  Evaluator& evaluator;
  Builder& builder;
  const Expression& whole;
  std::vector<const Expression*> plain{};

  Value operator[](int index) const { return evaluator.evaluate(*plain[index]); }
  const Expression* find(const std::string& label) const {
    const auto found = std::ranges::find(whole.arguments, label, &Expression::label);
    return found == whole.arguments.end() ? nullptr : &*found;
  }
  Value option(const std::string& label, double otherwise) const {
    return find(label) != nullptr ? evaluator.evaluate(*find(label)) : number_value(otherwise);
  }
  const Expression& need(const std::string& label) const {
    if (find(label) == nullptr) throw InputError(fmt::format("{} needs {}=...", whole.word, label));
    return *find(label);
  }
  int axis(const Expression& argument, bool or_space = false) const {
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
  std::optional<Border> border() const {
    if (find("border") == nullptr) return std::nullopt;
    const std::optional<std::string> name = evaluator.evaluate(need("border")).text;
    if (!name) throw InputError("border= takes text, as in border=\"zero\"");
    require_one_of("border", *name, kBorderNames);
    return static_cast<Border>(std::ranges::find(kBorderNames, *name) - kBorderNames.begin());
  }
  Value like() const { return evaluator.evaluate(need("like")); }
};

template <Function kFunction>
Value unary(const Call& call) {
  return call.builder.apply(kFunction, call[0]);
}

Value reduce(const Call& call, Function function, bool as_mean) {
  call.need("over");
  Value value = call[0];
  for (const Expression& argument : call.whole.arguments) {
    if (argument.label.empty()) continue;
    const int axis = call.axis(argument, true);
    if (axis == kSpace) {
      value = spatial::reduce(call.builder, function, value, as_mean);
    } else if (call.builder.require_axis(value, axis)) {
      value = call.builder.fold(function, value, axis);
      if (as_mean)
        value = call.builder.apply(Function::kDivide, value, number_value(call.builder.space().length(axis)));
    }
  }
  return value;
}

template <Function kFunction>
Value extreme(const Call& call) {
  if (call.plain.size() == 1) return reduce(call, kFunction, false);
  if (call.find("over") != nullptr)
    throw InputError(call.whole.word + " takes several values, or one with over=");
  Value value = call[0];
  for (int index = 1; index < std::ssize(call.plain); ++index)
    value = call.builder.apply(kFunction, value, call[index]);
  return value;
}

/// Row by row.
std::vector<double> dense(const design::Matrix& matrix) {
  std::vector<double> weights(matrix.size() * matrix.size());
  for (std::size_t row = 0; row < matrix.size(); ++row) {
    for (const auto& [column, weight] : matrix[row]) weights[row * matrix.size() + column] = weight;
  }
  return weights;
}

double cut_of(const Call& call, double usual) {
  constexpr double kLongestCut = 10;
  const double cut = as_number(call.option("cut", usual), "cut");
  if (call.find("cut") != nullptr && !(cut >= 2 && cut <= kLongestCut))
    throw InputError(fmt::format("cut must be from 2 to {}, not {}", kLongestCut, cut));
  return cut;
}

constexpr double kUsualCut = 4;

design::Matrix gaussian_along(const Call& call, const Axis& axis, double sigma) {
  constexpr double kUnderflow = 40;
  const std::optional<Border> border = call.border();
  if (!border) return gaussian_over(axis, sigma, cut_of(call, kUnderflow));
  const std::vector<double>& values = axis.values;
  const double step = values.size() > 1 ? values[1] - values[0] : 1;
  const auto is_uneven = [&](double a, double b) {
    return !(std::abs(b - a - step) < 1e-9 * std::abs(step));
  };
  if (std::ranges::adjacent_find(values, is_uneven) != values.end())
    throw InputError("a blur with a border needs an axis of even steps");
  check_sigma(sigma / std::abs(step));
  return design::correlation(design::gaussian(sigma / std::abs(step), cut_of(call, kUsualCut)),
                             static_cast<int>(values.size()), *border);
}

Value blur(const Call& call) {
  Value value = call[0];
  const Value sigma = call[1];
  const Expression* over = call.find("over");
  const int axis = over != nullptr ? call.axis(*over, true) : kSpace;
  if (axis == kSpace) {
    if (!sigma.constant || sigma.constant->is_kernel)
      throw InputError("sigma must come from numbers, parameters and axes alone");
    return spatial::blur(call.builder, value, sigma, cut_of(call, kUsualCut), call.border());
  }
  const double width = as_number(sigma, "sigma");
  if (!(width >= 0)) throw InputError(fmt::format("sigma must be 0 or more, not {}", width));
  if (!call.builder.require_axis(value, axis) || width == 0) return value;
  return mix_channels(call.builder, value, axis, axis,
                      dense(gaussian_along(call, call.builder.space().axes[axis], width)));
}

/// The weights' axis beside `from`, and its name in the result.
struct Rows {
  int axis, into;
};

Rows rows_of(const Call& call, const Value& weights, int from) {
  const Space& space = call.builder.space();
  if (!weights.constant || weights.constant->axes.size() != 2 || !has(weights.constant->axes, from))
    throw InputError(fmt::format("the weights must be a constant with the axis '{}' and one other",
                                 space.axes[from].name));
  const int rows = without(weights.constant->axes, from).front();
  const int into = call.find("into") != nullptr ? call.axis(*call.find("into")) : rows;
  if (space.length(into) != space.length(rows))
    throw InputError(
        fmt::format("the axes '{}' and '{}' differ in size", space.axes[into].name, space.axes[rows].name));
  return {.axis = rows, .into = into};
}

/// What a sum over `from` stands for while the value may yet gain that axis.
Value pending_sum(const Call& call, const Value& value, int into) {
  const Type type = call.builder.type_of(call.builder.closed(value));
  return call.builder.zero({.axes = joined(type.axes, {into}), .grid = type.grid});
}

Value correlate(const Call& call) {
  const Value value = call.builder.closed(call[0]);
  const Value kernel = call.evaluator.evaluate_for(*call.plain[1], call.builder.type_of(value));
  if (!kernel.constant || !kernel.constant->is_kernel)
    throw InputError("the second argument of correlate must be one of [kernels], with x and y");
  if (call.find("over") == nullptr && call.find("into") == nullptr) {
    const Value result = spatial::correlate(call.builder, value, kernel, call.border());
    const int side = kernel.constant->reach.stands_for;
    return side == 1 ? result : spatial::shrink(call.builder, result, side);
  }
  if (kernel.constant->reach.is_tile)
    throw InputError("a tile takes no over=; use sum(correlate(...), over=)");
  const int from = call.axis(call.need("over"));
  const Rows rows = rows_of(call, kernel, from);
  if (!call.builder.require_axis(value, from)) return pending_sum(call, value, rows.into);
  return spatial::connect(call.builder, value, kernel,
                          {.from = from, .rows = rows.axis, .into = rows.into, .border = call.border()});
}

Value mix(const Call& call) {
  const int from = call.axis(call.need("over"));
  const Value value = call[0];
  const Value matrix = call[1];
  const Rows rows = rows_of(call, matrix, from);
  if (matrix.constant->is_kernel)
    throw InputError("the weights have x and y; use correlate(a, weights, over=)");
  if (!call.builder.require_axis(value, from)) return pending_sum(call, value, rows.into);
  const std::vector<int> planes = call.builder.space().planes_in({rows.axis, from}, matrix.constant->axes);
  return mix_channels(call.builder, value, from, rows.into,
                      constants::gather(*matrix.constant, {}, planes).values);
}

Value choose(const Call& call) {
  const std::optional<std::string> choice = call[0].text;
  if (!choice) throw InputError("choose takes a parameter with choices, and then CHOICE=value for each");
  for (const Expression& argument : call.whole.arguments) {
    if (argument.label.empty()) continue;
    if (argument.label != "otherwise") call.evaluator.require_choice(*call.plain[0], argument.label);
    if (call.evaluator.is_dry_run()) call.evaluator.evaluate(argument);  // for its mistakes
  }
  const bool is_other = call.find(*choice) == nullptr && call.find("otherwise") != nullptr;
  return call.evaluator.evaluate(call.need(is_other ? "otherwise" : *choice));
}

Value diverges(const Call& call) {
  const Expression& name = *call.plain[0];
  if (name.kind != Expression::Kind::kName) throw InputError("diverges takes a name, and a test");
  const std::string area = call[0].text.value_or(name.word);
  Value test = call.builder.closed(call[1]);
  call.evaluator.activity("diverges").diverges(area, test);
  return test;
}

Value stack(const Call& call) {
  const int axis = call.axis(call.need("over")), length = call.builder.space().length(axis);
  if (std::ssize(call.plain) != length)
    throw InputError(fmt::format("stack needs {} values for this axis, not {}", length, call.plain.size()));
  std::vector<Value> parts(length);
  for (int index = 0; index < length; ++index) parts[index] = call[index];
  return call.builder.stack(parts, axis, false);
}

Value each(const Call& call) {
  const int axis = call.axis(call.need("over"));
  std::vector<Value> parts(call.builder.space().length(axis));
  for (int index = 0; index < std::ssize(parts); ++index)
    parts[index] = call.evaluator.evaluate_at(*call.plain[0], axis, index);
  return call.builder.stack(parts, axis, true);
}

Value noise(const Call& call) {
  Value draw = call.evaluator.activity("noise").noise();
  if (call.find("like") == nullptr) return draw;
  const Value like = call.builder.closed(call.like());
  Type type = call.builder.type_of(like);
  // A name that has no shape at all may be waiting to get this noise's.
  const bool has_shape = like.constant || !type.axes.empty();
  if (has_shape && !type.has_grid() && call.builder.typing() != Typing::kUndecided) type.grid = kSpaceless;
  return call.builder.closed(draw, type);
}

Value extend(const Call& call) {
  constexpr int kLargestMultiple = 64;
  const Value value = call[0];
  return spatial::extend(call.builder, value,
                         {.cells = as_whole(call[1], "the margin", 0, kLongestSide),
                          .mirror = as_number(call.option("mirror", 0), "mirror") != 0,
                          .multiple = as_whole(call.option("multiple", 1), "multiple", 1, kLargestMultiple)});
}

Value require(const Call& call) {
  Value test = call[0];
  const std::optional<std::string> message = call[1].text;
  if (!test.constant || !message)
    throw InputError("require takes a test of parameters or kernels, and a message in quotes");
  if (std::ranges::count(test.constant->values, 0.0) > 0 && !call.evaluator.has_mock_values())
    throw InputError(*message);
  return test;
}

// Arguments get names first: their order picks the noise's streams, and a C++ call does not promise one.

Value angle(const Call& call) {
  const Value y = call[0];
  const Value x = call[1];
  return call.builder.apply(Function::kAtan2, y, x);
}

Value where(const Call& call) {
  const Value test = call[0];
  const Value chosen = call[1];
  const Value otherwise = call[2];
  if (chosen.text && otherwise.text)
    return as_number(test, "the test between two texts") != 0 ? chosen : otherwise;
  return call.builder.where(test, chosen, otherwise);
}

Value shift(const Call& call) {
  const Value value = call[0];
  const Value dx = call[1];
  const Value dy = call[2];
  return spatial::shift(call.builder, value, dx, dy, call.border());
}

int factor_of(const Call& call) { return as_whole(call[1], "the factor", 1, kLongestSide); }

Value shrink(const Call& call) { return spatial::shrink(call.builder, call[0], factor_of(call)); }

Value subsample(const Call& call) {
  const Value value = call[0];
  return spatial::subsample(call.builder, value,
                            {.factor = factor_of(call),
                             .sigma = as_number(call[2], "sigma"),
                             .cut = cut_of(call, kUsualCut),
                             .is_centred = as_number(call.option("centred", 0), "centred") != 0,
                             .border = call.border()});
}

Value merge(const Call& call) { return call.builder.merge(call[0], call.axis(call.need("into"))); }

Value count(const Call& call) {
  return number_value(static_cast<double>(call.evaluator.list(*call.plain[0]).size()));
}

Value item(const Call& call) {
  const Parameters::List list = call.evaluator.list(*call.plain[0]);
  const int index = as_whole(call[1], "the index", 0, INT32_MAX);
  return number_value(index < std::ssize(list) ? list[index] : 0);
}

Value regrid(const Call& call) {
  const Value value = call[0];
  return spatial::regrid(call.builder, value, as_number(call[1], "the spacing"));
}

Value probe(const Call& call) {
  constexpr int kLongestProbe = 1023;
  const Value value = call[0];
  const Value x = call[1];
  const Value y = call[2];
  const int side = as_whole(call[3], "the side", 1, kLongestProbe);
  if (side % 2 == 0) throw InputError("a probe's side must be odd");
  const Grid frame = call.builder.space().grids[kInputGrid];
  for (const auto& [place, size] : {std::pair(x, frame.width), std::pair(y, frame.height)}) {
    if (!place.constant || place.constant->is_kernel)
      throw InputError("a probe's place must come from numbers, parameters and axes alone");
    for (const double cell : place.constant->values) {
      if (cell != std::floor(cell))
        throw InputError(fmt::format("a probe's place must be whole pixels, not {}", cell));
      if ((cell < 0 || cell >= size) && !call.evaluator.is_dry_run())
        throw InputError(
            fmt::format("a probe at {} lies outside the frame of {}x{}", cell, frame.width, frame.height));
    }
  }
  return spatial::probe(call.builder, value, x, y, side);
}

Value slow(const Call& call) {
  return call.evaluator.activity("slow").slow([&] { return call[0]; });
}

Value history(const Call& call) {
  const Expression& name = *call.plain[0];
  if (name.kind != Expression::Kind::kName) throw InputError("history takes a name");
  call[0];
  const std::optional<std::string> label =
      call.find("label") != nullptr ? call.evaluator.evaluate(call.need("label")).text : "step";
  if (!label || label->empty()) throw InputError("label= takes text, as in label=\"step\"");
  return call.evaluator.activity("history").history(name.word, *label);
}

Value detect(const Call& call) {
  const Value earlier = call[0];
  const Value later = call[1];
  const Value vx = call[2];
  const Value vy = call[3];
  return spatial::detect(call.builder, earlier, later,
                         {.vx = vx,
                          .vy = vy,
                          .sigma = as_number(call.option("sigma", 1), "sigma"),
                          .opponency = as_number(call.option("opponency", 0), "opponency"),
                          .border = call.border()});
}

template <Value (*kRegrid)(Builder&, const Value&, const Value&)>
Value onto_grid(const Call& call) {
  const Value value = call[0];
  return kRegrid(call.builder, value, call.like());
}

struct Builtin {
  std::string name;
  int least, most;  ///< arguments without a label
  Value (*run)(const Call&);
  std::vector<std::string> labels{};
  bool takes_any_label = false;
};

const std::vector<Builtin>& builtins() {
  constexpr double kRadians = std::numbers::pi / kHalfTurn;
  static const std::vector<Builtin> all{
      {"pos", 1, 1, unary<Function::kRectify>},
      {"abs", 1, 1, unary<Function::kAbs>},
      {"exp", 1, 1, unary<Function::kExp>},
      {"log", 1, 1, unary<Function::kLog>},
      {"sqrt", 1, 1, unary<Function::kSqrt>},
      {"tanh", 1, 1, unary<Function::kTanh>},
      {"sin", 1, 1, unary<Function::kSin>},
      {"cos", 1, 1, unary<Function::kCos>},
      {"floor", 1, 1, unary<Function::kFloor>},
      {"radians", 1, 1, [](const Call& call) { return call.builder.scaled(call[0], kRadians); }},
      {"degrees", 1, 1, [](const Call& call) { return call.builder.scaled(call[0], 1 / kRadians); }},
      {"atan2", 2, 2, angle},
      {"where", 3, 3, where},
      {.name = "choose", .least = 1, .most = 1, .run = choose, .takes_any_label = true},
      {"min", 1, kMostChannels, extreme<Function::kMin>, {"over"}},
      {"max", 1, kMostChannels, extreme<Function::kMax>, {"over"}},
      {"sum", 1, 1, [](const Call& call) { return reduce(call, Function::kAdd, false); }, {"over"}},
      {"mean", 1, 1, [](const Call& call) { return reduce(call, Function::kAdd, true); }, {"over"}},
      {"blur", 2, 2, blur, {"over", "cut", "border"}},
      {"correlate", 2, 2, correlate, {"over", "into", "border"}},
      {"mix", 2, 2, mix, {"over", "into"}},
      {"stack", 1, kMostChannels, stack, {"over"}},
      {"each", 1, 1, each, {"over"}},
      {"shift", 3, 3, shift, {"border"}},
      {"shrink", 2, 2, shrink},
      {"resize", 1, 1, onto_grid<spatial::resize>, {"like"}},
      {"subsample", 3, 3, subsample, {"centred", "cut", "border"}},
      {"regrid", 2, 2, regrid},
      {"shorter_side", 1, 1, [](const Call& call) { return spatial::shorter_side(call.builder, call[0]); }},
      {"probe", 4, 4, probe},
      {"enlarge", 1, 1, onto_grid<spatial::enlarge>, {"like"}},
      {"merge", 1, 1, merge, {"into"}},
      {"count", 1, 1, count},
      {"item", 2, 2, item},
      {"detect", 4, 4, detect, {"sigma", "opponency", "border"}},
      {"interpolate", 1, 1, onto_grid<spatial::interpolate>, {"like"}},
      {"extend", 2, 2, extend, {"mirror", "multiple"}},
      {"crop", 1, 1, [](const Call& call) { return spatial::crop(call.builder, call[0]); }},
      {"previous", 1, 1, [](const Call& call) { return call.evaluator.previous(*call.plain[0]); }},
      {"slow", 1, 1, slow},
      {"history", 1, 1, history, {"label"}},
      {"noise", 0, 0, noise, {"like"}},
      {"require", 2, 2, require},
      {"diverges", 2, 2, diverges},
  };
  return all;
}

}  // namespace

Value call_builtin(Evaluator& evaluator, const Expression& call,
                   const std::vector<FunctionDefinition>& others) {
  const Builtin* builtin = defined(builtins(), call.word);
  if (builtin == nullptr) {
    std::vector<std::string> names = names_of(others);
    std::ranges::copy(names_of(builtins()), std::back_inserter(names));
    throw InputError(unknown("function", call.word, names));
  }
  Call arguments{.evaluator = evaluator, .builder = evaluator.builder(), .whole = call};
  const bool reduces = call.word == "sum" || call.word == "mean" || call.word == "min" || call.word == "max";
  for (const Expression& argument : call.arguments) {
    if (argument.label.empty()) {
      arguments.plain.push_back(&argument);
    } else if (!builtin->takes_any_label && std::ranges::count(builtin->labels, argument.label) == 0) {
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
  Value value = builtin->run(arguments);
  if (value.node >= 0) evaluator.activity(call.word);
  return value;
}

}  // namespace bipole::compiler
