#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

constexpr int kSpeeds = 3, kDirections = 6, kCells = kSpeeds * kDirections;

op::Cascade cascade(Bench& b) {
  const auto kernel = [&] {
    return op::VelocityKernel{b.mixing(kSpeeds, 1), b.mixing(kDirections, 2, Border::kWrap)};
  };
  return {kernel(), kernel(), kernel(), 0.01F, 2};
}

}  // namespace

void add_transparency_cases(Cases& cases) {
  for (const bool wrap : {false, true}) {
    add(cases, wrap ? "TransparencyV1Wrapped" : "TransparencyV1Gated", [=](Bench& b, Shape s) {
      std::vector<int> shifts, moves(std::size_t{2} * kCells);
      for (int i = 0; i < 7; ++i) shifts.insert(shifts.end(), {i - 3, i % 3 * 2 - 2});
      for (int& move : moves) move = static_cast<int>(b.uniform(-7, 7));
      const op::Detectors detectors{b.field(s.with_features(8), -0.3F, 1),
                                    b.field(s.with_features(8), -0.3F, 1),
                                    b.workspace.table(shifts),
                                    7,
                                    3,
                                    b.workspace.row_map(design::bilinear(kCells, 7)),
                                    b.taps(2),
                                    wrap};
      return Program{op::TransparencyV1{detectors, 1.5F, wrap ? Field{} : b.field(s, 0.25F, 1), 0.2F,
                                        b.field({s.width / 5 + 1, s.height / 5 + 1, kCells, s.trials}),
                                        b.workspace.table(moves), 5, 30, cascade(b),
                                        b.field(s.with_features(kCells))}};
    });
  }
  add(cases, "TransparencyMt", [](Bench& b, Shape s) {
    return Program{op::TransparencyMt{b.field(s.with_features(kCells)), b.field(s.with_features(kCells)),
                                      b.table(kCells, 1, 6), cascade(b)}};
  });
  add(cases, "TransparencyMtMap", [](Bench& b, Shape s) {
    return Program{op::TransparencyMt{b.field(s.with_features(kCells)), b.field(s.with_features(kCells)),
                                      b.table(kCells, 1, 6), cascade(b), b.field(s)}};
  });
  add(cases, "MstTemplates", [](Bench& b, Shape s) {
    return Program{op::MstTemplates{b.field(s.with_features(12)), b.field({s.width, s.height, 2}, -180, 180),
                                    b.field(s.with_features(16)), 30}};
  });
  add(cases, "FindMotions", [](Bench& b, Shape s) {
    return Program{op::FindMotions{b.field(s.with_features(24)), b.field(s.with_features(12)),
                                   b.table(48, -3, 3), b.field(s.with_features(9)),
                                   b.field(s.with_features(2)), 0.8F, 0.7F}};
  });
}

}  // namespace bipole::test
