#include "graph/scalar.h"

#include <algorithm>

#include "graph/constant.h"

namespace bipole::compiler {

Scalar Formulas::add(const Formula& formula, double value) {
  const auto [place, is_new] = numbers_.try_emplace(formula, static_cast<int>(formulas_.size()));
  if (is_new) formulas_.push_back(formula);
  Scalar scalar(value);
  scalar.formula = place->second;
  return scalar;
}

Scalar Formulas::input(const Input& input, double value, bool is_unequal) {
  const auto [place, is_new] = input_numbers_.try_emplace(input, static_cast<int>(inputs_.size()));
  if (is_new) inputs_.push_back(input);
  return add({.input = place->second, .is_unequal = is_unequal}, value);
}

Scalar Formulas::apply(op::Function function, const Scalar& first, const Scalar& second) {
  const double value = constants::evaluate(function, first.value, second.value);
  if (!first.varies() && !second.varies()) return value;
  const auto is_unequal = [&](const Scalar& each) {
    return each.varies() && formulas_[each.formula].is_unequal;
  };
  const auto as_key = [](Scalar each) {
    if (each.varies()) each.value = 0;
    return each;
  };
  return add({.function = function,
              .first = as_key(first),
              .second = as_key(second),
              .is_unequal = is_unequal(first) || is_unequal(second)},
             value);
}

bool Formulas::guard(const Scalar& scalar, double number) {
  if (!scalar.varies()) return scalar.value == number;
  if (formulas_[scalar.formula].is_unequal) return false;
  return guards_[{scalar.formula, number}] = scalar.value == number;
}

std::vector<double> Formulas::evaluate(const std::vector<double>& inputs) const {
  std::vector<double> values;
  values.reserve(formulas_.size());
  for (const Formula& each : formulas_) {
    values.push_back(each.input >= 0 ? inputs[each.input]
                                     : constants::evaluate(each.function, value_in(values, each.first),
                                                           value_in(values, each.second)));
  }
  return values;
}

bool Formulas::guards_hold(const std::vector<double>& values) const {
  return std::ranges::all_of(guards_, [&](const auto& guard) {
    return (values[guard.first.first] == guard.first.second) == guard.second;
  });
}

}  // namespace bipole::compiler
