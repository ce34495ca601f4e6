#include "bipole/fit.h"

#include <gmock/gmock.h>

#include <map>

#include "experiments/stimuli/random.h"
#include "io/figures/plot.h"
#include "io/tables/csv.h"
#include "models/simulation.h"

namespace bipole {
namespace {

/// The allowances in the intervals were not set on this design.
TEST(Fit, EveryIntervalHoldsTheTruthForAnObserverWhoLapses) {
  constexpr int kObservers = 1500, kTrials = 80;
  constexpr double kAlpha = 0.1, kBeta = 1.5, kLapse = 0.02;
  const std::map<std::string, double> truths{
      {"threshold75", kAlpha * std::pow(-std::log(1 - 0.25 / (0.5 - kLapse)), 1 / kBeta)},
      {"alpha", kAlpha},
      {"beta", kBeta},
      {"lapse", kLapse}};
  std::map<std::string, int> covered;
  for (std::uint32_t observer = 0; observer < kObservers; ++observer) {
    Random random(observer, 9);
    std::vector<Tally> data;
    for (const double level : {0.0, 0.016, 0.032, 0.064, 0.128, 0.256, 0.512}) {
      Tally& tally = data.emplace_back(Tally{level, 0, kTrials});
      const double share = 1 - kLapse - (0.5 - kLapse) * std::exp(-std::pow(level / kAlpha, kBeta));
      for (int i = 0; i < kTrials; ++i) tally.correct += random.uniform() < share ? 1 : 0;
    }
    for (const Estimate& found : fit(data, {.resamples = 1}).estimates)
      covered[found.name] +=
          found.low <= truths.at(found.name) && truths.at(found.name) <= found.high ? 1 : 0;
  }
  for (const auto& [name, truth] : truths) {
    RecordProperty(name, covered[name]);
    EXPECT_NEAR(covered[name], 0.95 * kObservers, 0.02 * kObservers) << name;
  }
}

TEST(Noise, HasTheStatedMomentsAndDiffersBetweenCellsTrialsAndSeeds) {
  const auto backend = make_cpu_backend(2);
  const auto draw = [&](std::uint32_t seed, op::Distribution distribution) {
    Workspace workspace(*backend, Workspace::Mode::kAllocate);
    const Field out = workspace.field({100, 100, 5, 2});
    const Field numbers = workspace.constant(
        {1, 1, 1, 2}, [](int, std::span<float> values) { std::iota(values.begin(), values.end(), 0.0F); });
    const Routine step = workspace.add(
        {op::Fill{.out = out, .value = 0},
         op::AddNoise{.out = out, .source = {numbers, seed}, .distribution = distribution, .sigma = 3}});
    workspace.commit();
    workspace.run(step);
    std::vector<float> values(out.cells());
    backend->download(out, values.data());
    return values;
  };
  constexpr int kCount = 50000;
  const auto product = [](const float* a, const float* b) {
    return std::inner_product(a, a + kCount, b, 0.0) / kCount;
  };
  const std::vector<float> first = draw(1, op::Distribution::kNormal),
                           second = draw(2, op::Distribution::kNormal);
  EXPECT_NEAR(product(first.data(), first.data()), 9, 0.2);
  for (const int distance : {1, 100, 10000, 20000, 40000, 50000})
    EXPECT_NEAR(product(first.data(), &first[distance]), 0, 0.15) << distance;
  EXPECT_NEAR(product(first.data(), second.data()), 0, 0.15);
  const std::vector<float> rayleigh = draw(1, op::Distribution::kRayleigh);
  EXPECT_NEAR(product(rayleigh.data(), rayleigh.data()), 18, 0.3);
}

TEST(Text, StaysTextInCsvAndSvg) {
  EXPECT_EQ(io::csv_text("=1+1"), "'=1+1");
  EXPECT_EQ(io::csv_text("a, \"b\""), "\"a, \"\"b\"\"\"");
  EXPECT_THAT(io::to_svg({{"<script>", "a&b", ""}}),
              testing::Not(testing::AnyOf(testing::HasSubstr("<script"), testing::HasSubstr("a&b"))));
}

}  // namespace
}  // namespace bipole
