#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

op::MotionV1 motion_v1(Bench& b, Shape s, int radius, int channels, int blur) {
  const int side = 2 * radius + 1;
  std::vector<int> shifts;
  for (int v = 0; v < side * side; ++v) shifts.insert(shifts.end(), {v % side - radius, v / side - radius});
  const op::Detectors detectors{.earlier = b.field(s.with_features(channels), -0.3F, 1),
                                .later = b.field(s.with_features(channels), -0.3F, 1),
                                .shifts = b.workspace.table(shifts),
                                .shift_count = side * side,
                                .reach = radius,
                                .blur = b.taps(blur),
                                .opponency = 0.3F};
  return {detectors,
          b.field(s.with_features(side * side)),
          true,
          0.01F,
          3,
          {b.mixing(side, 2), 0.01F, 0.2F},
          b.field(s.with_features(side * side))};
}

}  // namespace

void add_motion_cases(Cases& cases) {
  add(cases, "Detect", [](Bench& b, Shape s) {
    const op::MotionV1 area = motion_v1(b, s, 2, 9, 3);
    return Program{op::Detect{.detectors = area.detectors, .out = area.out}};
  });
  add(cases, "MotionV1", [](Bench& b, Shape s) { return Program{motion_v1(b, s, 2, 9, 3)}; });
  for (const int blur : {2, 3, 4}) {
    add(cases, "MotionV1Even" + std::to_string(blur),
        [=](Bench& b, Shape s) {
          op::MotionV1 op = motion_v1(b, s, blur == 3 ? 5 : 1, 2, blur);
          const design::Kernel taps = b.even_kernel(blur);
          op.detectors.blur = b.even_taps(blur);
          op.competition.blur =
              b.workspace.row_map(design::correlation(taps, op.competition.side(), Border::kZero));
          op.competition.even = b.workspace.taps(taps);
          return Program{op};
        },
        {{blur == 3 ? 19 : 70, 7}});
  }
  add(cases, "MotionV1Tall", [](Bench& b, Shape s) { return Program{motion_v1(b, s, 1, 2, 1)}; },
      {{130, 140}});
  add(cases, "MotionV1Widest", [](Bench& b, Shape s) { return Program{motion_v1(b, s, 16, 1, 9)}; },
      {{5, 3}});
  add(cases, "MotionV1Unmoved",
      [](Bench& b, Shape s) {
        op::MotionV1 op = motion_v1(b, s, 5, 8, 0);
        op.predict = false;
        return Program{op};
      },
      {{19, 7}});
  add(cases, "MotionV1GainOfEachTrial",
      [](Bench& b, Shape s) {
        op::MotionV1 op = motion_v1(b, s, 1, 3, 2);
        op.gain = b.coefficient(s, 0, 50);
        op.baseline = b.coefficient(s, 0, 1);
        return Program{op};
      },
      {{70, 7, 1, 3}});
  add(cases, "MotionV1Feedforward",
      [](Bench& b, Shape s) {
        op::MotionV1 op = motion_v1(b, s, 1, 3, 2);
        op.feedback = {};
        return Program{op};
      },
      {{19, 7}});
  for (const bool subpixel : {false, true}) {
    add(
        cases, subpixel ? "MotionMtSubpixel" : "MotionMt",
        [=](Bench& b, Shape s) {
          const int rows = s.height / 2 + 1;
          return Program{op::MotionMt{
              .pooled = b.field({s.width, rows, 25, s.trials}),
              .rows = b.workspace.row_map(design::bilinear(s.height, rows)),
              .attention = b.coefficients(25, s, 1, 2),
              .competition = {b.mixing(5, 1), b.coefficient(s, 0.01F, 1), b.coefficient(s, 0, 0.1F)},
              .subpixel = subpixel,
              .out = b.field(s.with_features(25)),
              .velocity = b.field(s.with_features(2)),
              .confidence = b.field(s)}};
        },
        kShapes, subpixel ? 2e-4 : 2e-5);
  }
  add(cases, "Interleave", [](Bench& b, Shape s) {
    return Program{op::Interleave{.in = b.field(s.with_features(2)),
                                  .out = b.fields.emplace_back(b.workspace.pairs(s.with_features(1))),
                                  .scale_x = 2,
                                  .scale_y = 3}};
  });
}

}  // namespace bipole::test
