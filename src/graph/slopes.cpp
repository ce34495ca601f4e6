// The derivatives of arithmetic. Constants carry theirs forwards in float64, and passes/gradient.cpp takes
// those of activity backwards by the same rules.
#include <fmt/format.h>

#include "graph/builder.h"

namespace bipole::compiler {

using op::Function;

bool has_slope(Function function, int side) {
  return function >= Function::kKeepIf ? side == 0
                                       : function != Function::kFloor && function < Function::kLess;
}

/// Where a derivative is infinite, as that of a root at 0, it counts as 0. So does any whose factor is 0,
/// since that may stand in the branch of a `where` that is not taken. Of two equal values, min and max take
/// the first.
std::optional<Value> Builder::chain(Function function, const std::vector<Value>& operands,
                                    const Value& result, int side, const Value& factor) {
  if (!has_slope(function, side)) return std::nullopt;
  const Value &a = operands.front(), &b = operands.back(), zero(0.0), one(1.0);
  const auto over = [&](const Value& top, const Value& bottom) {
    return apply(Function::kDivide, top, bottom);
  };
  const auto kept = [&](const Value& value, const Value& test) {
    return apply(Function::kKeepIf, value, test);
  };
  const auto times = [&](const Value& slope) { return kept(product(factor, slope), factor); };
  const auto less = [&](const Value& low, const Value& high) { return apply(Function::kLess, low, high); };
  // A plain number needs no such care.
  const auto is_plain = [&](const Value& value) {
    if (!value.is_activity()) return value.is_constant() && !factor.is_constant();
    const Node* own = &graph().nodes[value.node];
    while (own->is<node::View>()) own = &graph().nodes[own->inputs[0]];
    const auto* numbers = own->as<node::Numbers>();
    const auto is_ordinary = [](const Scalar& each) { return std::isnormal(each.value); };
    return own->is<node::Parameter>() ||
           (numbers != nullptr && std::ranges::all_of(numbers->values, is_ordinary));
  };
  switch (function) {
    case Function::kRectify: return kept(factor, less(zero, a));
    case Function::kAbs: return product(factor, difference(less(zero, a), less(a, zero)));
    case Function::kSquare: return scaled(product(factor, a), 2);
    case Function::kSqrt: return kept(over(scaled(factor, 0.5), result), less(zero, a));
    case Function::kExp: return times(result);
    case Function::kLog: return kept(over(factor, a), factor);
    case Function::kTanh: return product(factor, difference(one, apply(Function::kSquare, result)));
    case Function::kSin: return product(factor, apply(Function::kCos, a));
    case Function::kCos: return scaled(product(factor, apply(Function::kSin, a)), -1);
    case Function::kMultiply: {
      const Value& other = side == 0 ? b : a;
      return other.is_activity() && !is_plain(other) ? times(other) : product(factor, other);
    }
    case Function::kDivide:
      if (side == 0 && is_plain(b)) return over(factor, b);
      return kept(side == 0 ? over(factor, b) : scaled(over(product(factor, result), b), -1), factor);
    case Function::kMin:
    case Function::kMax:
      return apply(side == 0 ? Function::kKeepUnless : Function::kKeepIf, factor,
                   function == Function::kMin ? less(b, a) : less(a, b));
    case Function::kPower:
      if (side == 1) return times(kept(product(result, apply(Function::kLog, a)), less(zero, a)));
      return times(kept(product(b, apply(Function::kPower, a, difference(b, one))),
                        sum(apply(Function::kAbs, a), apply(Function::kAtMost, one, b))));
    case Function::kAtan2: {
      const Value square = sum(apply(Function::kSquare, a), apply(Function::kSquare, b));
      return kept(over(product(factor, side == 0 ? b : scaled(a, -1)), square), square);
    }
    case Function::kKeepIf:
    case Function::kKeepUnless: return apply(function, factor, b);
    default: return factor;
  }
}

Value Builder::plain(const Value& constant) {
  Value value;
  value.constant_ = constant.constant_;
  return value;
}

Value Builder::as_free(const Value& constant, const std::string& key, int first_index) const {
  constexpr std::size_t kMostNumbers = 2048;
  const Constant& own = *constant.constant_;
  if (own.values.size() > kMostNumbers)
    throw InputError(
        fmt::format("'{}' has more than {} numbers, which only a kernel with x and y may have if it is free",
                    key, kMostNumbers));
  const auto slopes = std::make_shared<Slopes>();
  for (int index = 0; index < std::ssize(own.values); ++index) {
    Constant unit{.axes = own.axes, .values = std::vector<double>(own.values.size())};
    unit.values[index] = 1;
    slopes->emplace(Formulas::Input{key, first_index + index}, Value(std::move(unit)));
  }
  Value free = constant;
  free.slopes = slopes;
  return free;
}

Value Builder::after_function(Value result, Function function, const std::vector<Value>& operands) {
  if (std::ranges::none_of(operands, [](const Value& each) { return each.slopes != nullptr; })) return result;
  std::vector<Value> numbers(operands.size());
  std::ranges::transform(operands, numbers.begin(), plain);
  const Value nothing = apply(Function::kKeepIf, plain(result), Value(0.0));
  Slopes all;
  for (int side = 0; side < std::ssize(operands); ++side) {
    if (!operands[side].slopes || !has_slope(function, side)) continue;
    for (const auto& [free, slope] : *operands[side].slopes) {
      Value& total = all.try_emplace(free, nothing).first->second;
      total = sum(total, chain(function, numbers, plain(result), side, slope).value_or(nothing));
    }
  }
  if (!all.empty()) result.slopes = std::make_shared<const Slopes>(std::move(all));
  return result;
}

Value Builder::after_linear(Value result, const std::vector<Value>& operands,
                            const std::function<Value(const std::vector<Value>&)>& map) {
  Slopes all;
  for (const Value& operand : operands) {
    if (operand.slopes) all.insert(operand.slopes->begin(), operand.slopes->end());
  }
  for (auto& [free, slope] : all) {
    std::vector<Value> slopes;
    for (const Value& operand : operands) {
      const bool has_one = operand.slopes && operand.slopes->contains(free);
      slopes.push_back(has_one ? operand.slopes->at(free)
                               : apply(Function::kKeepIf, plain(operand), Value(0.0)));
    }
    slope = map(slopes);
  }
  if (!all.empty()) result.slopes = std::make_shared<const Slopes>(std::move(all));
  return result;
}

Value Builder::with_slopes(Value value, const Value& constant,
                           const std::function<Value(const Value&)>& change) {
  if (!constant.slopes) return value;
  Slopes all;
  for (const auto& [free, slope] : *constant.slopes) {
    // A slope of 0 still says that the parameter has a gradient, but one number of a list will do for that.
    const bool is_zero =
        std::ranges::count(slope.constant_->values, 0.0) == std::ssize(slope.constant_->values);
    if (is_zero && free.index > 0) continue;
    const Value derivative = change(slope);
    const Type type = type_of(value);
    if (value.is_constant()) {
      all[free] = derivative;
    } else {
      value = add({node::Slope{free}, type, {value.node, broadcast(derivative, type)}});
    }
  }
  if (!all.empty()) value.slopes = std::make_shared<const Slopes>(std::move(all));
  return value;
}

}  // namespace bipole::compiler
