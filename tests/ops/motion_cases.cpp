#include "tests/ops/cases.h"

namespace bipole::test {

op::Detect detectors(Bench& b, Shape s, int radius, int channels, int blur) {
  const int side = 2 * radius + 1;
  std::vector<int> shifts;
  for (int v = 0; v < side * side; ++v) shifts.insert(shifts.end(), {v % side - radius, v / side - radius});
  return {.earlier = b.field(s.with_features(channels), -0.3F, 1),
          .later = b.field(s.with_features(channels), -0.3F, 1),
          .shifts = b.workspace.table(shifts),
          .shift_count = side * side,
          .reach = radius,
          .blur = blur == 2 ? b.even_taps(blur) : b.taps(blur),
          .opponency = 0.3F,
          .out = {s.with_features(side * side)}};
}

void add_motion_cases(Cases& cases) {
  const auto detect = [](int radius, int channels, int blur) {
    return [=](Bench& b, Shape s) {
      op::Detect op = detectors(b, s, radius, channels, blur);
      op.out = b.field(op.out);
      return Program{op};
    };
  };
  add(cases, "Detect", detect(2, 9, 3));
  add(cases, "DetectEven", detect(5, 2, 2), {{70, 7}});
  add(cases, "DetectTall", detect(1, 2, 1), {{130, 140}});
  add(cases, "DetectWidest", detect(16, 1, 9), {{5, 3}});
  add(cases, "DetectUnblurred", detect(5, 8, 0), {{19, 7}});
  for (const bool wrap : {false, true}) {
    add(cases, wrap ? "DetectBetweenPixelsWrapped" : "DetectBetweenPixels", [=](Bench& b, Shape s) {
      constexpr int kShifts = 7, kVelocities = 18;
      std::vector<int> shifts;
      for (int i = 0; i < kShifts; ++i) shifts.insert(shifts.end(), {i - 3, i % 3 * 2 - 2});
      op::Detect op = detectors(b, s, 3, 8, 2);
      op.shifts = b.workspace.table(shifts);
      op.shift_count = kShifts;
      op.interpolation = b.workspace.row_map(design::bilinear(kVelocities, kShifts));
      op.wrap = wrap;
      op.out = b.field(s.with_features(kVelocities));
      return Program{op};
    });
  }
  add(cases, "Interleave", [](Bench& b, Shape s) {
    return Program{op::Interleave{.in = b.field(s.with_features(2)),
                                  .out = b.fields.emplace_back(b.workspace.pairs(s.with_features(1))),
                                  .scale_x = 2,
                                  .scale_y = 3}};
  });
}

}  // namespace bipole::test
