#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

using Code = op::Instruction::Code;
using op::Function;
using op::Transfer;
using Place = op::Instruction::Place;
using Steps = std::vector<op::Instruction>;

op::Instruction on(op::Instruction step, const Field& field, int plane) {
  step.place = Place::kPlane;
  step.fetches = true;
  step.plane = field.row(0, plane, 0);
  step.trial_stride = field.trial_stride;
  step.stride = static_cast<int>(step.code == Code::kWeighRows ? field.row_stride : field.plane_stride);
  return step;
}

/// `steps(plane)` leaves each plane of `out` in the accumulator. Each is a part, unless `is_one_part`.
Program pointwise(Bench& b, const Field& out, const std::function<Steps(int)>& steps, op::Bytecode code = {},
                  bool is_one_part = false) {
  code.start = {0};
  for (int plane = 0; plane < out.features; ++plane) {
    std::ranges::copy(steps(plane), std::back_inserter(code.instructions));
    code.instructions.push_back(on({.code = Code::kStore, .past_cache = plane == 1}, out, plane));
    if (!is_one_part || plane + 1 == out.features)
      code.start.push_back(static_cast<int>(code.instructions.size()));
  }
  return {b.workspace.pointwise(code, out)};
}

/// The first two planes take the operand from a slot, and the others are given a number.
Program one_function(Bench& b, Shape s, Function function) {
  const bool needs_positive = function == Function::kSqrt || function == Function::kLog ||
                              function == Function::kPower || function == Function::kDivide;
  const Field in = b.field(s.with_features(2), needs_positive ? 0.2F : -3.0F, 3);
  // Whole numbers make ties and zeros common.
  const Function prepare = function >= Function::kLess ? Function::kFloor : Function::kIdentity;
  const bool takes_numbers = takes_two(function) && function != Function::kMultiply;
  return pointwise(b, b.field(s.with_features(takes_numbers ? 4 : 2)), [&](int plane) {
    return Steps{on({.code = Code::kLoad}, in, 1),
                 {.function = prepare, .kept_in = 3},
                 on({.code = Code::kLoad}, in, 0),
                 {.function = prepare},
                 {.function = function,
                  .swapped = plane % 2 == 1 && takes_two(function),
                  .place = plane < 2 ? Place::kSlot : Place::kNone,
                  .slot = 3,
                  .scale = 0.5F,
                  .offset = 1}};
  });
}

/// With many slots a GPU thread takes one cell. With many planes to move the CPU takes its instructions in
/// stretches.
Program every_code(Bench& b, Shape s, bool is_large) {
  const auto last_slot = static_cast<std::int16_t>(is_large ? 150 : 2);
  const Field in = b.field(s.with_features(5), -1, 1), scalars = b.field({1, 1, 3, s.trials});
  const op::Bytecode code{.instructions = {},
                          .start = {},
                          .addends = {{0, 0.3F}, {3, -0.7F}, {1, 0.2F}, {last_slot, 0.4F}, {0, -1.5F}},
                          .planes_moved = is_large ? 1e9 : 0};
  const auto steps = [&](int plane) {
    return Steps{on({.code = Code::kSpread, .kept_in = last_slot}, scalars, plane),
                 {.code = Code::kSet, .offset = 0.7F},
                 on({.function = Function::kMultiply, .kept_in = 0, .scale = 2, .offset = -1}, in, plane),
                 {.code = Code::kWeigh,
                  .kept_in = 1,
                  .count = 2,
                  .first_addend = 3,
                  .of_trials = plane == 1 ? b.table(2 * s.trials, -1, 1) : nullptr},
                 on({.code = Code::kWeigh,
                     .count = 3,
                     .of_trials = plane == 2 ? b.table(3 * s.trials, -1, 1) : nullptr},
                    in, 1),
                 {.code = Code::kAffine, .scale = -3, .offset = 0.25F},
                 {.code = Code::kAffine, .of_trials = b.table(3 * s.trials, -1, 1)},
                 on({.code = Code::kAdd, .of_trials = b.table(3 * s.trials, -1, 1)}, in, 2),
                 {.function = Function::kAdd, .slot = last_slot},
                 {.code = Code::kAdd, .slot = 1, .own_scale = 0.5F}};
  };
  return pointwise(b, b.field(s.with_features(3)), steps, code, is_large);
}

Program transfers(Bench& b, Shape s) {
  const Field in = b.field(s.with_features(5), -1, 1);
  const auto steps = [&](int plane) {
    const Transfer first = plane % 2 == 0 ? Transfer::kLinear : Transfer::kRectify;
    const Transfer second = plane / 2 == 0 ? Transfer::kLinear : Transfer::kRectify;
    const Transfer weighed = plane == 0 ? Transfer::kSquare : first;
    return Steps{on({.code = Code::kLoad, .transfer = second, .kept_in = 1}, in, 4),
                 on({.code = Code::kWeigh, .transfer = weighed, .count = 2}, in, 1),
                 on({.function = Function::kMultiply, .transfer = first, .offset = 1}, in, 0),
                 on({.code = Code::kAdd, .transfer = second, .own_scale = 2}, in, 1),
                 on({.code = Code::kAddProduct, .transfer = first, .scale = 2, .offset = 1}, in, 2),
                 {.code = Code::kFactor, .transfer = second, .slot = 1, .scale = -3, .offset = 0.5F}};
  };
  return pointwise(b, b.field(s.with_features(4)), steps,
                   {.instructions = {}, .start = {}, .addends = {{0, 0.6F}, {2, -0.4F}}});
}

/// Its rows have no, one or two addends.
Program rows(Bench& b, Shape s, Border border) {
  const Field in = b.field({s.width, 5, 2, s.trials}, -1, 1);
  op::Bytecode code;
  for (int y = 0; y < s.height; ++y) {
    const bool is_empty = border == Border::kZero && y % 4 == 3;
    code.addends.insert(code.addends.end(),
                        {{y % 5, is_empty ? 0 : 0.6F}, {y * 3 % 5, is_empty || y % 3 == 1 ? 0 : -0.4F}});
  }
  const auto steps = [&](int plane) {
    const int move = std::array{0, 3, -2, s.width}[plane];
    const int dx =
        border == Border::kWrap ? fold(move, s.width, border) : std::clamp(move, -s.width, s.width);
    return Steps{
        on({.code = Code::kWeighRows, .count = 2, .dx = dx, .border = border, .scale = 2, .offset = 0.5F}, in,
           plane % 2)};
  };
  return pointwise(b, b.field(s.with_features(4)), steps, code);
}

/// Each part adds a plane of the sources to a weighted sum of the first two.
Program after(Bench& b, Shape s, std::vector<op::Bytecode::Source> sources) {
  const Field in = b.field(s);
  const auto steps = [&](int plane) {
    return Steps{{.code = Code::kWeigh, .place = Place::kSource, .count = 2},
                 {.code = Code::kAdd, .place = Place::kSource, .slot = static_cast<std::int16_t>(plane + 1)},
                 on({.function = Function::kMultiply}, in, 0)};
  };
  return pointwise(b, b.field(s.with_features(2)), steps,
                   {.instructions = {},
                    .start = {},
                    .addends = {{0, 0.6F}, {1, -0.4F}},
                    .sources = std::move(sources),
                    .source_planes = {{0, 1}, {0, 1, 2}}});
}

}  // namespace

void add_pointwise_cases(Cases& cases) {
  for (int number = 0; number <= static_cast<int>(Function::kKeepUnless); ++number) {
    add(cases, "PointwiseFunction" + std::to_string(number),
        [=](Bench& b, Shape s) { return one_function(b, s, static_cast<Function>(number)); },
        {{17, 9, 1, 2}});
  }
  std::vector<Shape> shapes = kShapes;
  shapes.push_back({150, 131});
  for (const bool is_large : {false, true})
    add(
        cases, is_large ? "PointwiseLarge" : "Pointwise",
        [=](Bench& b, Shape s) { return every_code(b, s, is_large); }, shapes);
  add(cases, "PointwiseTransfers", transfers);
  for (const Border border : {Border::kRepeat, Border::kWrap, Border::kZero})
    add(
        cases, "PointwiseRows" + std::to_string(static_cast<int>(border)),
        [=](Bench& b, Shape s) { return rows(b, s, border); }, shapes);
  const auto filters = [](Bench& b, Shape s) {
    const auto filter = [&](int planes, int radius) {
      return op::Filter{.in = b.field(s.with_features(planes)),
                        .out = {s.with_features(planes)},
                        .along_x = b.taps(radius),
                        .along_y = b.even_taps(radius)};
    };
    return after(b, s, {filter(2, 3), filter(1, 40)});
  };
  add(cases, "PointwiseAfterFilters", filters, {{1, 1}, {17, 9, 1, 3}, {256, 37}});
  add(cases, "PointwiseAfterDetectors",
      [](Bench& b, Shape s) { return after(b, s, {detectors(b, s, 1, 2, 2)}); });
}

}  // namespace bipole::test
