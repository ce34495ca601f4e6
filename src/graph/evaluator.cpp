#include "graph/evaluator.h"

#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "graph/operations/builtin.h"
#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {

using ExpressionKind = Expression::Kind;
using op::Function;

namespace {

int readings_of(const std::string& name, const Script& script) {
  int count = 0;
  for (const Statement& statement : script.statements) {
    for_each_part(statement.value, [&](const Expression& part) {
      count += part.kind == ExpressionKind::kName && part.word == name ? 1 : 0;
    });
  }
  return count;
}

}  // namespace

Context::Named Context::parameter_named(const std::string& key) {
  if (parameters_by_key.empty()) {
    for (const Parameters::Entry& entry : parameters.entries()) parameters_by_key[entry.key].entry = &entry;
    for (const ParameterDefinition& own : description.parameters)
      parameters_by_key[own.name].is_declared = true;
  }
  const auto found = parameters_by_key.find(key);
  return found == parameters_by_key.end() ? Named() : found->second;
}

double Context::pixels_a_degree() {
  const double given = fixed(kPixelsADegree).real(kPixelsADegree);
  if (given == 0)
    throw InputError(
        "degrees need display = { px_per_degree = N } in the file, or `set=display.px_per_degree=N`");
  return given * (description.resizes() ? fixed("scale").real("scale") : 1);
}

double Context::frame_ms() {
  const double rate = fixed(kFrameRate).real(kFrameRate);
  if (rate == 0)
    throw InputError(
        "this needs a video's times, display = { frame_rate = N } in the file, or "
        "`set=display.frame_rate=N`");
  return 1000 / rate;
}

Value Evaluator::quantity(const Value& number, const std::string& name) {
  if (name.empty()) return number;
  const Unit& unit = unit_named(name);
  const double length = unit.dimension.length;
  const double each = length == 0 || unit.is_in_pixels ? pixel_ : pixel_ * context_.pixels_a_degree();
  return builder_.scaled(number, unit.factor * std::pow(each, length)).with(unit.dimension);
}

Value Evaluator::evaluate(const Expression& expression) {
  if (++depth_ > 2 * kDeepestExpression || ++context_.evaluations > kMostEvaluations)
    throw Mistake(expression.line, "the functions and kernels call each other too often or too deeply");
  Value value = at_line(expression.line, [&]() -> Value {
    switch (expression.kind) {
      case ExpressionKind::kNumber: return quantity(Value(expression.number), expression.word);
      case ExpressionKind::kText: return Value(expression.word);
      case ExpressionKind::kName: return look_up(expression.word);
      case ExpressionKind::kPick: return pick(expression);
      case ExpressionKind::kCall: break;
    }
    if (std::isalpha(expression.word[0]) == 0 && expression.word[0] != '_') return operate(expression);
    const FunctionDefinition* function = defined(context_.description.functions, expression.word);
    return function != nullptr ? call(*function, expression)
                               : call_builtin(*this, expression, context_.description.functions);
  });
  --depth_;
  return value;
}

void Evaluator::for_each_statement(std::span<const Statement> statements, const Visit& visit) {
  for (std::size_t i = 0; i < statements.size(); i += 1 + statements[i].body) {
    const Statement& statement = statements[i];
    if (!statement.is_repeat) {
      visit(statement, std::nullopt);
      continue;
    }
    const int count = at_line(statement.line, [&] {
      return builder_.whole(evaluate(statement.value), "the count of 'repeat'", 0, kMostRepetitions);
    });
    context_.evaluations += count;
    for (int index = 0; index < count; ++index) {
      visit(statement, Value(static_cast<double>(index)));
      for_each_statement(statements.subspan(i + 1, statement.body), visit);
    }
  }
}

Value Evaluator::formula(const Script& script, std::map<std::string, Value> locals) {
  std::swap(locals, locals_);
  Value value;
  for_each_statement(script.statements, [&](const Statement& statement, const std::optional<Value>& counter) {
    // Noise in the formula's value takes the shape of the arithmetic round a call.
    value = counter ? *counter : at_line(statement.line, [&] { return evaluate(statement.value); });
    if (!statement.target.empty())
      locals_[statement.target] = at_line(statement.line, [&] { return builder_.with_shaped_noise(value); });
  });
  std::swap(locals, locals_);
  return value;
}

double Evaluator::number(const Script& script, const std::string& what) {
  return at_line(script.line, [&] { return builder_.number(formula(script), what); });
}

Value Evaluator::evaluate_at(const Expression& expression, int axis, int index) {
  if (!indices_.emplace(axis, index).second) throw InputError("each() goes over this axis already");
  Value value = evaluate(expression);
  indices_.erase(axis);
  return value;
}

Value Evaluator::evaluate_for(const Expression& kernel, const Type& type) {
  const int earlier = std::exchange(slid_over_, type.grid);
  Value value = evaluate(kernel);
  slid_over_ = earlier;
  return value;
}

Value Evaluator::previous(const Expression& argument) {
  const bool is_global = argument.kind == ExpressionKind::kName && !locals_.contains(argument.word);
  return at_current_indices(
      activity("previous").previous(argument, is_global, [&] { return evaluate(argument); }));
}

Activity::Signal Evaluator::signal(const Expression& argument) {
  Activity& model = activity("delay");
  const Value now = builder_.with_shaped_noise(evaluate(argument));
  const std::map<std::string, Value> locals = locals_;
  for (auto& [name, value] : locals_) {
    if (value.is_activity()) value = model.start_value(value).with(value.dimension);
  }
  const Value at_start = model.at_start([&] { return evaluate(argument); });
  locals_ = locals;
  return {.site = argument, .now = now, .at_start = at_start};
}

Parameters::List Evaluator::list(const Expression& argument) {
  const bool is_global = argument.kind == ExpressionKind::kName && !locals_.contains(argument.word);
  const ParameterDefinition* own = defined(context_.description.parameters, argument.word);
  // An axis may take its size from the list that runs along it.
  const bool has_axis = own != nullptr && defined(builder_.space().axes, own->axis) != nullptr;
  if (is_global && context_.parameters.has(argument.word) && !has_axis)
    return context_.fixed(argument.word).list(argument.word);
  const Value value = evaluate(argument);
  if (!value.is_constant() || value.is_kernel() || builder_.type_of(value).axes.size() != 1)
    throw InputError("this takes a parameter that is a list");
  return builder_.constant(value.held())->values;
}

Activity& Evaluator::activity(const std::string& needed_by) const {
  if (activity_ == nullptr)
    throw InputError(needed_by +
                     "() belongs in [equations]; kernels and axes are computed once, with no frame");
  return *activity_;
}

std::string Evaluator::axis_name(const std::string& word) {
  if (word == "t" && frames_axis_ >= 0)
    return *named_axes_.insert(builder_.space().axes[frames_axis_].name).first;
  const auto local = locals_.find(word);
  return *named_axes_.insert(local == locals_.end() ? word : local->second.text.value_or(word)).first;
}

Value Evaluator::look_up(const std::string& name) {
  std::optional<Value> value = find(name);
  if (!value) throw InputError(unknown("name", name, known_names()));
  return at_current_indices(*value);
}

Value Evaluator::at_current_indices(Value value) {
  for (const auto& [axis, index] : indices_) {
    if (!value.text && has(builder_.type_of(value).axes, axis))
      value = builder_.pick(value, axis, index).with(value.dimension);
  }
  return value;
}

std::optional<Value> Evaluator::find(const std::string& name) {
  if (const auto local = locals_.find(name); local != locals_.end()) return local->second;
  if (reach_ && (name == "x" || name == "y")) {
    const Value cells = builder_.known(constants::offsets(*reach_, name == "x"));
    return std::abs(spacing_ * pixel_ - 1) < 1e-12 ? cells : builder_.scaled(cells, spacing_ * pixel_);
  }
  if (frames_axis_ >= 0 && name == "t") return axis_values(frames_axis_);
  // In a function, `area.gain` is v1.gain if the argument `area` is the text "v1".
  const std::string head = name.substr(0, name.find('.'));
  const auto prefix = locals_.find(head);
  const bool has_prefix = prefix != locals_.end() && prefix->second.text;
  const std::string key = has_prefix ? prefix->second.text.value_or("") + name.substr(head.size()) : name;
  const auto [entry, is_declared] = context_.parameter_named(key);
  if (has_prefix || is_declared) {
    if (entry != nullptr) return parameter(*entry);
    if (std::optional<Value> value = activity_ != nullptr ? activity_->find(key) : std::nullopt) return value;
    throw InputError(unknown("parameter", key, known_names()));
  }

  if (const KernelDefinition* definition = defined(context_.description.kernels, name))
    return kernel(*definition);
  if (std::optional<Value> value = activity_ != nullptr ? activity_->find(name) : std::nullopt) return value;
  if (defined(builder_.space().axes, name) != nullptr) return axis_values(builder_.space().axis_named(name));
  if (entry != nullptr) return parameter(*entry);
  return name == "pi" ? std::optional(Value(std::numbers::pi)) : std::nullopt;
}

Value Evaluator::axis_values(int axis) {
  const NamedAxis own = builder_.space().axes[axis];
  Constant values{.axes = {axis}, .values = own.values};
  if (!own.counts_frames) {
    const Dimension plain{.is_angle = own.period == 180 || own.period == 360};
    return quantity(Value(values).with(plain), own.unit);
  }
  std::iota(values.values.begin(), values.values.end(), 0.0);
  if (!context_.description.has_units) return Value(values);
  return builder_.scaled(Value(values), context_.frame_ms()).with({.time = 1});
}

Value Evaluator::parameter(const Parameters::Entry& entry) {
  const ParameterDefinition* own =
      context_.description.has_units ? defined(context_.description.parameters, entry.key) : nullptr;
  return quantity(plain_parameter(entry), own != nullptr ? own->unit : "");
}

Value Evaluator::plain_parameter(const Parameters::Entry& entry) {
  if (const auto* text = std::get_if<std::string>(&entry.value)) return Value(*text);
  if (const auto* flag = std::get_if<bool>(&entry.value)) return Value(*flag ? 1.0 : 0.0);
  if (const auto* whole = std::get_if<int>(&entry.value)) return Value(static_cast<double>(*whole));
  const auto as_value = [&](const Constant& constant) {
    if (activity_ == nullptr) context_.fixed(entry.key);
    const Value value = activity_ != nullptr ? builder_.parameter(entry.key, constant) : Value(constant);
    return context_.free.contains(entry.key) ? builder_.as_free(value, entry.key) : value;
  };
  if (const auto* real = std::get_if<double>(&entry.value)) return as_value({.values = {*real}});
  const ParameterDefinition* definition = defined(context_.description.parameters, entry.key);
  if (definition == nullptr || definition->axis.empty())
    throw InputError(fmt::format("the parameter '{}' is a list; give it an 'axis' to run along", entry.key));
  const int axis = at_line(definition->line, [&] { return builder_.space().axis_named(definition->axis); });
  const auto& list = std::get<Parameters::List>(entry.value);
  if (std::ssize(list) != builder_.space().length(axis)) {
    throw Mistake(definition->line,
                  fmt::format("the parameter '{}' has {} numbers, but its axis '{}' has {}", entry.key,
                              list.size(), definition->axis, builder_.space().length(axis)));
  }
  return as_value({.axes = {axis}, .values = list});
}

std::vector<std::string> Evaluator::known_names() const {
  std::vector<std::string> names = activity_ != nullptr ? activity_->names() : std::vector<std::string>();
  for (const auto& [name, value] : locals_) names.push_back(name);
  for (const Parameters::Entry& entry : context_.parameters.entries()) names.push_back(entry.key);
  for (const KernelDefinition& kernel : context_.description.kernels) names.push_back(kernel.name);
  for (const NamedAxis& axis : builder_.space().axes) names.push_back(axis.name);
  if (reach_) names.insert(names.end(), {"x", "y"});
  names.emplace_back("pi");
  return names;
}

Value Evaluator::operate(const Expression& operation) {
  const std::string& sign = operation.word;
  const Value first = evaluate(operation.arguments[0]);
  if (operation.arguments.size() == 1) return builder_.scaled(first, -1).with(first.dimension);
  const Value second = evaluate(operation.arguments[1]);
  if (sign == "*") return builder_.product(first, second).with(first.dimension * second.dimension);
  if (sign == "/")
    return builder_.apply(Function::kDivide, first, second)
        .with(first.dimension * second.dimension.power(-1));
  if (sign == "^" || sign == "**") {
    const bool has_one = !first.dimension.is_plain() && second.is_constant() && !second.is_kernel() &&
                         builder_.type_of(second).axes.empty();
    return builder_.power(first, second)
        .with(has_one ? first.dimension.power(builder_.number(second.held(), "")) : Dimension());
  }
  const Dimension common = common_dimension(first, second);
  if (sign == "+") return builder_.sum(first, second).with(common);
  if (sign == "-") return builder_.difference(first, second).with(common);
  if (sign == "%") {
    const Value whole = builder_.apply(Function::kFloor, builder_.apply(Function::kDivide, first, second));
    return builder_.difference(first, builder_.product(whole, second)).with(common);
  }
  if (sign == "<") return builder_.apply(Function::kLess, first, second);
  if (sign == ">") return builder_.apply(Function::kLess, second, first);
  if (sign == "<=") return builder_.apply(Function::kAtMost, first, second);
  if (sign == ">=") return builder_.apply(Function::kAtMost, second, first);
  const Value equal = first.text && second.text ? compare_texts(operation, first, second)
                                                : builder_.apply(Function::kEqual, first, second);
  return sign == "==" ? equal : builder_.difference(Value(1.0), equal);
}

void Evaluator::require_choice(const Expression& subject, const std::string& choice) const {
  if (subject.kind != ExpressionKind::kName || locals_.contains(subject.word)) return;
  if (const ParameterDefinition* definition = defined(context_.description.parameters, subject.word))
    require_one_of("value of " + subject.word, choice, definition->entry.choices);
}

Value Evaluator::compare_texts(const Expression& operation, const Value& first, const Value& second) const {
  for (const Expression& side : operation.arguments) {
    for (const Value* value : {&first, &second}) require_choice(side, value->text.value_or(""));
  }
  return Value(first.text == second.text ? 1.0 : 0.0);
}

Value Evaluator::pick(const Expression& picked) {
  Value value = evaluate(picked.arguments[0]);
  for (std::size_t i = 1; i < picked.arguments.size(); ++i) {
    const Expression& choice = picked.arguments[i];
    if (choice.label == "result" && defined(builder_.space().axes, axis_name(choice.label)) == nullptr) {
      value =
          builder_.result(value, builder_.whole(evaluate(choice), "the index of result", 0, kMostChannels));
      continue;
    }
    const int axis = builder_.space().axis_named(axis_name(choice.label));
    const int index = builder_.whole(evaluate(choice), "the index of " + choice.label, 0,
                                     builder_.space().length(axis) - 1);
    if (builder_.require_axis(value, axis)) value = builder_.pick(value, axis, index).with(value.dimension);
  }
  return value;
}

Value Evaluator::call(const FunctionDefinition& function, const Expression& call) {
  const std::vector<std::string>& names = function.arguments;
  if (call.arguments.size() != names.size())
    throw InputError(fmt::format("{} takes {} argument{}, not {}", function.name, names.size(),
                                 names.size() == 1 ? "" : "s", call.arguments.size()));
  std::map<std::string, Value> locals;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const Expression& argument = call.arguments[i];
    const std::string& name = argument.label.empty() ? names[i] : argument.label;
    if (std::ranges::count(names, name) == 0)
      throw InputError(unknown("argument of " + function.name, name, names));
    // Noise that is read in several places must have one shape in all of them.
    const Value given = evaluate(argument);
    const bool has_noise = given.node >= 0 && builder_.node(given.node).has_shapeless_noise;
    if (!locals
             .emplace(name, has_noise && readings_of(name, function.body) > 1
                                ? builder_.with_shaped_noise(given)
                                : given)
             .second)
      throw InputError(fmt::format("the argument '{}' is given twice", name));
  }
  if (++calls_ > kDeepestCall)
    throw InputError(fmt::format("functions are nested more than {} deep; does {} call itself?", kDeepestCall,
                                 function.name));
  Value value = formula(function.body, locals);
  --calls_;
  return value;
}

}  // namespace bipole::compiler
