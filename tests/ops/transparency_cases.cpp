#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

constexpr int kSpeeds = 3, kDirections = 6, kCells = kSpeeds * kDirections;

op::Cascade cascade(Bench& b, Shape s, int speeds = kSpeeds, int directions = kDirections) {
  const auto kernel = [&] {
    return op::VelocityKernel{.speed = b.mixing(speeds, 1),
                              .direction = b.mixing(directions, 2, Border::kWrap)};
  };
  return {kernel(), kernel(), kernel(), b.coefficient(s, 0.01F, 0.1F), b.coefficient(s, 1, 2)};
}

op::TransparencyV1 transparency_v1(Bench& b, Shape s, bool wrap) {
  std::vector<int> shifts, moves(std::size_t{2} * kCells);
  for (int i = 0; i < 7; ++i) shifts.insert(shifts.end(), {i - 3, i % 3 * 2 - 2});
  for (int& move : moves) move = static_cast<int>(b.uniform(-7, 7));
  const op::Detectors detectors{.earlier = b.field(s.with_features(8), -0.3F, 1),
                                .later = b.field(s.with_features(8), -0.3F, 1),
                                .shifts = b.workspace.table(shifts),
                                .shift_count = 7,
                                .reach = 3,
                                .interpolation = b.workspace.row_map(design::bilinear(kCells, 7)),
                                .blur = b.taps(2),
                                .wrap = wrap};
  return {.detectors = detectors,
          .input_gain = b.coefficient(s, 1, 2),
          .gate = b.field(s, 0.25F, 1),
          .feedback = b.field({s.width / 5 + 1, s.height / 5 + 1, kCells, s.trials}),
          .moves = b.workspace.table(moves),
          .stride = 5,
          .gamma = b.coefficient(s, 10, 30),
          .cascade = cascade(b, s),
          .out = b.field(s.with_features(kCells))};
}

}  // namespace

void add_transparency_cases(Cases& cases) {
  for (const bool wrap : {false, true}) {
    add(cases, wrap ? "TransparencyV1Wrapped" : "TransparencyV1",
        [=](Bench& b, Shape s) { return Program{transparency_v1(b, s, wrap)}; });
  }
  add(cases, "TransparencyDriven", [](Bench& b, Shape s) {
    return Program{op::TransparencyDriven{.drive = b.field(s.with_features(kCells)),
                                          .area = transparency_v1(b, s, false)}};
  });
  add(cases, "TransparencyMt", [](Bench& b, Shape s) {
    return Program{op::TransparencyMt{.in = b.field(s.with_features(kCells)),
                                      .out = b.field(s.with_features(kCells)),
                                      .attention = b.coefficients(kCells, s, 1, 6),
                                      .cascade = cascade(b, s)}};
  });
  add(cases, "TransparencyMtLargest",
      [](Bench& b, Shape s) {
        return Program{op::TransparencyMt{.in = b.field(s),
                                          .out = b.field(s),
                                          .attention = b.coefficients(s.features, s, 1, 6),
                                          .cascade = cascade(b, s, 16, 64)}};
      },
      {{5, 2, 16 * 64}});
  add(cases, "TransparencyMtMap", [](Bench& b, Shape s) {
    return Program{op::TransparencyMt{.in = b.field(s.with_features(kCells)),
                                      .out = b.field(s.with_features(kCells)),
                                      .attention = b.coefficients(kCells, s, 1, 6),
                                      .cascade = cascade(b, s),
                                      .attention_map = b.field(s)}};
  });
}

}  // namespace bipole::test
