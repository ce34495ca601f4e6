#include "tests/ops/cases.h"

namespace bipole::test {

void add_stimulus_cases(Cases& cases) {
  add(cases, "VelocityDots", [](Bench& b, Shape s) {
    return Program{op::VelocityDots{b.field(s.with_features(5)), b.table(25), b.noise(s), 3, 0.4F}};
  });
  add(cases, "PopoutLines",
      [](Bench& b, Shape s) {
        return Program{op::PopoutLines{b.field(s), b.noise(s), 50, 10, 30}};
      },
      {{1, 1}, {67, 35, 1, 2}, {251, 250}});
  for (const bool target : {false, true}) {
    const std::string kind = target ? "Target" : "Blank";
    add(cases, "LayerDots" + kind, [=](Bench& b, Shape s) {
      const int* velocities = b.workspace.table<int>({0, -3, 3, 0, 2, -2, -2, -2, -3, 0, -2, 2, 0, 3, 2, 2});
      return Program{op::LayerDots{b.field(s), velocities, b.noise(s), 3, target, 4, 0.6F}};
    });
    add(cases, "BarGrid" + kind,
        [=](Bench& b, Shape s) {
          return Program{op::BarGrid{b.field(s.with_features(4)), b.field(s.with_features(target ? 4 : 1)),
                                     b.table(4 * 720), b.noise(s), 10, target, 25, s.trials == 5}};
        },
        {{15, 15, 1, 5}, {15, 15, 1, 4}});
  }
}

}  // namespace bipole::test
