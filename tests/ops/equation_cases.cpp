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
  }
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
