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
      const op::Instruction& step = op.instructions[i];
      float* plane = step.plane == nullptr ? nullptr : step.plane + c.t * step.trial_stride;
      const auto operand = [&] {
        return step.scale * (plane == nullptr ? slots[step.slot] : plane[c.x]) + step.offset;
      };
      if (step.code == Code::kSet) value = step.offset;
      if (step.code == Code::kLoad) value = operand();
      if (step.code == Code::kSpread) value = plane[0];
      if (step.code == Code::kAffine) value = step.scale * value + step.offset;
      if (step.code == Code::kStore && plane == nullptr) slots[step.slot] = value;
      if (step.code == Code::kStore && plane != nullptr) plane[c.x] = static_cast<float>(value);
      if (step.code == Code::kWeigh) {
        value = 0;
        for (int k = 0; k < step.count; ++k)
          value += double{step.weights[k]} * plane[k * step.plane_stride + c.x];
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

}  // namespace bipole::twin
