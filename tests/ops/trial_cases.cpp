#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

/// Whole numbers from `low` to `high`, one for each feature and trial.
Field counts(Bench& bench, int features, int trials, int low, int high) {
  const auto fill = [&](int, std::span<float> values) {
    for (float& value : values)
      value = std::floor(bench.uniform(static_cast<float>(low), static_cast<float>(high + 1)));
  };
  return bench.fields.emplace_back(bench.workspace.constant({1, 1, features, trials}, fill));
}

void add_decisions(Cases& cases, const std::string& name, op::Decide rule, float spread) {
  // The width counts the observers, and the features the answers.
  const std::vector<Shape> shapes{{1, 1, 2, 5}, {37, 1, 2, 3}, {16, 1, 5, 2}};
  constexpr int kSteps = 20;
  const auto build = [=](Bench& b, Shape s) {
    op::Decide decide = rule;
    decide.trace = b.field({kSteps, 1, s.features, s.trials}, -spread, spread);
    decide.lengths = counts(b, s.features, s.trials, kSteps / 2, kSteps);
    decide.verdict = b.field(s.with_features(op::Decide::kSums + s.features));
    decide.source = b.noise(s);
    return Program{decide};
  };
  add(cases, name, build, shapes);
}

}  // namespace

void add_trial_cases(Cases& cases) {
  add(cases, "Tick", [](Bench& b, Shape s) { return Program{op::Tick{.clock = b.field(s)}}; });
  add(cases, "PresentShared", [](Bench& b, Shape s) {
    return Program{op::Present{.frames = b.field({s.width, s.height, 7}),
                               .slots = counts(b, 1, s.trials, 0, 4),
                               .out = b.field(s.with_features(3)),
                               .clock = counts(b, 1, s.trials, 0, 9),
                               .source = b.noise(s),
                               .sigma = s.trials == 2 ? 0 : 0.3F}};
  });
  add(cases, "PresentInPlace", [](Bench& b, Shape s) {
    const Field frame = b.field(s);
    return Program{op::Present{.frames = frame,
                               .slots = {},
                               .out = frame,
                               .clock = counts(b, 1, s.trials, 0, 9),
                               .source = b.noise(s),
                               .sigma = 0.1F}};
  });
  for (const int frame : {0, 3}) {
    add(cases, frame == 0 ? "CoherentDotsFirst" : "CoherentDotsNext", [=](Bench& b, Shape s) {
      return Program{op::CoherentDots{.previous = b.field(s),
                                      .out = b.field(s),
                                      .clock = counts(b, 1, s.trials, frame, frame),
                                      .source = b.noise(s),
                                      .coherence = 0.5F,
                                      .density = 0.25F,
                                      .jump = 2}};
    });
  }
  op::Decide rule{};
  add_decisions(cases, "DecideTies", rule, 0);
  rule.noise = 0.5F;
  add_decisions(cases, "DecideAtTheEnd", rule, 1);
  rule.urgency = 0.05F;
  rule.bound = 2.5F;
  add_decisions(cases, "DecideAtABound", rule, 1);
}

}  // namespace bipole::test
