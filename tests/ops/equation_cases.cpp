#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

using Code = op::Instruction::Code;
using op::Function;
using Steps = std::vector<op::Instruction>;

op::Instruction on(op::Instruction step, const Field& field, int plane) {
  step.plane = field.row(0, plane, 0);
  step.trial_stride = field.trial_stride;
  step.plane_stride = field.plane_stride;
  return step;
}

/// `steps(plane)` leaves each plane of `out` in the accumulator.
Program pointwise(Bench& b, const Field& out, bool side_by_side, const std::function<Steps(int)>& steps) {
  Steps all;
  std::vector<int> start{0};
  for (int plane = 0; plane < out.features; ++plane) {
    std::ranges::copy(steps(plane), std::back_inserter(all));
    all.push_back(on({.code = Code::kStore}, out, plane));
    start.push_back(static_cast<int>(all.size()));
  }
  return {op::Pointwise{.instructions = b.workspace.table(all),
                        .start = b.workspace.table(start),
                        .length = static_cast<int>(out.row_stride) * out.height,
                        .planes = out.features,
                        .trials = out.trials,
                        .planes_share_inputs = side_by_side}};
}

Program one_function(Bench& b, Shape s, Function function) {
  const bool needs_positive = function == Function::kSqrt || function == Function::kLog ||
                              function == Function::kPower || function == Function::kDivide;
  const Field in = b.field(s.with_features(2), needs_positive ? 0.2F : -3.0F, 3);
  // Whole numbers make ties and zeros common.
  const bool wants_ties = function >= Function::kLess;
  const op::Instruction prepare{.function = wants_ties ? Function::kFloor : Function::kIdentity};
  return pointwise(b, b.field(s.with_features(2)), false, [&](int plane) {
    return Steps{on({.code = Code::kLoad}, in, 1),
                 prepare,
                 {.code = Code::kStore, .slot = 3},
                 on({.code = Code::kLoad}, in, 0),
                 prepare,
                 {.function = function,
                  .swapped = plane == 1 && takes_two(function),
                  .slot = 3,
                  .scale = 0.5F,
                  .offset = 1}};
  });
}

Program every_code(Bench& b, Shape s, bool side_by_side) {
  constexpr std::uint8_t kLastSlot = op::Pointwise::kSlots - 1;
  const Field in = b.field(s.with_features(5), -1, 1), scalars = b.field({1, 1, 3, s.trials});
  return pointwise(b, b.field(s.with_features(3)), side_by_side, [&](int plane) {
    return Steps{on({.code = Code::kSpread}, scalars, plane),
                 {.code = Code::kStore, .slot = kLastSlot},
                 {.code = Code::kSet, .offset = 0.7F},
                 on({.function = Function::kMultiply, .scale = 2, .offset = -1}, in, plane),
                 {.code = Code::kStore, .slot = 0},
                 on({.code = Code::kWeigh, .count = 4, .weights = b.table(4, -1, 1)}, in, 1),
                 {.code = Code::kAffine, .scale = -3, .offset = 0.25F},
                 {.code = Code::kAffine, .of_trials = b.table(3 * s.trials, -1, 1)},
                 on({.code = Code::kAdd, .of_trials = b.table(3 * s.trials, -1, 1)}, in, 2),
                 {.function = Function::kAdd, .slot = kLastSlot},
                 {.code = Code::kAdd, .slot = 0, .own_scale = 0.5F}};
  });
}

Program transfers(Bench& b, Shape s) {
  using op::Transfer;
  const Field in = b.field(s.with_features(5), -1, 1);
  return pointwise(b, b.field(s.with_features(4)), true, [&](int plane) {
    const Transfer first = plane % 2 == 0 ? Transfer::kLinear : Transfer::kRectify;
    const Transfer second = plane / 2 == 0 ? Transfer::kLinear : Transfer::kRectify;
    const Transfer weighed = plane == 0 ? Transfer::kSquare : first;
    return Steps{
        on({.code = Code::kLoad, .transfer = second}, in, 4),
        {.code = Code::kStore, .slot = 1},
        on({.code = Code::kWeigh, .transfer = weighed, .count = 3, .weights = b.table(3, -1, 1)}, in, 1),
        on({.function = Function::kMultiply, .transfer = first, .offset = 1}, in, 0),
        on({.code = Code::kAdd, .transfer = second, .own_scale = 2}, in, 1),
        on({.code = Code::kAddProduct, .transfer = first, .scale = 2, .offset = 1}, in, 2),
        {.code = Code::kFactor, .transfer = second, .slot = 1, .scale = -3, .offset = 0.5F}};
  });
}

}  // namespace

void add_equation_cases(Cases& cases) {
  for (int number = 0; number <= static_cast<int>(Function::kKeepUnless); ++number) {
    add(cases, "PointwiseFunction" + std::to_string(number),
        [=](Bench& b, Shape s) { return one_function(b, s, static_cast<Function>(number)); },
        {{17, 9, 1, 2}});
  }
  for (const bool side_by_side : {false, true}) {
    const std::string name = side_by_side ? "PointwiseSideBySide" : "Pointwise";
    const auto build = [=](Bench& b, Shape s) { return every_code(b, s, side_by_side); };
    add(cases, name, build);
    add(cases, name, build, {{150, 131}});
  }
  for (const Border border : {Border::kRepeat, Border::kWrap, Border::kZero, Border::kMirror}) {
    add(cases, "Shift" + std::to_string(static_cast<int>(border)), [=](Bench& b, Shape s) {
      const Shape two = s.with_features(2);
      return Program{op::Shift{.in = b.field(two),
                               .dx = b.field(two, -9, 9),
                               .dy = b.field(s, -4, 4),
                               .out = b.field(two),
                               .border = border}};
    });
  }
  add(cases, "PointwiseTransfers", transfers);
  for (const bool replays : {false, true}) {
    // The clocks of some trials lie beyond the history.
    add(cases, replays ? "Replay" : "Record",
        [=](Bench& b, Shape s) {
          return Program{op::Record{.value = b.field(s.with_features(3)),
                                    .history = b.field({5, 1, 3, s.trials}),
                                    .clock = b.field({1, 1, 1, s.trials}, 0, 20),
                                    .stride = 2,
                                    .replays = replays}};
        },
        {{1, 1, 1, 12}, {19, 1, 1, 12}});
  }
  add(cases, "NoiseWithShortClock", [](Bench& b, Shape s) {
    return Program{op::AddNoise{.out = b.field(s.with_features(5)),
                                .source = b.noise(s),
                                .sigma = 1,
                                .short_clock = b.field({1, 1, 1, s.trials}, 0, 100000),
                                .replaces = true}};
  });
  add(cases, "Peak", [](Bench& b, Shape s) {
    const Field columns = b.field({s.width, 1, 2, s.trials});
    return Program{op::Peak{.in = b.field(s.with_features(2), -2, -1), .out = columns},
                   op::Peak{.in = columns, .out = b.field({1, 1, 2, s.trials})}};
  });
  add(cases, "AddNoiseWithClock", [](Bench& b, Shape s) {
    const Shape each_trial{1, 1, 1, s.trials};
    return Program{op::AddNoise{.out = b.field(s.with_features(5)),
                                .source = b.noise(s),
                                .sigma = 1,
                                .clock_low = b.field(each_trial, 0, op::AddNoise::kClockBase - 1),
                                .clock_high = b.field(each_trial, 0, 1000)}};
  });
}

}  // namespace bipole::test
