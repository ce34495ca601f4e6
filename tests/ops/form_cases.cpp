#include "runtime/filter_bank.h"
#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

std::vector<design::Kernel2d> random_kernels(Bench& b, int count, int radius) {
  std::vector<design::Kernel2d> kernels(count);
  for (design::Kernel2d& kernel : kernels) {
    for (int dy = -radius; dy <= radius; ++dy) {
      for (int dx = -radius; dx < radius; ++dx) kernel.push_back({dx, dy, b.uniform(-0.5F, 1)});
    }
  }
  return kernels;
}

/// Radius 2 is summed directly, and radius 8 through the FFT.
Program filter_bank(Bench& b, Shape s, int radius, int kernels, int bank, Border border = Border::kWrap) {
  // Slices leave gaps between the trials.
  const Field in = b.field(s.with_features(3), -1, 1).slice(1, 2), out = b.field(s.with_features(2 * bank));
  const std::vector<design::Kernel2d> taps = random_kernels(b, kernels, radius);
  return FilterBank(FilterBank::choose(taps), taps, in, bank, border, b.workspace).apply(in, out);
}

/// Three planes into four, the last of which has no term.
Program spectral_sums(Bench& b, Shape s, bool are_symmetric) {
  design::Connections sums{random_kernels(b, 3, 2),
                           {{{0, 0}, {1, 1}, {2, 2}}, {{2, 0}}, {{1, 2}, {0, 2}}, {}}};
  for (design::Kernel2d& kernel : sums.kernels) {
    for (const design::Tap& tap : are_symmetric ? kernel : design::Kernel2d())
      kernel.push_back({-tap.dx, -tap.dy, tap.weight});
  }
  const Field in = b.field(s.with_features(3), -1, 1);
  const SpectralBank bank(sums, in, 4, Border::kWrap, b.workspace);
  return bank.transform(in) + bank.finish(b.field(s.with_features(4)));
}

void add_connection_cases(Cases& cases) {
  for (const auto& sizes : {std::pair(3, 8), {4, 3}, {19, 8}, {16, 5}}) {
    const int side = sizes.first;
    add(cases, "TileFilter" + std::to_string(side),
        [=](Bench& b, Shape s) {
          const int stride = round_up(side, kRowAlignment);
          std::vector<float> kernels(std::size_t{op::TileFilter::kFilters} * side * stride);
          for (int i = 0; i < std::ssize(kernels); ++i) kernels[i] = i % stride < side ? b.uniform(-1, 1) : 0;
          return Program{
              op::TileFilter{.image = b.field({side * s.width + 2, side * s.height + 1, 1, s.trials}),
                             .out = b.field(s.with_features(sizes.second)),
                             .kernels = b.workspace.table(kernels),
                             .side = side}};
        },
        {{1, 1}, {17, 9, 1, 3}, {35, 2}});
  }
  struct Connection {
    const char* name;
    Border border;
    int sources, targets, reach;
  };
  for (const Connection form : {Connection{"ConnectTorus", Border::kWrap, 4, 4, 5},
                                {"ConnectPlane", Border::kZero, 6, 3, op::Connect::kLongestReach},
                                {"ConnectEdge", Border::kRepeat, 1, 1, 5}}) {
    add(cases, form.name, [=](Bench& b, Shape s) {
      constexpr int kOffsets = 4;
      return Program{
          op::Connect{.in = b.field(s.with_features(form.sources)),
                      .out = b.field(s.with_features(form.targets)),
                      .offsets = b.workspace.table<int>({0, 0, form.reach, 0, -3, 4, 0, form.reach}),
                      .weights = b.table(form.sources * kOffsets * op::Connect::kTargets, -0.1F, 0.3F),
                      .offset_count = kOffsets,
                      .reach = form.reach,
                      .border = form.border}};
    });
  }
}

}  // namespace

void add_form_cases(Cases& cases) {
  add(cases, "StencilShared", [](Bench& b, Shape s) { return filter_bank(b, s, 2, 6, 6); });
  add(cases, "StencilOwn", [](Bench& b, Shape s) { return filter_bank(b, s, 2, 4, 2); });
  for (const Border border : {Border::kZero, Border::kRepeat, Border::kMirror}) {
    add(cases, "StencilEach" + std::to_string(static_cast<int>(border)),
        [=](Bench& b, Shape s) { return filter_bank(b, s, 3, 2, 1, border); },
        {{1, 1}, {19, 2, 1, 2}, {700, 45}});
  }
  const std::vector<Shape> small{{1, 1}, {2, 3, 1, 2}, {15, 9, 1, 3}, {1, 45}, {135, 1}, {36, 15}};
  add(
      cases, "ConvolveShared", [](Bench& b, Shape s) { return filter_bank(b, s, 8, 3, 3); }, small);
  add(
      cases, "ConvolveOwn", [](Bench& b, Shape s) { return filter_bank(b, s, 8, 4, 2); }, small);

  for (const Border border : {Border::kZero, Border::kRepeat}) {
    add(cases, "ConvolveBorder" + std::to_string(static_cast<int>(border)),
        [=](Bench& b, Shape s) { return filter_bank(b, s, 5, 2, 2, border); }, {{1, 1}, {19, 21, 1, 2}});
  }
  for (const bool is_real : {false, true}) {
    add(cases, is_real ? "SumRealSpectra" : "SumSpectra",
        [=](Bench& b, Shape s) { return spectral_sums(b, s, is_real); }, {{1, 1}, {7, 11, 1, 2}, {90, 9}});
  }

  // Smooth kernels, whose high frequencies are skipped.
  add(cases, "ConvolveBands",
      [](Bench& b, Shape s) {
        constexpr int kRadius = 24;
        std::vector<design::Kernel2d> kernels(2);
        for (int dy = -kRadius; dy <= kRadius; ++dy) {
          for (int dx = -kRadius; dx <= kRadius; ++dx) {
            kernels[0].push_back({dx, dy, std::exp(-((dx - 1) * (dx - 1) + dy * dy) / 32.0) / 100});
            kernels[1].push_back({dx, dy, std::exp(-dx * dx / 2.0 - (dy + 1) * (dy + 1) / 32.0) / 25});
          }
        }
        const Field in = b.field(s, -1, 1);
        return FilterBank(FilterBank::Method::kFft, kernels, in, 2, Border::kWrap, b.workspace)
            .apply(in, b.field(s.with_features(2)));
      },
      {{72, 20}});

  // Kernels so smooth that they run on a coarse grid.
  add(cases, "ConvolveCoarse",
      [](Bench& b, Shape s) {
        constexpr int kRadius = 48;
        std::vector<design::Kernel2d> kernels(2);
        for (int dy = -kRadius; dy <= kRadius; ++dy) {
          for (int dx = -kRadius; dx <= kRadius; ++dx) {
            kernels[0].push_back({dx, dy, std::exp(-((dx - 3) * (dx - 3) + dy * dy) / 100.0) / 300});
            kernels[1].push_back({dx, dy, std::exp(-(dx * dx + (dy + 2) * (dy + 2)) / 120.0) / 400});
          }
        }
        const Field in = b.field(s);
        return FilterBank(FilterBank::Method::kFft, kernels, in, 2, Border::kWrap, b.workspace)
            .apply(in, b.field(s.with_features(2)));
      },
      {{72, 48, 1, 2}});

  // Some planes of each trial, which are not evenly spaced.
  add(cases, "ConvolveSlices",
      [](Bench& b, Shape s) {
        std::vector<design::Kernel2d> kernels(2);
        for (int i = 0; i < 2 * 19 * 19; ++i)
          kernels[i % 2].push_back({i / 2 % 19 - 9, i / 2 / 19 - 9, b.uniform(-1, 1)});
        const Field in = b.field(s.with_features(3)).slice(1), out = b.field(s.with_features(5)).slice(2, 2);
        return FilterBank(FilterBank::Method::kFft, kernels, in, 2, Border::kWrap, b.workspace)
            .apply(in, out);
      },
      {{32, 24, 1, 3}});

  // Every radix, and a signal that is too long for the first cache.
  add(cases, "ConvolveRadices", [](Bench& b, Shape s) { return filter_bank(b, s, 8, 2, 2); },
      {{48, 35}, {50, 16}, {270, 3}, {2, 256}});

  add_connection_cases(cases);
}

}  // namespace bipole::test
