#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

/// 0 is like V1, 1 like MT, 2 like V2, and 3 diverges.
op::AreaStage area(Bench& b, Shape s, int kind) {
  const int n = kind == 2 ? 8 : 4;
  const Shape state = s.with_features(n * (kind == 0 ? 5 : 4)), channels = s.with_features(n);
  const auto shunting = [&] {
    return op::Shunting{b.uniform(1, 2), b.uniform(1, 6), b.uniform(0, 2), b.uniform(0, 3), b.uniform(0, 9)};
  };
  op::AreaStage stage{b.field(state, -0.2F, 1),
                      b.field(state),
                      b.field(state),
                      b.field(s),
                      n,
                      kind == 3 ? 1e7F : 0.1F,
                      0.01F,
                      shunting(),
                      shunting(),
                      shunting(),
                      shunting(),
                      b.field(s.with_features(kind == 2 ? 2 * n : n))};
  stage.buffer_rate = 0.25F;
  stage.feedback = b.field(kind == 0 ? s : channels);
  stage.feedback_gain = 2;
  stage.feedback_to = kind == 2 ? 8 : 100;  // only the first trial's clock is below 8
  if (kind == 1) {
    stage.inhibition = b.field(channels);
    stage.more_feedback = b.field(s);
  }
  if (kind < 2) {
    stage.centre = b.field(channels);
    stage.surround = b.field(channels);
  }
  for (float* weights : {stage.drive_mix, stage.centre_mix, stage.surround_mix})
    std::generate_n(weights, n, [&] { return b.uniform(0, 0.5F); });
  stage.clock = b.noise(s).trial_numbers;
  stage.alarm = b.field({1, 1, 1, s.trials}, 0, 0);
  return stage;
}

}  // namespace

void add_figure_ground_cases(Cases& cases) {
  for (const bool first : {false, true}) {
    const std::string kind = first ? "First" : "Next";
    add(cases, "Retina" + kind, [=](Bench& b, Shape s) {
      return Program{op::Retina{b.field(s.with_features(2)), b.field(s.with_features(4)),
                                b.field(s.with_features(2)), first ? 0 : 0.015F, 12}};
    });
    add(cases, "Normalise" + kind, [=](Bench& b, Shape s) {
      return Program{op::Normalise{b.field(s.with_features(4)), b.field(s.with_features(4)), 0.1F,
                                   first ? 0.0F : 1.0F, 0.25F}};
    });
    add(cases, "BarDots" + kind, [=](Bench& b, Shape s) {
      return Program{op::BarDots{first ? Field{} : b.field(s), b.field({s.width, s.height}), b.field(s),
                                 b.noise(s), 0.6F}};
    });
    add(cases, first ? "NormalNoise" : "RayleighNoise", [=](Bench& b, Shape s) {
      return Program{op::AddNoise{b.field(s.with_features(6)), b.noise(s),
                                  first ? op::Distribution::kNormal : op::Distribution::kRayleigh, 0.5F}};
    });
    add(
        cases, first ? "RaceTraced" : "Race",
        [=](Bench& b, Shape s) {
          return Program{op::Race{b.field({30, 1, 4, s.trials}, 0, 0.5F), 2, b.field(s.with_features(3)),
                                  first ? b.field({150, 1, 2, s.trials}) : Field{}, b.noise(s), 150, 90,
                                  0.01F, 20, 5, 1, 55, 70}};
        },
        {{1, 1}, {19, 1, 1, 3}}, 1e-4);
  }
  add(cases, "MatchDirections",
      [](Bench& b, Shape s) {
        return Program{op::MatchDirections{b.field(s.with_features(2)), b.field(s.with_features(4)), 0.3F}};
      },
      {{3, 3, 1, 2}, {17, 9, 1, 3}, {1, 37}, {131, 1}, {67, 35}});
  for (int kind = 0; kind < 4; ++kind) {
    add(cases, "AreaStage" + std::to_string(kind),
        [=](Bench& b, Shape s) { return Program{area(b, s, kind)}; });
  }
  add(cases, "ProbeAndTick", [](Bench& b, Shape s) {
    const Field total = b.field(s), clock = b.noise(s).trial_numbers;
    std::vector<float> offsets(64);
    for (int i = 0; i < 64; ++i)
      offsets[i] = static_cast<float>(i % s.height * total.row_stride + i * 7 % s.width);
    return Program{
        op::Probe{total, b.field({5, 1, 2, s.trials}), clock, b.workspace.table(offsets), b.table(64), 32, 2},
        op::Tick{clock, 4}};
  });
}

}  // namespace bipole::test
