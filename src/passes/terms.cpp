#include "passes/terms.h"

#include <fmt/core.h>

#include <cmath>

#include "bipole/error.h"
#include "language/limits.h"

namespace bipole::compiler {
namespace {

using Code = op::Instruction::Code;
using op::Function;
using op::Transfer;

bool fits_a_float(const Scalar& number) {
  return number.varies() || number.value == 0 || std::isnormal(static_cast<float>(number.value));
}

/// Whether a result turns on the last bit of the arguments.
bool is_a_step(Function function) { return function == Function::kFloor || function >= Function::kLess; }

bool is_unchanged(const Operand& operand) { return operand.scale.is(1) && operand.offset.is(0); }

}  // namespace

Terms::Terms(Lowering& at, const Region& region, std::vector<op::Addend>& addends, std::int64_t& budget)
    : graph_(at.graph),
      nodes_(at.graph.nodes),
      coefficients_(at.coefficients),
      region_(region),
      addends_(addends),
      budget_(budget),
      grid_(nodes_[region.step.results.front()].type.grid) {
  for (int first = 0; const int source : region.step.sources) {
    source_planes_[source] = first;
    first += graph_.planes(nodes_[source]);
  }
  for (const int result : region.step.results) {
    const int store = region.schedule.places.at(result).store;
    variable_stores_[region.schedule.stores[store].variable] = store;
    most_planes_ = std::max(most_planes_, graph_.planes(nodes_[result]));
  }
  variable_stores_.erase("");
}

void Terms::forget() {
  terms_.clear();
  known_.clear();
  whole_terms_.clear();
}

void Terms::spend(int instructions) {
  budget_ -= instructions;
  if (budget_ < 0)
    throw InputError(
        fmt::format("the equations come to more than {} instructions over all channels", kMostInstructions));
}

PlaneId Terms::plane_id(int number, int plane) const {
  if (source_planes_.contains(number)) return {PlaneId::kSources, source_planes_.at(number) + plane};
  const auto [store, first_plane] = region_.schedule.places.at(number);
  const auto written = variable_stores_.find(region_.schedule.stores[store].variable);
  return {written == variable_stores_.end() ? store : written->second, first_plane + plane};
}

op::Instruction Terms::on_plane(op::Instruction instruction, int number, int plane) const {
  if (source_planes_.contains(number)) {
    instruction.place = op::Instruction::Place::kSource;
    instruction.slot = static_cast<std::int16_t>(source_planes_.at(number) + plane);
    return instruction;
  }
  const Field& field = region_.fields.at(number);
  instruction.place = op::Instruction::Place::kPlane;
  // While memory is only planned, nothing runs.
  instruction.plane = field.data == nullptr ? nullptr : field.row(0, plane, 0);
  instruction.trial_stride = field.trial_stride;
  instruction.stride =
      static_cast<int>(instruction.code == Code::kWeighRows ? field.row_stride : field.plane_stride);
  return instruction;
}

op::Instruction Terms::with_numbers(op::Instruction instruction, Scalar scale, Scalar offset,
                                    Scalar own_scale) const {
  instruction.scale = static_cast<float>(scale.value);
  instruction.offset = static_cast<float>(offset.value);
  instruction.own_scale = static_cast<float>(own_scale.value);
  if (scale.varies() || offset.varies() || own_scale.varies())
    instruction.of_trials = coefficients_.rows({scale, offset, own_scale});
  return instruction;
}

Operand Terms::add(Term term) {
  spend(1);
  const auto needed = [&](const Operand& operand) {
    return operand.is_number() ? 0 : terms_[operand.term].slots_needed;
  };
  const int first = needed(term.first), second = needed(term.second);
  term.slots_needed =
      (first == second ? first + 1 : std::max(first, second)) + static_cast<int>(term.addends.size());
  terms_.push_back(std::move(term));
  return {.term = static_cast<int>(terms_.size()) - 1};
}

bool Terms::is_read(int number) const {
  return source_planes_.contains(number) ||
         (region_.step.reads.contains(number) && !nodes_[number].is<node::Numbers>());
}

Term Terms::reading(op::Instruction instruction, int number, int plane) const {
  return {
      .instruction = on_plane(instruction, number, plane),
      .planes = {plane_id(number, plane)},
      .serves_many = !source_planes_.contains(number) && 2 * graph_.planes(nodes_[number]) < most_planes_};
}

Operand Terms::as_one_term(const Operand& operand) {
  if (operand.is_number()) return add({.instruction = with_numbers({.code = Code::kSet}, 1, operand.offset)});
  if (is_unchanged(operand)) return operand;
  const auto [place, is_new] = whole_terms_.try_emplace({operand.term, operand.scale, operand.offset});
  if (is_new) place->second = add({.instruction = {.function = Function::kIdentity}, .first = operand});
  return place->second;
}

/// With `exact`, a division stays one: floor(x / 7) must not come out low. A member is computed only once, so
/// it is then rounded as memory would round it.
Operand Terms::operand(int number, int plane, bool exact) {
  const auto key = std::tuple(number, plane, exact);
  if (const auto found = known_.find(key); found != known_.end()) return found->second;
  if (exact && region_.step.members.contains(number)) {
    const Operand value = operand(number, plane, false);
    return known_[key] = value.is_number() ? value : as_one_term(value);
  }
  if (!is_read(number)) return known_[key] = compute(number, plane, exact);
  const bool spreads = nodes_[number].type.grid != grid_;
  return known_[key] = add(reading({.code = spreads ? Code::kSpread : Code::kLoad}, number, plane));
}

/// For each plane of a node, the plane of its input with the same indices; or its index along an axis.
int Terms::plane_in(int number, int plane, int axis) {
  const Node& own = nodes_[number];
  std::vector<int>& planes = planes_[{number, axis}];
  if (planes.empty())
    planes = graph_.space.planes_in(own.type.axes, axis < 0 ? nodes_[own.inputs[0]].type.axes : Axes{axis});
  return planes[plane];
}

Operand Terms::compute(int number, int plane, bool exact) {
  const Node& own = nodes_[number];
  spend(1);
  if (const auto* numbers = own.as<node::Numbers>()) return {.offset = numbers->values[plane]};
  if (const auto* view = own.as<node::View>()) return operand(own.inputs[0], view->planes[plane], exact);
  if (const auto* stack = own.as<node::Stack>())
    return operand(own.inputs[plane_in(number, plane, stack->axis)], plane_in(number, plane), exact);
  if (const auto* over = own.as<node::Reduce>())
    return reduce(own, plane_in(number, plane), graph_.space.length(over->axis), exact);
  if (own.is<node::Mix>()) return mix(number, plane);
  if (own.is<node::RowPass>()) return row_pass(number, plane);
  const Function function = own.as<node::Map>()->function;
  const bool exact_inputs = exact || is_a_step(function);
  const Operand first = operand(own.inputs[0], plane, exact_inputs);
  if (function == Function::kIdentity) return first;
  return apply(function, first, takes_two(function) ? operand(own.inputs[1], plane, exact_inputs) : Operand(),
               exact);
}

/// Long runs are halved, which keeps the terms shallow and the sums accurate.
Operand Terms::reduce(const Node& own, int first_plane, int count, bool exact) {
  constexpr int kLongestChain = 16;
  const auto [function, axis] = *own.as<node::Reduce>();
  const int stride = graph_.space.stride(nodes_[own.inputs[0]].type.axes, axis);
  if (count > kLongestChain) {
    const int half = count / 2;
    const Operand first = reduce(own, first_plane, half, exact);
    return apply(function, first, reduce(own, first_plane + half * stride, count - half, exact), exact);
  }
  const bool is_at_hand = is_read(own.inputs[0]) || region_.step.members.contains(own.inputs[0]);
  if (function == Function::kAdd && count > 2 && is_at_hand) {
    Weights ones;
    for (int index = 0; index < count; ++index) ones.emplace_back(index * stride, 1);
    return weigh(own.inputs[0], first_plane, ones, Transfer::kLinear);
  }
  Operand result = operand(own.inputs[0], first_plane, exact);
  for (int index = 1; index < count; ++index)
    result = apply(function, result, operand(own.inputs[0], first_plane + index * stride, exact), exact);
  return result;
}

Operand Terms::mix(int number, int plane) {
  const node::Mix& own = *nodes_[number].as<node::Mix>();
  const int input = nodes_[number].inputs[0];
  const int count = graph_.space.length(own.from),
            stride = graph_.space.stride(nodes_[input].type.axes, own.from);
  const int index = plane_in(number, plane, own.into);
  Weights weights;
  for (int i = 0; i < count; ++i) {
    if (const Scalar& weight = own.weights[index * count + i];
        weight.varies() || std::isnormal(static_cast<float>(weight.value)) || std::abs(weight.value) > 1)
      weights.emplace_back(i * stride, weight);
  }
  // The axis `into` may be `from`, whose index in the input starts at 0 for every plane.
  return weigh(input, plane_in(number, plane) - (own.into == own.from ? index * stride : 0), weights,
               own.transfer);
}

Operand Terms::weigh(int input, int first_plane, const Weights& weights, Transfer transfer) {
  if (weights.empty()) return {};
  op::Instruction sum{
      .code = Code::kWeigh, .transfer = transfer, .count = static_cast<std::int16_t>(weights.size())};
  std::vector<Scalar> numbers(weights.size());
  std::ranges::transform(weights, numbers.begin(), &Weights::value_type::second);
  const bool varies = std::ranges::any_of(numbers, &Scalar::varies);
  if (varies) sum.of_trials = coefficients_.rows(numbers);
  if (region_.step.reads.contains(input) || source_planes_.contains(input)) {
    Term term = reading(sum, input, first_plane);
    const auto [place, is_new] = first_addends_.try_emplace(weights, static_cast<int>(addends_.size()));
    term.instruction.first_addend = place->second;
    term.planes.clear();
    for (const auto& [index, weight] : weights) {
      if (is_new) addends_.push_back({index, static_cast<float>(weight.value)});
      term.planes.push_back(plane_id(input, first_plane + index));
    }
    return add(term);
  }
  Term term{.instruction = sum};
  for (const auto& [index, weight] : weights) {
    const Operand value = operand(input, first_plane + index, false);
    const double scaled = weight.value * value.scale.value;
    const bool takes_scale = !varies && !value.is_number() && transfer == Transfer::kLinear &&
                             value.offset.is(0) && !value.scale.varies() && fits_a_float(scaled);
    term.addends.emplace_back(takes_scale ? value.term : as_one_term(value).term,
                              static_cast<float>(takes_scale ? scaled : weight.value));
  }
  return add(term);
}

Operand Terms::row_pass(int number, int plane) {
  const node::RowPass& own = *nodes_[number].as<node::RowPass>();
  const int input = nodes_[number].inputs[0];
  const Grid from = graph_.space.grid_of(nodes_[input].type), to = graph_.space.grids[grid_];
  const int dx = own.moves.empty() ? 0 : own.moves[2 * plane],
            dy = own.moves.empty() ? 0 : own.moves[2 * plane + 1];
  if (!row_addends_.contains({number, dy})) {
    design::Matrix rows = design::correlation({1.0}, to.height, own.border, to.height, 1, -dy);
    if (own.enlargement && !enlargements_.contains(number))
      enlargements_[number] = own.enlargement->matrix(false, from, to, graph_.space);
    if (own.enlargement) rows = design::product(rows, enlargements_[number]);
    std::size_t count = 1;
    for (auto& row : rows) {
      std::erase_if(row, [](const auto& entry) { return !std::isnormal(static_cast<float>(entry.second)); });
      count = std::max(count, row.size());
    }
    row_addends_[{number, dy}] = {static_cast<int>(addends_.size()), static_cast<int>(count)};
    for (const auto& row : rows) {
      for (const auto& [index, weight] : row) addends_.push_back({index, static_cast<float>(weight)});
      addends_.resize(addends_.size() + count - row.size(), {.index = row.empty() ? 0 : row.begin()->first});
    }
  }
  const auto [first, count] = row_addends_.at({number, dy});
  return add(reading({.code = Code::kWeighRows,
                      .count = static_cast<std::int16_t>(count),
                      .first_addend = first,
                      .dx = own.border == Border::kWrap ? fold(dx, to.width, own.border)
                                                        : std::clamp(dx, -to.width, to.width),
                      .border = own.border},
                     input, plane % graph_.planes(nodes_[input])));
}

std::optional<Operand> Terms::absorbed(Function function, Operand value, const Scalar& number,
                                       bool exact) const {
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

Operand Terms::apply(Function function, Operand first, Operand second, bool exact) {
  if (first.is_number() && second.is_number())
    return {.offset = coefficients_.formulas.apply(function, first.offset, second.offset)};
  const bool commutes = function == Function::kAdd || function == Function::kMultiply;
  if (commutes && first.is_number()) std::swap(first, second);
  if (takes_two(function) && second.is_number()) {
    if (const std::optional<Operand> simple = absorbed(function, first, second.offset, exact)) return *simple;
  }
  const auto is_load = [&](const Operand& operand) {
    return terms_[operand.term].instruction.code == Code::kLoad;
  };
  if (function == Function::kRectify && is_load(first) && is_unchanged(first)) {
    Term rectified = terms_[first.term];
    rectified.instruction.transfer = Transfer::kRectify;
    return add(rectified);
  }
  const Function inner = second.is_number() ? Function::kIdentity : terms_[second.term].instruction.function;
  const bool is_a_test = inner >= Function::kLess && inner <= Function::kEqual && is_unchanged(second);
  if (function >= Function::kKeepIf && first.is_number() && is_a_test && !first.offset.varies() &&
      fits_a_float(first.offset)) {
    // As a term of its own, so that no later sum is folded into it and rounds the 0.
    const double number = first.offset.value;
    return as_one_term({second.term, function == Function::kKeepIf ? number : -number,
                        function == Function::kKeepIf ? 0 : number});
  }
  if (takes_two(function)) {
    for (Operand* side : {&first, &second}) {
      if (side->is_number() && commutes) *side = as_one_term(*side);
      if (!side->is_number() && !commutes && is_load(*side) &&
          terms_[side->term].instruction.transfer == Transfer::kRectify)
        *side = add({.instruction = {.function = Function::kIdentity}, .first = *side});
    }
  }
  return add({.instruction = {.function = function}, .first = first, .second = second});
}

}  // namespace bipole::compiler
