#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

/// 0 is like V1, 1 like MT, 2 like V2, and 3 diverges.
op::AreaStage area(Bench& b, Shape s, int kind) {
  const int n = kind == 2 ? 8 : 4;
  const Shape state = s.with_features(n * (kind == 0 ? 5 : 4)), channels = s.with_features(n);
  const auto shunting = [&] {
    return op::Shunting{.a = b.uniform(1, 2),
                        .b = b.uniform(1, 6),
                        .g = b.uniform(0, 2),
                        .c = b.uniform(0, 3),
                        .d = b.uniform(0, 9)};
  };
  op::AreaStage stage{.state = b.field(state, -0.2F, 1),
                      .base = b.field(state),
                      .out = b.field(state),
                      .total = b.field(s),
                      .channels = n,
                      .step = kind == 3 ? 1e7F : 0.1F,
                      .rest = 0.01F,
                      .first = shunting(),
                      .second = shunting(),
                      .third = shunting(),
                      .inter = shunting(),
                      .drive = b.field(s.with_features(kind == 2 ? 2 * n : n)),
                      .clock = b.noise(s).trial_numbers,
                      .alarm = b.field({1, 1, 1, s.trials}, 0, 0)};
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
  return stage;
}

}  // namespace

void add_figure_ground_cases(Cases& cases) {
  for (const bool first : {false, true}) {
    const std::string kind = first ? "First" : "Next";
    add(cases, "Retina" + kind, [=](Bench& b, Shape s) {
      return Program{op::Retina{.frames = b.field(s.with_features(2)),
                                .state = b.field(s.with_features(4)),
                                .out = b.field(s.with_features(2)),
                                .step = first ? 0 : 0.015F,
                                .gate_depletion = 12}};
    });
    add(cases, "Normalise" + kind, [=](Bench& b, Shape s) {
      return Program{op::Normalise{.in = b.field(s.with_features(4)),
                                   .out = b.field(s.with_features(4)),
                                   .floor = 0.1F,
                                   .keep = first ? 0.0F : 1.0F,
                                   .share = 0.25F}};
    });
    add(cases, "BarDots" + kind, [=](Bench& b, Shape s) {
      return Program{op::BarDots{.previous = first ? Field{} : b.field(s),
                                 .figures = b.field({s.width, s.height}),
                                 .out = b.field(s),
                                 .source = b.noise(s),
                                 .coherence = 0.6F}};
    });
    add(cases, first ? "NormalNoise" : "RayleighNoise", [=](Bench& b, Shape s) {
      return Program{
          op::AddNoise{.out = b.field(s.with_features(6)),
                       .source = b.noise(s),
                       .distribution = first ? op::Distribution::kNormal : op::Distribution::kRayleigh,
                       .sigma = 0.5F}};
    });
    add(
        cases, first ? "RaceTraced" : "Race",
        [=](Bench& b, Shape s) {
          return Program{op::Race{.probes = b.field({30, 1, 4, s.trials}, 0, 0.5F),
                                  .steps_per_sample = 2,
                                  .out = b.field(s.with_features(3)),
                                  .trace = first ? b.field({150, 1, 2, s.trials}) : Field{},
                                  .source = b.noise(s),
                                  .steps = 150,
                                  .deadline = 90,
                                  .step = 0.01F,
                                  .gain = 20,
                                  .noise = 5,
                                  .start_noise = 1,
                                  .commit = 55,
                                  .saccade = 70}};
        },
        {{1, 1}, {19, 1, 1, 3}}, 1e-4);
  }
  add(cases, "MatchDirections",
      [](Bench& b, Shape s) {
        return Program{op::MatchDirections{
            .retina = b.field(s.with_features(2)), .out = b.field(s.with_features(4)), .sigma = 0.3F}};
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
    return Program{op::Probe{.area = total,
                             .traces = b.field({5, 1, 2, s.trials}),
                             .clock = clock,
                             .offsets = b.workspace.table(offsets),
                             .weights = b.table(64),
                             .taps = 32,
                             .steps_per_sample = 2},
                   op::Tick{.clock = clock, .steps = 4}};
  });
}

}  // namespace bipole::test
