#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "bipole/error.h"
#include "bipole/model.h"
#include "engine/design.h"
#include "engine/workspace.h"

namespace bipole {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

/// The largest error on one axis, over all inputs in [0, 1].
double worst_error(design::Matrix found, const design::Matrix& exact) {
  double worst = 0;
  for (std::size_t i = 0; i < exact.size(); ++i) {
    for (const auto& [source, weight] : exact[i]) found[i][source] -= weight;
    double above = 0, below = 0;
    for (const auto& [source, weight] : found[i]) (weight > 0 ? above : below) += std::abs(weight);
    worst = std::max({worst, above, below});
  }
  return worst;
}

RC_GTEST_PROP(SplitGaussian, StaysWithinHalfTheBoundOnEachAxis, ()) {
  const double sigma = *rc::gen::inRange(20, 300) / 10.0;
  const int size = *rc::gen::inRange(1, 120);
  const Border border = *rc::gen::element(Border::kRepeat, Border::kWrap, Border::kZero);
  const design::CoarseGaussian pair = design::split_gaussian(sigma, 4, size, border);
  RC_ASSERT(worst_error(design::product(pair.up, pair.down),
                        design::correlation(design::gaussian(sigma, 8), size, border)) < 5e-4);
}

RC_GTEST_PROP(SplineGaussian, StaysWithinItsErrorBound, ()) {
  const double sigma = *rc::gen::inRange(1, 400) / 10.0;
  const int size = *rc::gen::inRange(1, 200);
  const design::CoarseGaussian pair = design::spline_gaussian(sigma, size);
  RC_ASSERT(worst_error(design::product(pair.up, pair.down),
                        design::correlation(design::gaussian(sigma), size, Border::kRepeat)) < 1.5e-3);
}

RC_GTEST_PROP(Parameters, ReadWhatTheyPrint, ()) {
  const double gain = *rc::gen::inRange(0, 1000000) / 7.0;
  Parameters first = Config("motion", "paper").parameters, second = first;
  first.set("v1.gain", gain);
  const std::string toml = first.to_toml();
  const std::size_t value = toml.find("v1.gain = ") + 10;
  second.parse("v1.gain", toml.substr(value, toml.find('\n', value) - value));
  RC_ASSERT(second.real("v1.gain") == gain);
}

TEST(Workspace, PlansExactlyWhatItAllocatesAndNothingAfterCommit) {
  const auto backend = make_cpu_backend(2);
  Workspace plan(*backend, Workspace::Mode::kPlan), real(*backend, Workspace::Mode::kAllocate);
  for (Workspace* workspace : {&plan, &real}) {
    const Taps taps = workspace->taps(design::gaussian(3));
    workspace->add({op::Filter{.in = workspace->field({70, 9, 2}),
                               .out = workspace->field({70, 9, 2}),
                               .along_x = taps,
                               .along_y = taps}});
    workspace->commit();
  }
  EXPECT_EQ(plan.bytes(), real.bytes());
  EXPECT_THROW(real.field({1, 1}), std::logic_error);
}

TEST(Model, RefusesMisuse) {
  Model model(Config("motion", "paper"), 4, 6, {.backend = "cpu"});
  std::vector<float> frame(24, 0.5F);
  EXPECT_FALSE(model.step(frame));
  EXPECT_THAT([&] { model.read("mt"); }, ThrowsMessage<InputError>(HasSubstr("no result yet")));
  EXPECT_THAT([&] { model.step(std::vector<float>(23)); }, ThrowsMessage<InputError>(HasSubstr("6x4")));
  EXPECT_TRUE(model.step(frame));
  EXPECT_THAT([&] { model.read("v9"); }, ThrowsMessage<InputError>(HasSubstr("v1, mt")));
  frame[7] = NAN;
  EXPECT_THAT([&] { model.step(frame); }, ThrowsMessage<InputError>(HasSubstr("NaN at x = 1, y = 1")));
}

TEST(Model, ResetForgetsEverything) {
  for (const std::string& preset : preset_names("motion")) {
    Model model(Config("motion", preset), 40, 40, {.backend = "cpu"});
    const auto play = [&] {
      std::vector<float> frame(1600);
      for (int t = 0; t < 3; ++t) {
        for (int i = 0; i < 1600; ++i) frame[i] = static_cast<float>((i + t) * (i + t) % 17) / 17;
        model.step(frame);
      }
      return model.read("flow").values;
    };
    const std::vector<float> first = play();
    model.reset();
    EXPECT_EQ(play(), first) << preset;
  }
}

}  // namespace
}  // namespace bipole
