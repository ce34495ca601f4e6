#include <cmath>

#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

/// A level has at least 2×2 sites.
const std::vector<Shape> kSites{{2, 2}, {3, 5, 1, 2}, {17, 9, 1, 3}, {67, 35}};

/// Whole numbers of `unit`, plus noise of `jitter`.
Field lattice(Bench& b, const Shape& shape, float range, float unit, float jitter = 0) {
  return b.fields.emplace_back(b.workspace.constant(shape, [&](int, std::span<float> values) {
    for (float& value : values)
      value = std::round(b.uniform(-range, range) / unit) * unit + b.uniform(-1, 1) * jitter;
  }));
}
Field edges(Bench& b, Shape s) { return lattice(b, s.with_features(4), 400, 1, 0.3F); }

/// Lanes that move alike take plain loads and the others gathers, so both kinds of motion are needed.
Field velocity(Bench& b, Shape s, bool smooth) {
  return b.field(s.with_features(2), smooth ? 0.9F : -9, smooth ? 1.5F : 9);
}

op::Hypotheses hypotheses(Bench& b, Shape s, bool smooth) {
  if (smooth) return {velocity(b, s, true), 1};
  return {velocity(b, s, false), 4, velocity(b, s, false), b.field(s.with_features(3), 0, 2), true, 1.5F, -2};
}

void add_competition_cases(Cases& cases) {
  // One packed unit in a thousand may round the other way.
  constexpr double kPackedTolerance = 2.6e-3;
  add(
      cases, "PackEdges",
      [](Bench& b, Shape s) {
        const Shape pixels{2 * s.width, 2 * s.height, 1, s.trials};
        return Program{op::PackEdges{b.field(pixels), lattice(b, pixels.with_features(2), 4, 1),
                                     lattice(b, pixels, 0, 1), b.field(s.with_features(4)), b.field(s),
                                     1.25F}};
      },
      kSites, 2e-7);
  add(
      cases, "PackEdgesNormalised",
      [](Bench& b, Shape s) {
        const Shape pixels{2 * s.width, 2 * s.height, 1, s.trials};
        return Program{op::PackEdges{b.field(pixels), b.field(pixels.with_features(2), -1, 1),
                                     b.field(pixels), b.field(s.with_features(4)), b.field(s), 0.1F}};
      },
      kSites, kPackedTolerance);
  add(cases, "Search", [](Bench& b, Shape s) {
    const Shape padded{round_up(s.width, kRowAlignment) + 10, round_up(s.height, op::Search::kRows) + 10, 3,
                       s.trials};
    // Sums of these are exact, so ties fall alike everywhere.
    return Program{op::Search{lattice(b, padded, 1, 0.125F), lattice(b, padded, 1, 0.125F),
                              b.field(s.with_features(2)), 3, 0.25F}};
  });
  for (const bool smooth : {false, true}) {
    const std::string kind = smooth ? "Smooth" : "Rough";
    add(
        cases, "Match" + kind,
        [=](Bench& b, Shape s) {
          const op::Hypotheses list = hypotheses(b, s, smooth);
          return Program{op::Match{edges(b, s),
                                   edges(b, s),
                                   b.field(s),
                                   b.field(s),
                                   list,
                                   b.field(s.with_features(list.count())),
                                   0.7F,
                                   2,
                                   1.5F,
                                   0.2F,
                                   {0.5F, 2},
                                   {1, 3},
                                   smooth ? Field{} : b.field(s)}};
        },
        kSites, 1e-4);
    add(cases, "Select" + kind, [=](Bench& b, Shape s) {
      const op::Hypotheses list = hypotheses(b, s, smooth);
      return Program{
          op::Select{list, b.field(s.with_features(list.count())), b.field(s.with_features(2)), 1.25F}};
    });
    add(
        cases, "Warp" + kind,
        [=](Bench& b, Shape s) {
          return Program{op::Warp{edges(b, s), velocity(b, s, smooth), b.field(s.with_features(4))}};
        },
        kSites, kPackedTolerance);
  }
  add(
      cases, "WarpExact",
      [](Bench& b, Shape s) {
        return Program{op::Warp{lattice(b, s.with_features(4), 400, 4, 0.3F),
                                lattice(b, s.with_features(2), 3, 0.5F), b.field(s.with_features(4))}};
      },
      kSites, 3e-7);
  for (const int octaves : {1, 3, 6}) {
    add(cases, "GatedPool" + std::to_string(octaves),
        [=](Bench& b, Shape s) {
          return Program{op::GatedPool{b.field(s.with_features(3)), b.field(s.with_features(3)), b.field(s),
                                       octaves == 3 ? b.field(s.with_features(2)) : Field{}, octaves, 2, 1}};
        },
        {{1, 1}, {16, 3, 1, 2}, {1, 37}, {131, 1}, {67, 150}});
  }
}

}  // namespace

void add_tracking_cases(Cases& cases) {
  add_competition_cases(cases);
  add(
      cases, "Paraboloid",
      [](Bench& b, Shape s) {
        return Program{op::Paraboloid{edges(b, s), edges(b, s), b.field(s.with_features(2), -2, 2),
                                      b.field(s.with_features(6)), 0.02F, 0.1F}};
      },
      kSites);
  for (const int planes : {2, 4}) {
    add(cases, "Vertex" + std::to_string(planes), [=](Bench& b, Shape s) {
      const Field terms = b.field(s.with_features(6), 0.5F, 1);
      return Program{op::Fill{terms.slice(1), -0.3F}, op::Vertex{terms, b.field(s.with_features(planes)), 2}};
    });
    add(cases, "Predict" + std::to_string(planes), [=](Bench& b, Shape s) {
      const Shape state{2 * s.width, 2 * s.height, 4, s.trials},
          backward{s.width / 2 + 1, s.height / 2 + 1, 2, s.trials};
      return Program{op::Predict{b.field(state, -3, 3),
                                 planes == 4 ? lattice(b, backward, 2, 0.25F) : Field{},
                                 b.field(s.with_features(std::max(planes, 3))), 0.5F, 2, 2}};
    });
    add(cases, "Integrate" + std::to_string(planes), [=](Bench& b, Shape s) {
      return Program{op::Integrate{b.field(s.with_features(2), 0, 3), b.field(s.with_features(2)), b.field(s),
                                   planes == 4 ? b.field(s.with_features(4)) : Field{},
                                   b.field(s.with_features(4)), 0.3F, 0.2F, 2}};
    });
  }
  add(cases, "Median", [](Bench& b, Shape s) {
    return Program{op::Median{b.field(s.with_features(2)), b.field(s.with_features(2))}};
  });
  add(cases, "Visibility", [](Bench& b, Shape s) {
    return Program{op::Visibility{lattice(b, s.with_features(2), 3, 0.25F),
                                  b.field({s.width / 2 + 1, s.height / 2 + 1, 2, s.trials}, -1, 1),
                                  b.field(s.with_features(3)), 2, 2, 0.3F, 0.4F}};
  });
  add(cases, "FillIn", [](Bench& b, Shape s) {
    return Program{
        op::FillIn{b.field(s.with_features(2)), b.field(s, 0, 0.52F), b.field(s.with_features(3), 0.2F, 1)}};
  });
}

}  // namespace bipole::test
