// Numbers that follow from parameters which may change while a model runs.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "runtime/ops/equations.h"

namespace bipole::compiler {

struct Scalar {
  Scalar(double number = 0) : value(number) {}
  bool varies() const { return formula >= 0; }
  bool is(double number) const { return !varies() && value == number; }
  auto operator<=>(const Scalar&) const = default;

  double value;      ///< with the parameters that the model is compiled for
  int formula = -1;  ///< among the Formulas, if it varies
};

/// Arithmetic on such parameters. The host repeats it in float64 whenever they change.
class Formulas {
 public:
  struct Input {
    std::string key;
    int index = 0;  ///< in a list
    auto operator<=>(const Input&) const = default;
  };

  /// With `is_unequal`, the trials of a batch have different values.
  Scalar input(const Input& input, double value, bool is_unequal);
  Scalar apply(op::Function function, const Scalar& first, const Scalar& second = {});
  /// Whether the scalar has this value. The compiled model may rely on the answer, so it becomes a guard.
  bool guard(const Scalar& scalar, double number);

  const std::vector<Input>& inputs() const { return inputs_; }
  /// Every formula's value, from one for each of `inputs`.
  std::vector<double> evaluate(const std::vector<double>& inputs) const;
  bool guards_hold(const std::vector<double>& values) const;

 private:
  struct Formula {
    int input = -1;  ///< or else `function` of the two
    op::Function function = op::Function::kIdentity;
    Scalar first{}, second{};
    bool is_unequal = false;
    auto operator<=>(const Formula&) const = default;
  };
  Scalar add(const Formula& formula, double value);

  std::vector<Input> inputs_;
  std::map<Input, int> input_numbers_;
  std::vector<Formula> formulas_;
  std::map<Formula, int> numbers_;
  std::map<std::pair<int, double>, bool> guards_;
};

inline double value_in(const std::vector<double>& values, const Scalar& scalar) {
  return scalar.varies() ? values[scalar.formula] : scalar.value;
}

}  // namespace bipole::compiler
