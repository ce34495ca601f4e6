#include "tests/ops/cases.h"

namespace bipole::test {

void add_equation_cases(Cases& cases) {
  for (const Border border : {Border::kRepeat, Border::kWrap, Border::kZero, Border::kMirror}) {
    add(cases, "Shift" + std::to_string(static_cast<int>(border)), [=](Bench& b, Shape s) {
      const Shape two = s.with_features(2);
      return Program{op::Shift{.in = b.field(two),
                               .dx = b.field(two, -9, 9),
                               .dy = b.field(s, -4, 4),
                               .out = b.field(two),
                               .border = border}};
    });
    add(cases, "Sample" + std::to_string(static_cast<int>(border)), [=](Bench& b, Shape s) {
      const Shape two = s.with_features(2), other{s.height + 2, s.width + 1, 2, s.trials};
      const Field x = b.field(two, -9, 40), y = b.field(s, -4, 20);
      return Program{
          op::Shift{.in = b.field(other),
                    .dx = x,
                    .dy = y,
                    .out = b.field(two),
                    .border = border,
                    .is_absolute = true},
          op::Scatter{.in = b.field(two), .x = x, .y = y, .out = b.field(other), .border = border}};
    });
  }
  add(cases, "ShiftByLittle", [](Bench& b, Shape s) {
    return Program{
        op::Shift{.in = b.field(s), .dx = b.field(s, -1, 1), .dy = b.field(s, -1, 1), .out = b.field(s)}};
  });
  add(cases, "ScatterOntoOneCell", [](Bench& b, Shape s) {
    const Field place = b.field(s, -9, -1);
    return Program{op::Scatter{.in = b.field(s, 1e20F, 2e20F), .x = place, .y = place, .out = b.field(s)}};
  });
  add(cases, "Overlap", [](Bench& b, Shape s) {
    const auto overlap = [&](int columns, int rows) {
      return op::Overlap{.first = b.field(s.with_features(2)),
                         .second = b.field({s.width + columns - 1, s.height + rows - 1, 3, s.trials}),
                         .out = b.field({s.width, 1, 3 * rows * columns, s.trials}),
                         .pairs = b.workspace.table(std::vector{1, 2, 0, 2, 1, 0}),
                         .columns = columns,
                         .rows = rows};
    };
    return Program{overlap(5, 3), overlap(1, 1)};
  });
  add(cases, "DelayLine", [](Bench& b, Shape s) {
    const Shape two = s.with_features(2);
    const Field line = b.field(s.with_features(10)), next = b.field({1, 1, 1, s.trials}, 0, 4.9F);
    return Program{op::Recall{.line = line, .next = next, .out = b.field(two), .lag = 3},
                   op::Push{.value = b.field(two), .line = line, .next = next},
                   op::Push{.value = b.field(two), .line = b.field(line), .next = {}}};
  });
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
