#include "tests/ops/cases.h"

namespace bipole::test {

void add_basic_cases(Cases& cases) {
  // More planes and rows than the second and third axes of a CUDA grid can hold.
  const std::vector<Shape> beyond_grid{{1, 1, 260, 255}, {1, 66000}};
  add(cases, "Fill",
      [](Bench& b, Shape s) { return Program{op::Fill{.out = b.field(s.with_features(3)), .value = 2.5F}}; });
  for (const bool past_cache : {false, true}) {
    add(cases, past_cache ? "CopyPastCache" : "Copy", [=](Bench& b, Shape s) {
      return Program{op::Copy{
          .in = b.field(s.with_features(2)), .out = b.field(s.with_features(2)), .past_cache = past_cache}};
    });
  }
  add(cases, "MultiplyAdd", [](Bench& b, Shape s) {
    return Program{op::MultiplyAdd{.out = b.field(s), .rounds = 5, .factor = 0.9F, .term = 0.2F}};
  });
  const auto divide = [](Bench& b, Shape s) {
    return Program{op::Divide{
        .in = b.field(s, -1, 1), .pool = b.field(s.with_features(1)), .out = b.field(s), .floor = 0.1F}};
  };
  add(cases, "Divide", divide);
  add(cases, "Divide", divide, beyond_grid);
  for (const int radius : {2, 20}) {
    add(cases, "FilterRectified" + std::to_string(radius), [=](Bench& b, Shape s) {
      return Program{op::Filter{.in = b.field(s, -1, 1),
                                .out = b.field(s),
                                .along_x = b.taps(radius),
                                .along_y = b.taps(1),
                                .rectifies = true}};
    });
  }
  add(cases, "Watch", [](Bench& b, Shape s) {
    const Shape flag{1, 1, 1, s.trials};
    return Program{op::Watch{.in = b.field(s.with_features(2), -2, -1), .raised = b.field(flag), .limit = 1},
                   op::Watch{.in = b.field(s, -1, 1), .raised = b.field(flag), .limit = 1}};
  });
  for (const bool root : {false, true}) {
    add(cases, root ? "EnergyRoot" : "Energy", [=](Bench& b, Shape s) {
      return Program{op::Energy{.in = b.field(s.with_features(3), -1, 1), .out = b.field(s), .root = root}};
    });
  }

  for (const auto& [name, border] :
       {std::pair("Repeat", Border::kRepeat), {"Wrap", Border::kWrap}, {"Zero", Border::kZero}}) {
    for (const auto& radii : {std::pair(0, 0), {3, 2}, {16, 16}, {17, 1}, {2, 110}, {110, 3}}) {
      add(cases, "Filter" + (name + std::to_string(radii.first)) + "by" + std::to_string(radii.second),
          [=, edge = border](Bench& b, Shape s) {
            return Program{op::Filter{.in = b.field(s.with_features(2)),
                                      .out = b.field(s.with_features(2)),
                                      .along_x = b.taps(radii.first),
                                      .along_y = b.taps(radii.second),
                                      .border = edge}};
          });
    }
  }
  // These margins outgrow a GPU's tile.
  add(cases, "FilterWide",
      [](Bench& b, Shape s) {
        return Program{op::Filter{.in = b.field(s),
                                  .out = b.field(s),
                                  .along_x = b.taps(260),
                                  .along_y = b.taps(3),
                                  .border = Border::kWrap}};
      },
      {{37, 6, 2}, {700, 5}});
  // The CPU has a kernel for each small radius of even taps.
  add(cases, "FilterEven",
      [](Bench& b, Shape s) {
        constexpr std::array kBorders{Border::kRepeat, Border::kWrap, Border::kZero};
        constexpr int kRadii = 18;
        Program program;
        for (int radius = 0; radius < kRadii; ++radius) {
          program.emplace_back(op::Filter{.in = b.field(s, -1, 1),
                                          .out = b.field(s),
                                          .along_x = b.even_taps(radius),
                                          .along_y = b.even_taps(kRadii - 1 - radius),
                                          .border = kBorders[radius % kBorders.size()],
                                          .rectifies = radius % 2 == 0});
        }
        return program;
      },
      {{3, 2}, {43, 41}});
  add(cases, "FilterLarge",
      [](Bench& b, Shape s) {
        return Program{
            op::Filter{.in = b.field(s), .out = b.field(s), .along_x = b.taps(1), .along_y = b.taps(0)}};
      },
      {{1, 1, 260, 255}, {1, 66000}, {300, 200}});

  // These rows outgrow a GPU's shared memory.
  add(cases, "ResampleWide",
      [](Bench& b, Shape s) {
        return Program{
            op::Resample{.in = b.field(s),
                         .out = b.field({s.width / 2, 7, s.features}),
                         .rows = b.workspace.row_map(design::bilinear(7, s.height)),
                         .columns = b.workspace.column_map(design::bilinear(s.width / 2, s.width))}};
      },
      {{4100, 9, 2}});

  // A GPU shares long sums among threads, and takes few planes in two kernels and many small ones together.
  add(cases, "ResampleLong",
      [](Bench& b, Shape s) {
        const auto axis = [&](int outputs, int inputs) {
          return design::product(design::bilinear(outputs, inputs),
                                 design::correlation(b.kernel(inputs / 2), inputs, Border::kRepeat));
        };
        const Shape to{1 + s.width / 8, 5, s.features, s.trials};
        return Program{op::Resample{.in = b.field(s),
                                    .out = b.field(to),
                                    .rows = b.workspace.row_map(axis(to.height, s.height)),
                                    .columns = b.workspace.column_map(axis(to.width, s.width))}};
      },
      {{31, 29, 3, 101}, {130, 110}, {601, 420, 2}});

  // Each row draws on rows that lie far apart, and the output is cut into several bands.
  add(cases, "ResampleScattered",
      [](Bench& b, Shape s) {
        design::Matrix rows(5 * std::size_t{1} * s.height);
        for (auto& row : rows) {
          for (int k = 0; k < 5; ++k)
            row[static_cast<int>(b.uniform(0, 1) * static_cast<float>(s.height - 1))] = b.uniform(-1, 1);
        }
        const Shape to{3 * s.width, 5 * s.height, s.features};
        return Program{op::Resample{.in = b.field(s),
                                    .out = b.field(to),
                                    .rows = b.workspace.row_map(rows),
                                    .columns = b.workspace.column_map(design::bilinear(to.width, s.width))}};
      },
      {{29, 101, 2}});

  for (const op::Transfer transfer : {op::Transfer::kLinear, op::Transfer::kSquare, op::Transfer::kRectify,
                                      op::Transfer::kRectifiedSquare}) {
    for (const double factor : {0.3, 2.5}) {
      add(cases, (factor < 1 ? "ResampleDown" : "ResampleUp") + std::to_string(static_cast<int>(transfer)),
          [=](Bench& b, Shape s) {
            const Shape to{1 + static_cast<int>(s.width * factor), 1 + static_cast<int>(s.height * factor), 2,
                           s.trials};
            const auto axis = [&](int outputs, int inputs) {
              return design::product(design::bilinear(outputs, inputs),
                                     design::correlation(b.kernel(4), inputs, Border::kWrap));
            };
            return Program{op::Resample{.in = b.field(s.with_features(2), -0.5F, 1),
                                        .out = b.field(to),
                                        .rows = b.workspace.row_map(axis(to.height, s.height)),
                                        .columns = b.workspace.column_map(axis(to.width, s.width)),
                                        .transfer = transfer,
                                        .offset = transfer <= op::Transfer::kSquare ? 0.25F : 0}};
          });
    }
  }
}

}  // namespace bipole::test
