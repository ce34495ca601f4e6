#include "passes/bytecode.h"

#include <fmt/core.h>

#include <cmath>
#include <set>
#include <utility>

#include "bipole/error.h"
#include "language/limits.h"

namespace bipole::compiler {
namespace {

using Code = op::Instruction::Code;
using op::Function;

/// scale · term + offset, or just the offset.
struct Operand {
  static constexpr int kNumber = -1;
  int term = kNumber;
  Scalar scale = 1;
  Scalar offset = -0.0;

  bool is_number() const { return term == kNumber; }
};

/// One plane of a node: an instruction, after the operands that it needs.
struct Term {
  op::Instruction instruction;
  Operand first{}, second{};
  int slots_needed = 0;
  int uses = 0;
  int slot = -1;
};

bool fits_a_float(const Scalar& number) {
  return number.varies() || number.value == 0 || std::isnormal(static_cast<float>(number.value));
}

/// Whether a result turns on the last bit of the arguments.
bool is_a_step(Function function) { return function == Function::kFloor || function >= Function::kLess; }

/// The stretches [first, end) that hold all the weights but long runs of zeros.
std::vector<std::pair<int, int>> runs_of(std::span<const double> weights) {
  constexpr int kLongestGap = 3;
  std::vector<std::pair<int, int>> runs;
  for (int i = 0; i < std::ssize(weights); ++i) {
    if (static_cast<float>(weights[i]) == 0) continue;
    if (runs.empty() || i - runs.back().second > kLongestGap) runs.emplace_back(i, i);
    runs.back().second = i + 1;
  }
  return runs;
}

class Assembler {
 public:
  Assembler(Lowering& at, int root, const std::map<int, Field>& fields, std::int64_t& budget)
      : nodes_(at.graph.nodes),
        space_(at.graph.space),
        coefficients_(at.coefficients),
        root_(root),
        fields_(fields),
        out_(fields.at(root)),
        workspace_(at.workspace),
        budget_(budget) {}

  op::Pointwise run() {
    std::vector<int> start{0};
    for (int plane = 0; plane < out_.features; ++plane) {
      terms_.clear();
      known_.clear();
      taken_.clear();
      spills_.clear();
      const Operand result = compute(root_, plane, false);
      if (!result.is_number()) ++terms_[result.term].uses;
      load(result);
      emit(on({.code = Code::kStore}, out_, plane));
      start.push_back(static_cast<int>(code_.size()));
    }
    const auto cells = static_cast<double>(out_.with_features(1).cells());
    constexpr int kMostSideBySide = 64;
    return {.instructions = workspace_.table(code_),
            .start = workspace_.table(start),
            .length = static_cast<int>(out_.row_stride * (out_.height - 1) + out_.width),
            .planes = out_.features,
            .trials = out_.trials,
            .planes_share_inputs = !weights_.empty() && out_.features <= kMostSideBySide,
            .flops = flops_ * cells,
            .bytes = static_cast<double>(sizeof(float) * (planes_read_.size() + out_.features)) * cells};
  }

 private:
  void spend(int instructions) {
    budget_ -= instructions;
    if (budget_ < 0)
      throw InputError(fmt::format("the equations come to more than {} instructions over all channels",
                                   kMostInstructions));
  }

  static op::Instruction on(op::Instruction instruction, const Field& field, int plane) {
    // While memory is only planned, nothing runs.
    instruction.plane = field.data == nullptr ? nullptr : field.row(0, plane, 0);
    instruction.trial_stride = field.trial_stride;
    return instruction;
  }

  op::Instruction with_numbers(op::Instruction instruction, Scalar scale, Scalar offset,
                               Scalar own_scale = 1) {
    instruction.scale = static_cast<float>(scale.value);
    instruction.offset = static_cast<float>(offset.value);
    instruction.own_scale = static_cast<float>(own_scale.value);
    if (scale.varies() || offset.varies() || own_scale.varies())
      instruction.of_trials = coefficients_.rows({scale, offset, own_scale});
    return instruction;
  }

  Operand add(Term term) {
    spend(1);
    for (const Operand& operand : {term.first, term.second}) {
      if (!operand.is_number()) ++terms_[operand.term].uses;
    }
    const int first = slots_needed(term.first), second = slots_needed(term.second);
    term.slots_needed = first == second ? first + 1 : std::max(first, second);
    terms_.push_back(term);
    return {.term = static_cast<int>(terms_.size()) - 1};
  }
  int slots_needed(const Operand& operand) const {
    return operand.is_number() ? 0 : terms_[operand.term].slots_needed;
  }

  /// With `exact`, a division stays one: floor(x / 7) must not come out low.
  Operand operand(int number, int plane, bool exact) {
    const auto key = std::tuple(number, plane, exact);
    if (const auto found = known_.find(key); found != known_.end()) return found->second;
    const auto field = fields_.find(number);
    if (field == fields_.end() || nodes_[number].is<node::Numbers>())
      return known_[key] = compute(number, plane, exact);
    const bool spreads = nodes_[number].type.grid != nodes_[root_].type.grid;
    if (!spreads) planes_read_.emplace(number, plane);
    return known_[key] = add(
               {.instruction = on({.code = spreads ? Code::kSpread : Code::kLoad}, field->second, plane)});
  }

  /// For each plane of a node, the plane of its input with the same indices; or its index along an axis.
  int plane_in(int number, int plane, int axis = -1) {
    const Node& own = nodes_[number];
    std::vector<int>& planes = planes_[{number, axis}];
    if (planes.empty())
      planes = space_.planes_in(own.type.axes, axis < 0 ? nodes_[own.inputs[0]].type.axes : Axes{axis});
    return planes[plane];
  }

  Operand compute(int number, int plane, bool exact) {
    const Node& own = nodes_[number];
    spend(1);
    if (const auto* numbers = own.as<node::Numbers>()) return {.offset = numbers->values[plane]};
    if (const auto* view = own.as<node::View>()) return operand(own.inputs[0], view->planes[plane], exact);
    if (const auto* stack = own.as<node::Stack>())
      return operand(own.inputs[plane_in(number, plane, stack->axis)], plane_in(number, plane), exact);
    if (const auto* over = own.as<node::Reduce>())
      return reduce(own, plane_in(number, plane), space_.length(over->axis), exact);
    if (own.is<node::Mix>()) return mix(number, plane);
    const Function function = own.as<node::Map>()->function;
    const bool exact_inputs = exact || is_a_step(function);
    const Operand first = operand(own.inputs[0], plane, exact_inputs);
    if (function == Function::kIdentity) return first;
    return apply(function, first,
                 takes_two(function) ? operand(own.inputs[1], plane, exact_inputs) : Operand(), exact);
  }

  /// Long runs are halved, which keeps the terms shallow and the sums accurate.
  Operand reduce(const Node& own, int first_plane, int count, bool exact) {
    constexpr int kLongestChain = 16;
    const auto [function, axis] = *own.as<node::Reduce>();
    const int stride = space_.stride(nodes_[own.inputs[0]].type.axes, axis);
    if (count > kLongestChain) {
      const int half = count / 2;
      const Operand first = reduce(own, first_plane, half, exact);
      return apply(function, first, reduce(own, first_plane + half * stride, count - half, exact), exact);
    }
    Operand result = operand(own.inputs[0], first_plane, exact);
    for (int index = 1; index < count; ++index)
      result = apply(function, result, operand(own.inputs[0], first_plane + index * stride, exact), exact);
    return result;
  }

  Operand mix(int number, int plane) {
    const node::Mix& own = *nodes_[number].as<node::Mix>();
    const int input = nodes_[number].inputs[0];
    const Field& in = fields_.at(input);
    if (!weights_.contains(number))
      weights_[number] = workspace_.table(std::vector<float>(own.weights.begin(), own.weights.end()));
    planes_read_.emplace(input, plane % in.features);
    const int count = space_.length(own.from), stride = space_.stride(nodes_[input].type.axes, own.from);
    const int index = plane_in(number, plane, own.into), row = index * count;
    // The axis `into` may be `from`, whose index in the input starts at 0 for every plane.
    const int first_plane = plane_in(number, plane) - (own.into == own.from ? index * stride : 0);
    std::optional<Operand> sum;
    for (const auto& [first, end] : runs_of(std::span(own.weights).subspan(row, count))) {
      const float* weights = weights_[number] == nullptr ? nullptr : weights_[number] + row + first;
      const Operand part = add({.instruction = on({.code = Code::kWeigh,
                                                   .transfer = own.transfer,
                                                   .count = end - first,
                                                   .plane_stride = stride * in.plane_stride,
                                                   .weights = weights},
                                                  in, first_plane + first * stride)});
      sum = sum ? apply(Function::kAdd, *sum, part, false) : part;
    }
    return sum.value_or(Operand());
  }

  /// Sums and products with a number cost no instruction.
  std::optional<Operand> absorbed(Function function, Operand value, const Scalar& number, bool exact) {
    Formulas& formulas = coefficients_.formulas;
    if (function == Function::kAdd) {
      value.offset = formulas.apply(function, value.offset, number);
    } else if (function == Function::kMultiply || (function == Function::kDivide && !exact)) {
      if (exact && !value.offset.is(0)) return std::nullopt;
      const Scalar factor = function == Function::kDivide ? formulas.apply(function, 1, number) : number;
      value.scale = formulas.apply(Function::kMultiply, value.scale, factor);
      value.offset = value.offset.is(0) ? -0.0 : formulas.apply(Function::kMultiply, value.offset, factor);
    } else {
      return std::nullopt;
    }
    return fits_a_float(value.scale) && fits_a_float(value.offset) ? std::optional(value) : std::nullopt;
  }

  bool is_rectified_load(const Operand& operand) const {
    const op::Instruction& instruction = terms_[operand.term].instruction;
    return instruction.code == Code::kLoad && instruction.transfer == op::Transfer::kRectify;
  }
  bool is_plain_load(const Operand& operand) const {
    return terms_[operand.term].instruction.code == Code::kLoad && operand.scale.is(1) &&
           operand.offset.is(0);
  }

  Operand apply(Function function, Operand first, Operand second, bool exact) {
    if (first.is_number() && second.is_number())
      return {.offset = coefficients_.formulas.apply(function, first.offset, second.offset)};
    const bool commutes = function == Function::kAdd || function == Function::kMultiply;
    if (commutes && first.is_number()) std::swap(first, second);
    if (takes_two(function) && second.is_number()) {
      if (const std::optional<Operand> simple = absorbed(function, first, second.offset, exact))
        return *simple;
    }
    if (function == Function::kRectify && is_plain_load(first)) {
      op::Instruction rectified = terms_[first.term].instruction;
      rectified.transfer = op::Transfer::kRectify;
      return add({.instruction = rectified});
    }
    if (takes_two(function)) {
      for (Operand* side : {&first, &second}) {
        if (!commutes && !side->is_number() && is_rectified_load(*side))
          *side = add({.instruction = {.function = Function::kIdentity}, .first = *side});
        if (side->is_number())
          *side = add({.instruction = with_numbers({.code = Code::kSet}, 1, side->offset)});
      }
    }
    return add({.instruction = {.function = function}, .first = first, .second = second});
  }

  void emit(const op::Instruction& instruction) {
    code_.push_back(instruction);
    const bool computes = instruction.code > Code::kStore;
    flops_ += instruction.code == Code::kWeigh ? 2 * instruction.count : computes ? 2 : 0;
  }

  bool is_ready(const Operand& operand) const {
    return terms_[operand.term].instruction.code == Code::kLoad || terms_[operand.term].slot >= 0;
  }

  /// Beyond the machine's slots come planes of memory.
  op::Instruction in_slot(op::Instruction instruction, int slot) {
    if (slot < op::Pointwise::kSlots) {
      instruction.slot = static_cast<std::uint8_t>(slot);
      return instruction;
    }
    if (!spills_.contains(slot)) spills_[slot] = workspace_.field(out_.with_features(1));
    return on(instruction, spills_[slot], 0);
  }

  /// Emits `instruction` with an operand that is ready.
  void take(op::Instruction instruction, const Operand& operand, Scalar own_scale = 1) {
    Term& term = terms_[operand.term];
    instruction = with_numbers(instruction, operand.scale, operand.offset, own_scale);
    instruction.plane = term.slot < 0 ? term.instruction.plane : nullptr;
    instruction.trial_stride = term.instruction.trial_stride;
    if (term.slot < 0) instruction.transfer = term.instruction.transfer;
    emit(term.slot < 0 ? instruction : in_slot(instruction, term.slot));
    if (--term.uses == 0 && term.slot >= 0) taken_[term.slot] = false;
  }

  void keep(int term) {
    const auto slot = static_cast<int>(std::find(taken_.begin(), taken_.end(), false) - taken_.begin());
    if (slot == std::ssize(taken_)) taken_.push_back(true);
    taken_[slot] = true;
    terms_[term].slot = slot;
    emit(in_slot({.code = Code::kStore}, slot));
  }

  /// Into the accumulator.
  void load(const Operand& operand) {
    if (operand.is_number()) return emit(with_numbers({.code = Code::kSet}, 1, operand.offset));
    if (is_ready(operand)) return take({.code = Code::kLoad}, operand);
    evaluate(operand.term);
    if (--terms_[operand.term].uses > 0) keep(operand.term);
    if (!operand.scale.is(1) || !operand.offset.is(0))
      emit(with_numbers({.code = Code::kAffine}, operand.scale, operand.offset));
  }

  /// Whether it is a product of two ready operands that nothing else needs.
  bool is_lone_product(const Operand& operand) {
    const Term& term = terms_[operand.term];
    return term.instruction.code == Code::kApply && term.instruction.function == Function::kMultiply &&
           term.slot < 0 && term.uses == 1 && operand.offset.is(0) && is_ready(term.first) &&
           is_ready(term.second) && absorbed(Function::kMultiply, term.first, operand.scale, false);
  }

  void add_product(const Operand& sum, const Operand& product) {
    const Term term = terms_[product.term];
    load(sum);
    take({.code = Code::kAddProduct},
         absorbed(Function::kMultiply, term.first, product.scale, false).value_or(term.first));
    take({.code = Code::kFactor}, term.second);
  }

  void evaluate(int number) {
    op::Instruction instruction = terms_[number].instruction;
    Operand first = terms_[number].first, second = terms_[number].second;
    if (instruction.code != Code::kApply) return emit(instruction);
    if (!takes_two(instruction.function)) {
      load(first);
      return emit(instruction);
    }
    if (instruction.function == Function::kAdd && is_lone_product(second)) return add_product(first, second);
    if (instruction.function == Function::kAdd && is_lone_product(first)) return add_product(second, first);
    // Sethi-Ullman order.
    instruction.swapped =
        !is_ready(second) && (is_ready(first) || slots_needed(first) > slots_needed(second));
    if (instruction.swapped) std::swap(first, second);
    if (!is_ready(second)) {
      evaluate(second.term);
      keep(second.term);
    }
    // The operand takes over the accumulator's factor, which would cost an instruction.
    if (instruction.function == Function::kMultiply && first.offset.is(0) && !is_ready(first)) {
      if (const std::optional<Operand> both = absorbed(Function::kMultiply, second, first.scale, false)) {
        second = *both;
        first.scale = 1;
      }
    }
    Scalar own_scale = 1;
    if (instruction.function == Function::kAdd) {
      instruction = {.code = Code::kAdd};
      if (first.offset.is(0) && !is_ready(first)) std::swap(own_scale, first.scale);
    }
    load(first);
    take(instruction, second, own_scale);
  }

  const std::vector<Node>& nodes_;
  const Space& space_;
  Coefficients& coefficients_;
  int root_;
  const std::map<int, Field>& fields_;
  Field out_;
  Workspace& workspace_;
  std::int64_t& budget_;
  std::vector<op::Instruction> code_;
  std::map<int, const float*> weights_;
  std::map<std::pair<int, int>, std::vector<int>> planes_;
  std::set<std::pair<int, int>> planes_read_;
  double flops_ = 0;

  // Of the plane that is being assembled.
  std::vector<Term> terms_;
  std::map<std::tuple<int, int, bool>, Operand> known_;
  std::vector<bool> taken_;
  std::map<int, Field> spills_;
};

}  // namespace

op::Pointwise assemble(Lowering& at, int root, const std::map<int, Field>& fields, std::int64_t& budget) {
  return Assembler(at, root, fields, budget).run();
}

}  // namespace bipole::compiler
