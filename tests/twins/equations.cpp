#include <array>

#include "tests/twins/twin.h"

namespace bipole::twin {
namespace {

double compute(op::Function function, double a, double b) {
  using op::Function;
  switch (function) {
    case Function::kIdentity: return a;
    case Function::kRectify: return positive(a);
    case Function::kAbs: return std::abs(a);
    case Function::kSquare: return a * a;
    case Function::kSqrt: return std::sqrt(a);
    case Function::kExp: return std::exp(a);
    case Function::kLog: return std::log(a);
    case Function::kTanh: return std::tanh(a);
    case Function::kSin: return std::sin(a);
    case Function::kCos: return std::cos(a);
    case Function::kFloor: return std::floor(a);
    case Function::kAdd: return a + b;
    case Function::kMultiply: return a * b;
    case Function::kDivide: return a / b;
    case Function::kMin: return std::min(a, b);
    case Function::kMax: return std::max(a, b);
    case Function::kPower: return std::pow(a, b);
    case Function::kAtan2: return std::atan2(a, b);
    case Function::kLess: return a < b ? 1 : 0;
    case Function::kAtMost: return a <= b ? 1 : 0;
    case Function::kEqual: return a == b ? 1 : 0;
    case Function::kKeepIf: return b != 0 ? a : 0;
    case Function::kKeepUnless: return b == 0 ? a : 0;
  }
  return NAN;
}

double transferred(double value, op::Transfer kind) {
  return kind == op::Transfer::kLinear   ? value
         : kind == op::Transfer::kSquare ? value * value
                                         : positive(value);
}

int reflected(int index, int size) {
  while (index < 0 || index >= size) index = index < 0 ? -1 - index : 2 * size - 1 - index;
  return index;
}

}  // namespace

void run(const op::Pointwise& op) {
  using Code = op::Instruction::Code;
  for_cells(op.extent(), [&](Cell c) {
    std::array<double, op::Pointwise::kSlots> slots{};
    double value = 0;
    for (int i = op.start[c.f]; i < op.start[c.f + 1]; ++i) {
      const auto in_this_trial = [&](op::Instruction each) {
        for (int row = 0; float* number : {&each.scale, &each.offset, &each.own_scale}) {
          if (each.of_trials != nullptr) *number = each.of_trials[row++ * op.trials + c.t];
        }
        return each;
      };
      const op::Instruction step = in_this_trial(op.instructions[i]);
      const auto plane_of = [&](const op::Instruction& each) {
        return each.plane == nullptr ? nullptr : each.plane + c.t * each.trial_stride;
      };
      const auto operand_of = [&](const op::Instruction& each) {
        const double held = each.plane == nullptr ? slots[each.slot] : plane_of(each)[c.x];
        return each.scale * transferred(held, each.transfer) + each.offset;
      };
      const auto operand = [&] { return operand_of(step); };
      float* plane = plane_of(step);
      if (step.code == Code::kAdd) value = step.own_scale * value + operand();
      if (step.code == Code::kAddProduct)
        value += operand() * operand_of(in_this_trial(op.instructions[i + 1]));
      if (step.code == Code::kSet) value = step.offset;
      if (step.code == Code::kLoad) value = operand();
      if (step.code == Code::kSpread) value = plane[0];
      if (step.code == Code::kAffine) value = step.scale * value + step.offset;
      if (step.code == Code::kStore && plane == nullptr) slots[step.slot] = value;
      if (step.code == Code::kStore && plane != nullptr) plane[c.x] = static_cast<float>(value);
      if (step.code == Code::kWeigh) {
        value = 0;
        for (int k = 0; k < step.count; ++k)
          value += step.weights[k] * transferred(plane[k * step.plane_stride + c.x], step.transfer);
      }
      if (step.code == Code::kApply) {
        value = step.swapped ? compute(step.function, operand(), value)
                             : compute(step.function, value, operand());
      }
    }
  });
}

void run(const op::Shift& op) {
  for_cells(op.out, [&](Cell c) {
    const double x = c.x - get(op.dx, c), y = c.y - get(op.dy, c);
    const auto left = static_cast<int>(std::floor(x)), top = static_cast<int>(std::floor(y));
    double sum = 0;
    for (const int row : {top, top + 1}) {
      for (const int column : {left, left + 1}) {
        const double value =
            op.border == Border::kMirror
                ? get(op.in, {c.t, c.f, reflected(row, op.in.height), reflected(column, op.in.width)})
                : get(op.in, {c.t, c.f, row, column}, op.border);
        sum += value * (1 - std::abs(x - column)) * (1 - std::abs(y - row));
      }
    }
    put(op.out, c, sum);
  });
}

void run(const op::Peak& op) {
  for_cells(op.out, [&](Cell c) { put(op.out, c, -INFINITY); });
  for_cells(op.in, [&](Cell c) {
    const Cell target = op.out.width < op.in.width ? Cell{c.t, c.f, c.y, 0} : Cell{c.t, c.f, 0, c.x};
    put(op.out, target, std::max(get(op.out, target), get(op.in, c)));
  });
}

void run(const op::Record& op) {
  for_cells(op.extent(), [&](Cell c) {
    const auto column = static_cast<int>(get(op.clock, {c.t, 0, 0, 0}) / op.stride);
    const Cell then = c.moved(std::min(column, op.history.width - 1), 0);
    if (op.replays) put(op.value, c, get(op.history, then));
    if (!op.replays && column < op.history.width) put(op.history, then, get(op.value, c));
  });
}

}  // namespace bipole::twin
