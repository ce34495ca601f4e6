#include <map>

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
  using Place = op::Instruction::Place;
  int planes = 0;
  for (const op::Bytecode::Source& source : op.on_host->sources) planes += op::out_of(source).features;
  const std::int64_t plane_floats = std::int64_t{op.row_stride} * op.grid.height;
  std::vector<float> memory(plane_floats * planes * op.grid.trials);
  const Field sources{op.grid.with_features(planes), memory.data(), op.row_stride, plane_floats,
                      plane_floats * planes};
  planes = 0;
  for (op::Bytecode::Source source : op.on_host->sources) {
    std::visit(
        [&](auto& operation) {
          operation.out = sources.slice(planes, operation.out.features);
          planes += operation.out.features;
          run(operation);
        },
        source);
  }
  for_cells(op.grid, [&](Cell c) {
    Vector slots(op.slots);
    const auto numbers_of = [&](op::Instruction each) {
      for (int row = 0; float* number : {&each.scale, &each.offset, &each.own_scale}) {
        if (each.of_trials != nullptr && each.code != Code::kWeigh)
          *number = each.of_trials[row++ * op.grid.trials + c.t];
      }
      return each;
    };
    const auto cell_of = [&](const op::Instruction& each) {
      return each.plane + c.t * each.trial_stride + std::int64_t{c.y} * op.row_stride + c.x;
    };
    const auto held = [&](const op::Instruction& each, int index) -> double {
      if (each.place == Place::kSlot) return slots[each.slot + index];
      return each.place == Place::kSource ? get(sources, c.with(each.slot + index))
                                          : cell_of(each)[index * each.stride];
    };
    const auto operand_of = [&](const op::Instruction& each) {
      return each.place == Place::kNone
                 ? each.offset
                 : each.scale * transferred(held(each, 0), each.transfer) + each.offset;
    };
    double value = 0;
    for (int i = op.start[c.f]; i < op.start[c.f + 1]; ++i) {
      const op::Instruction step = numbers_of(op.instructions[i]);
      if (step.code == Code::kAdd) value = step.own_scale * value + operand_of(step);
      if (step.code == Code::kAddProduct)
        value += operand_of(step) * operand_of(numbers_of(op.instructions[i + 1]));
      if (step.code == Code::kSet) value = step.offset;
      if (step.code == Code::kLoad) value = operand_of(step);
      if (step.code == Code::kSpread) value = step.plane[c.t * step.trial_stride];
      if (step.code == Code::kStore) *cell_of(step) = static_cast<float>(value);
      if (step.code == Code::kWeigh || step.code == Code::kWeighRows) value = 0;
      for (int k = 0; k < step.count; ++k) {
        const bool of_rows = step.code == Code::kWeighRows;
        auto [index, weight] = op.addends[step.first_addend + (of_rows ? c.y * step.count : 0) + k];
        if (!of_rows && step.of_trials != nullptr) weight = step.of_trials[k * op.grid.trials + c.t];
        const Field rows{{op.grid.width, index + 1}, step.plane, step.stride, 0, step.trial_stride};
        value += weight * (of_rows ? get(rows, {c.t, 0, index, c.x - step.dx}, step.border)
                                   : transferred(held(step, index), step.transfer));
      }
      if (step.code == Code::kAffine || step.code == Code::kWeighRows)
        value = step.scale * value + step.offset;
      if (step.code == Code::kApply) {
        const double other = takes_two(step.function) ? operand_of(step) : 0;
        value = step.swapped ? compute(step.function, other, value) : compute(step.function, value, other);
      }
      if (step.kept_in != op::Instruction::kNoSlot) slots[step.kept_in] = value;
    }
  });
}

void run(const op::Shift& op) {
  for_cells(op.out, [&](Cell c) {
    const double x = op.is_absolute ? get(op.dx, c) : c.x - get(op.dx, c);
    const double y = op.is_absolute ? get(op.dy, c) : c.y - get(op.dy, c);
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

void run(const op::Scatter& op) {
  std::map<const float*, double> sums;
  for_cells(op.in, [&](Cell c) {
    const double x = get(op.x, c), y = get(op.y, c);
    const auto left = static_cast<int>(std::floor(x)), top = static_cast<int>(std::floor(y));
    for (const int row : {top, top + 1}) {
      for (const int column : {left, left + 1}) {
        const Cell to = op.border == Border::kMirror
                            ? Cell{c.t, c.f, reflected(row, op.out.height), reflected(column, op.out.width)}
                            : inside(op.out, {c.t, c.f, row, column}, op.border);
        if (op.border == Border::kZero && (to.x != column || to.y != row)) continue;
        sums[op.out.row(c.t, c.f, to.y, to.x)] +=
            get(op.in, c) * (1 - std::abs(x - column)) * (1 - std::abs(y - row));
      }
    }
  });
  for_cells(op.out, [&](Cell c) { put(op.out, c, sums[op.out.row(c.t, c.f, c.y, c.x)]); });
}

void run(const op::Overlap& op) {
  for_cells(op.out, [&](Cell c) {
    const int dx = c.f % op.columns, dy = c.f / op.columns % op.rows, pair = c.f / op.columns / op.rows;
    const int first = op.pairs[2 * pair], second = op.pairs[2 * pair + 1];
    double sum = 0;
    for (int y = 0; y < op.first.height; ++y)
      sum += get(op.first, {c.t, first, y, c.x}) * get(op.second, {c.t, second, y + dy, c.x + dx});
    put(op.out, c, sum);
  });
}

void run(const op::Push& op) {
  for_cells(op.line, [&](Cell c) {
    const int slot = c.f / op.value.features;
    if (!op.next.present() || slot == static_cast<int>(get(op.next, {c.t, 0, 0, 0})))
      put(op.line, c, get(op.value, c.with(c.f % op.value.features)));
  });
}

void run(const op::Recall& op) {
  const int slots = op.line.features / op.out.features;
  for_cells(op.out, [&](Cell c) {
    const int slot = (static_cast<int>(get(op.next, {c.t, 0, 0, 0})) - op.lag + slots) % slots;
    put(op.out, c, get(op.line, c.with(slot * op.out.features + c.f)));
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
