#include "tests/ops/cases.h"

namespace bipole::test {

void add_stimulus_cases(Cases& cases) {
  for (const bool first : {false, true}) {
    add(cases, first ? "BarDotsFirst" : "BarDotsNext", [=](Bench& b, Shape s) {
      return Program{op::BarDots{.previous = first ? Field{} : b.field(s),
                                 .figures = b.field({s.width, s.height}),
                                 .out = b.field(s),
                                 .source = b.noise(s),
                                 .coherence = 0.6F}};
    });
  }
  for (const op::Distribution distribution : {op::Distribution::kNormal, op::Distribution::kRayleigh}) {
    add(cases, distribution == op::Distribution::kNormal ? "NormalNoise" : "RayleighNoise",
        [=](Bench& b, Shape s) {
          return Program{op::AddNoise{.out = b.field(s.with_features(6)),
                                      .source = b.noise(s),
                                      .distribution = distribution,
                                      .sigma = 0.5F}};
        });
  }
  add(cases, "VelocityDots", [](Bench& b, Shape s) {
    return Program{op::VelocityDots{.out = b.field(s.with_features(5)),
                                    .bumps = b.table(25),
                                    .source = b.noise(s),
                                    .coherent = 3,
                                    .coherence = 0.4F}};
  });
  add(cases, "PopoutLines",
      [](Bench& b, Shape s) {
        return Program{op::PopoutLines{
            .out = b.field(s), .source = b.noise(s), .contrast = 50, .noise = 10, .alignment = 30}};
      },
      {{1, 1}, {67, 35, 1, 2}, {251, 250}});
  for (const bool target : {false, true}) {
    const std::string kind = target ? "Target" : "Blank";
    add(cases, "LayerDots" + kind, [=](Bench& b, Shape s) {
      const int* velocities = b.workspace.table<int>({0, -3, 3, 0, 2, -2, -2, -2, -3, 0, -2, 2, 0, 3, 2, 2});
      return Program{op::LayerDots{.out = b.field(s),
                                   .velocities = velocities,
                                   .source = b.noise(s),
                                   .layers = 3,
                                   .with_target = target,
                                   .frame = 4,
                                   .density = 0.6F}};
    });
    add(cases, "BarGrid" + kind,
        [=](Bench& b, Shape s) {
          return Program{op::BarGrid{.current = b.field(s.with_features(4)),
                                     .motion = b.field(s.with_features(target ? 4 : 1)),
                                     .currents = b.table(4 * 720),
                                     .source = b.noise(s),
                                     .length = 10,
                                     .with_line = target,
                                     .jitter = 25,
                                     .cross_the_gap = s.trials == 5}};
        },
        {{15, 15, 1, 5}, {15, 15, 1, 4}});
  }
}

}  // namespace bipole::test
