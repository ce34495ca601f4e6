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
Shape pixels_of(Shape sites) { return {2 * sites.width, 2 * sites.height, 1, sites.trials}; }
/// Rows are padded for whole sites, as PackEdges needs them.
Field edges(Bench& b, Shape s) {
  const Shape padded{round_up(s.width, kRowAlignment), s.height, 1, s.trials};
  return lattice(b, pixels_of(padded), 400, 1, 0.3F).window(0, 0, 2 * s.width, 2 * s.height);
}
Field room_for_edges(Bench& b, Shape s) {
  return b.fields.emplace_back(b.workspace.pairs({s.width, 2 * s.height, 1, s.trials}));
}

/// Lanes that move alike take shortcuts, so both kinds of motion are needed.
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
        const Shape pixels = pixels_of(s);
        return Program{op::PackEdges{.image = b.field(pixels),
                                     .gradients = lattice(b, pixels.with_features(2), 4, 1),
                                     .energy = lattice(b, pixels, 0, 1),
                                     .out = room_for_edges(b, s),
                                     .grey = b.field(s),
                                     .floor = 1.25F}};
      },
      kSites, 2e-7);
  add(
      cases, "PackEdgesNormalised",
      [](Bench& b, Shape s) {
        const Shape pixels = pixels_of(s);
        return Program{op::PackEdges{.image = b.field(pixels),
                                     .gradients = b.field(pixels.with_features(2), -1, 1),
                                     .energy = b.field(pixels),
                                     .out = room_for_edges(b, s),
                                     .grey = b.field(s),
                                     .floor = 0.1F}};
      },
      kSites, kPackedTolerance);
  // The shifts in a row come in groups, of which the last may be short.
  for (const int radius : {3, 5}) {
    std::vector<Shape> shapes = kShapes;
    shapes.push_back({140, 53});
    add(
        cases, "Search" + std::to_string(radius),
        [=](Bench& b, Shape s) {
          const int margins = 2 * op::Search::margin_for(radius);
          const Shape padded{round_up(s.width, kRowAlignment) + margins,
                             round_up(s.height, op::Search::kRows) + margins, 3, s.trials};
          // Sums of these are exact, so ties fall alike everywhere.
          return Program{op::Search{.first = lattice(b, padded, 1, 0.125F),
                                    .second = lattice(b, padded, 1, 0.125F),
                                    .out = b.field(s.with_features(2)),
                                    .radius = radius,
                                    .cost_of_speed = 0.25F}};
        },
        shapes);
  }
  for (const bool smooth : {false, true}) {
    const std::string kind = smooth ? "Smooth" : "Rough";
    add(
        cases, "Match" + kind,
        [=](Bench& b, Shape s) {
          const op::Hypotheses list = hypotheses(b, s, smooth);
          return Program{op::Match{.first = edges(b, s),
                                   .second = edges(b, s),
                                   .first_grey = b.field(s),
                                   .second_grey = b.field(s),
                                   .hypotheses = list,
                                   .out = b.field(s.with_features(list.count())),
                                   .sharpness = 0.7F,
                                   .grey_weight = 2,
                                   .outside = 1.5F,
                                   .alike = 0.2F,
                                   .feedback = {b.coefficient(s, 0, 0.5F), 2},
                                   .attention = {b.coefficient(s, 0, 1), 3},
                                   .attention_map = smooth ? Field{} : b.field(s)}};
        },
        kSites, 1e-4);
    add(cases, "Select" + kind, [=](Bench& b, Shape s) {
      const op::Hypotheses list = hypotheses(b, s, smooth);
      return Program{op::Select{.hypotheses = list,
                                .activity = b.field(s.with_features(list.count())),
                                .out = b.field(s.with_features(2)),
                                .hysteresis = 1.25F}};
    });
    add(
        cases, "Warp" + kind,
        [=](Bench& b, Shape s) {
          return Program{op::Warp{
              .second = edges(b, s), .velocity = velocity(b, s, smooth), .out = b.field(s.with_features(4))}};
        },
        kSites, kPackedTolerance);
  }
  add(
      cases, "WarpExact",
      [](Bench& b, Shape s) {
        return Program{op::Warp{.second = lattice(b, pixels_of(s), 400, 4, 0.3F),
                                .velocity = lattice(b, s.with_features(2), 3, 0.5F),
                                .out = b.field(s.with_features(4))}};
      },
      kSites, 3e-7);
  for (const int octaves : {1, 3, 6}) {
    add(cases, "GatedPool" + std::to_string(octaves),
        [=](Bench& b, Shape s) {
          return Program{op::GatedPool{.in = b.field(s.with_features(3)),
                                       .out = b.field(s.with_features(3)),
                                       .grey = b.field(s),
                                       .velocity = octaves == 3 ? b.field(s.with_features(2)) : Field{},
                                       .octaves = octaves,
                                       .grey_gate = 2,
                                       .velocity_gate = 1}};
        },
        {{1, 1}, {16, 3, 1, 2}, {1, 37}, {131, 1}, {67, 150}, {531, 11}});
  }
}

void add_evidence_cases(Cases& cases) {
  const auto change = [](Bench& b, Shape s) { return b.field({1, 1, 1, s.trials}, -0.3F, -0.1F); };
  for (const bool is_backward : {false, true}) {
    const std::string way = is_backward ? "Backward" : "Forward";
    const float sign = is_backward ? -1 : 1;
    add(
        cases, "SlowVote" + way,
        [=](Bench& b, Shape s) {
          return Program{op::SlowVote{.first = edges(b, s),
                                      .second = edges(b, s),
                                      .velocity = lattice(b, s.with_features(2), 4, 0.375F),
                                      .slow = lattice(b, s.with_features(2), 1, 0.375F),
                                      .out = b.field(s.with_features(op::SlowVote::kPlanes)),
                                      .exposure = change(b, s),
                                      .slow_sign = sign,
                                      .least_gap = 0.6F,
                                      .noise = 1.5F,
                                      .preference = 0.3F,
                                      .exposure_preference = 2}};
        },
        kSites);
    add(
        cases, "TakeSlower" + way,
        [=](Bench& b, Shape s) {
          return Program{op::TakeSlower{.velocity = lattice(b, s.with_features(2), 4, 0.375F),
                                        .slow = lattice(b, s.with_features(2), 1, 0.375F),
                                        .pooled = b.field(s.with_features(2)),
                                        .blankness = b.field(s),
                                        .out = b.field(s.with_features(2)),
                                        .slow_sign = sign,
                                        .least_gap = 0.6F,
                                        .reluctance = 0.5F}};
        },
        kSites);
  }
  for (const int round : {0, 1, 2}) {
    add(
        cases, "ExposureChange" + std::to_string(round),
        [=](Bench& b, Shape s) {
          return Program{op::ExposureChange{.earlier = b.field(s, 0.4F, 0.6F),
                                            .later = b.field(s, 0.3F, 0.5F),
                                            .out = b.field(s),
                                            .estimate = round > 0 ? change(b, s) : Field{},
                                            .floor = 0.05F,
                                            .longest_step = 0.2F,
                                            .agreement = round == 2 ? 0.7F : 0}};
        },
        kSites);
  }
  add(cases, "Expose", [=](Bench& b, Shape s) {
    return Program{op::Expose{.grey = b.field(s), .change = change(b, s), .out = b.field(s), .floor = 0.25F}};
  });
  add(
      cases, "EdgeEnergy",
      [](Bench& b, Shape s) {
        return Program{op::EdgeEnergy{.first = edges(b, s), .second = edges(b, s), .out = b.field(s)}};
      },
      kSites);
  add(cases, "Confidence", [](Bench& b, Shape s) {
    return Program{op::Confidence{.state = b.field(s.with_features(4)),
                                  .around = b.field(s.with_features(3)),
                                  .out = b.field(s),
                                  .half_energy = 0.2F,
                                  .half_deviation = 0.3F}};
  });
  add(cases, "VertexShortStep", [](Bench& b, Shape s) {
    const Field terms = b.field(s.with_features(5), 0.5F, 1);
    return Program{op::Fill{.out = terms.slice(1), .value = -0.3F},
                   op::Vertex{.terms = terms,
                              .out = b.field(s.with_features(2)),
                              .start = b.field(s.with_features(2)),
                              .longest_step = 1.5F}};
  });
}

}  // namespace

void add_optical_flow_cases(Cases& cases) {
  add_competition_cases(cases);
  add_evidence_cases(cases);
  add(
      cases, "Paraboloid",
      [](Bench& b, Shape s) {
        return Program{op::Paraboloid{.first = edges(b, s),
                                      .moved = lattice(b, s.with_features(4), 400, 1, 0.3F),
                                      .velocity = b.field(s.with_features(2), -2, 2),
                                      .out = b.field(s.with_features(6)),
                                      .damping = 0.02F,
                                      .noise = 0.1F,
                                      .exposure = b.field({1, 1, 1, s.trials}, -0.1F, 0.1F),
                                      .exposure_damping = 3}};
      },
      kSites);
  for (const int planes : {2, 4}) {
    add(cases, "Vertex" + std::to_string(planes), [=](Bench& b, Shape s) {
      const Field terms = b.field(s.with_features(6), 0.5F, 1);
      return Program{op::Fill{.out = terms.slice(1), .value = -0.3F},
                     op::Vertex{.terms = terms,
                                .out = b.field(s.with_features(planes)),
                                .variance_gain = b.coefficient(s, 1, 2)}};
    });
    add(cases, "Predict" + std::to_string(planes), [=](Bench& b, Shape s) {
      const Shape state{2 * s.width, 2 * s.height, 4, s.trials},
          backward{s.width / 2 + 1, s.height / 2 + 1, 2, s.trials};
      return Program{op::Predict{.state = b.field(state, -3, 3),
                                 .backward = planes == 4 ? lattice(b, backward, 2, 0.25F) : Field{},
                                 .out = b.field(s.with_features(std::max(planes, 3))),
                                 .state_cell = 0.5F,
                                 .backward_cell = 2,
                                 .tolerance = 2}};
    });
    add(cases, "KalmanUpdate" + std::to_string(planes), [=](Bench& b, Shape s) {
      return Program{op::KalmanUpdate{.velocity = b.field(s.with_features(2), 0, 3),
                                      .quality = b.field(s.with_features(2)),
                                      .visibility = b.field(s),
                                      .predicted = planes == 4 ? b.field(s.with_features(4)) : Field{},
                                      .state = b.field(s.with_features(4)),
                                      .drift = 0.3F,
                                      .relative_drift = 0.2F,
                                      .gate = 2}};
    });
  }
  add(cases, "Median", [](Bench& b, Shape s) {
    return Program{op::Median{.in = b.field(s.with_features(2)), .out = b.field(s.with_features(2))}};
  });
  add(cases, "Visibility", [](Bench& b, Shape s) {
    return Program{
        op::Visibility{.velocity = lattice(b, s.with_features(2), 3, 0.25F),
                       .backward = b.field({s.width / 2 + 1, s.height / 2 + 1, 2, s.trials}, -1, 1),
                       .out = b.field(s.with_features(3)),
                       .backward_cell = 2,
                       .tolerance = 2,
                       .relative_tolerance = 0.3F,
                       .leaving = 0.4F}};
  });
  add(cases, "FillIn", [](Bench& b, Shape s) {
    return Program{op::FillIn{.velocity = b.field(s.with_features(2)),
                              .visibility = b.field(s, 0, 0.52F),
                              .pooled = b.field(s.with_features(3), 0.2F, 1),
                              .out = b.field(s.with_features(2))}};
  });
}

}  // namespace bipole::test
