#include "engine/filter_bank.h"
#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

std::vector<design::Stencil> random_kernels(Bench& b, int count, int radius) {
  std::vector<design::Stencil> kernels(count);
  for (design::Stencil& kernel : kernels) {
    for (int dy = -radius; dy <= radius; ++dy) {
      for (int dx = -radius; dx < radius; ++dx) kernel.push_back({dx, dy, b.uniform(-0.5F, 1)});
    }
  }
  return kernels;
}

/// Radius 2 is summed directly, and radius 8 through the FFT.
Program filter_bank(Bench& b, Shape s, int radius, int kernels, int bank) {
  // Slices leave gaps between the trials.
  const Field in = b.field(s.with_features(3), -1, 1).slice(1, 2), out = b.field(s.with_features(2 * bank));
  return FilterBank(random_kernels(b, kernels, radius), in, bank, Border::kWrap, b.workspace).apply(in, out);
}

void add_contour_cases(Cases& cases) {
  for (const int side : {3, 19}) {
    add(cases, "TileFilter" + std::to_string(side),
        [=](Bench& b, Shape s) {
          const int stride = round_up(side, kRowAlignment);
          std::vector<float> kernels(std::size_t{8} * side * stride);
          for (int i = 0; i < std::ssize(kernels); ++i) kernels[i] = i % stride < side ? b.uniform(-1, 1) : 0;
          return Program{op::TileFilter{b.field({side * s.width + 2, side * s.height + 1, 1, s.trials}),
                                        b.field(s.with_features(4)), b.workspace.table(kernels), side}};
        },
        {{1, 1}, {17, 9, 1, 3}, {35, 2}});
  }
  add(cases, "FrameChange", [](Bench& b, Shape s) {
    return Program{op::FrameChange{b.field(s), b.field(s), b.field(s)}};
  });
  for (const auto& planes : {std::pair(1, 1), {1, 4}, {2, 4}}) {
    add(cases, "MotionSignal" + std::to_string(planes.first) + "to" + std::to_string(planes.second),
        [=](Bench& b, Shape s) {
          return Program{op::MotionSignal{b.field(s.with_features(planes.first), -1, 1),
                                          b.field(s.with_features(4)),
                                          b.field(s.with_features(planes.second)), 0.8F}};
        });
  }
  for (const Border border : {Border::kWrap, Border::kZero}) {
    add(cases, border == Border::kWrap ? "RelaxTorus" : "RelaxPlane", [=](Bench& b, Shape s) {
      const Shape four = s.with_features(4);
      return Program{op::Relax{b.field(four), b.field(four), b.field(border == Border::kWrap ? four : s),
                               b.field(four), b.workspace.table<int>({0, 0, 5, 0, -3, 4, 0, 5}),
                               b.table(64, -0.3F, 0.3F), 4, 5, border, 3, 0.5F, 0.3F, 2,
                               // The long step leaves the range, and the short one swings.
                               border == Border::kWrap ? 0.4F : 1.5F, b.field({1, 1, 1, s.trials}, 0, 0), 7,
                               border == Border::kWrap ? b.field(four, -0.1F, 0.1F) : Field{}}};
    });
  }
  add(cases, "DecodeOrientation", [](Bench& b, Shape s) {
    return Program{op::DecodeOrientation{b.field(s.with_features(4)), b.field(s.with_features(2))}};
  });
}

}  // namespace

void add_form_cases(Cases& cases) {
  add(cases, "StencilShared", [](Bench& b, Shape s) { return filter_bank(b, s, 2, 6, 6); });
  add(cases, "StencilOwn", [](Bench& b, Shape s) { return filter_bank(b, s, 2, 4, 2); });
  const std::vector<Shape> small{{1, 1}, {2, 3, 1, 2}, {15, 9, 1, 3}, {1, 45}, {135, 1}, {36, 15}};
  add(
      cases, "ConvolveShared", [](Bench& b, Shape s) { return filter_bank(b, s, 8, 3, 3); }, small);
  add(
      cases, "ConvolveOwn", [](Bench& b, Shape s) { return filter_bank(b, s, 8, 4, 2); }, small);

  // Every radix, and a signal that is too long for the first cache.
  add(cases, "ConvolveRadices", [](Bench& b, Shape s) { return filter_bank(b, s, 8, 2, 2); },
      {{48, 35}, {50, 16}, {270, 3}, {2, 256}});

  add_contour_cases(cases);
}

}  // namespace bipole::test
