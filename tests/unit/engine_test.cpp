#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <random>

#include "bipole/error.h"
#include "bipole/model.h"
#include "runtime/design.h"
#include "runtime/filter_bank.h"
#include "runtime/workspace.h"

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
  const design::CoarseGrid pair = design::split_gaussian(sigma, 4, size, border);
  RC_ASSERT(worst_error(design::product(pair.up, pair.down),
                        design::correlation(design::gaussian(sigma, 8), size, border)) < 5e-4);
}

RC_GTEST_PROP(SplitGaussian, MayStartFromANarrowerOnesGrid, ()) {
  const double narrow = *rc::gen::inRange(35, 150) / 10.0;
  const double sigma = narrow * *rc::gen::inRange(142, 500) / 100;
  const int size = *rc::gen::inRange(1, 120);
  const design::Matrix down = design::product(design::coarser_ring(narrow, sigma, 4, size),
                                              design::split_gaussian(narrow, 4, size, Border::kWrap).down);
  RC_ASSERT(worst_error(design::product(design::split_gaussian(sigma, 4, size, Border::kWrap).up, down),
                        design::correlation(design::gaussian(sigma, 8), size, Border::kWrap)) < 5e-4);
}

/// A centre less a flank, so that a mirrored kernel fails.
design::Kernel2d flanked(double sigma_x, double sigma_y, double cut) {
  const int reach = static_cast<int>((cut + 1) * std::max(sigma_x, sigma_y));
  const auto bell = [&](double u, double v) {
    const double squared = u * u + v * v;
    return squared <= cut * cut ? std::exp(-squared / 2) / (2 * std::numbers::pi * sigma_x * sigma_y) : 0;
  };
  design::Kernel2d kernel;
  for (int dy = -reach; dy <= reach; ++dy) {
    for (int dx = -reach; dx <= reach; ++dx)
      kernel.push_back(
          {dx, dy, bell(dx / sigma_x, dy / sigma_y) - bell(dx / sigma_x - 1, dy / sigma_y + 0.5) / 2});
  }
  return kernel;
}

TEST(FilterBank, TakesOnlySmoothKernelsToACoarseGrid) {
  const auto strides = [](const std::vector<design::Kernel2d>& kernels, const Shape& grid) {
    const design::Strides found = design::longest_strides(kernels, grid);
    return std::pair(found.x, found.y);
  };
  EXPECT_EQ(strides({flanked(9, 13, 6)}, {120, 120}), std::pair(4, 6));
  EXPECT_EQ(strides({flanked(9, 13, 6)}, {81, 125}), std::pair(3, 5));
  EXPECT_EQ(strides({flanked(9, 13, 6), flanked(13, 1, 6)}, {120, 120}), std::pair(4, 1));
  EXPECT_EQ(strides({flanked(9, 13, 3)}, {120, 120}), std::pair(1, 1));
}

TEST(FilterBank, KeepsItsErrorBoundOnACoarseGrid) {
  const Shape shape{60, 48};
  const design::Kernel2d kernel = flanked(9, 7, 6);
  std::mt19937 random(1);
  // The worst inputs are the waves whose aliases the kernel passes.
  for (const int periods : {0, 2, 3, 4, 5, 11, 12, 13}) {
    std::vector<float> input(shape.cells());
    for (int i = 0; i < std::ssize(input); ++i) {
      const int x = i % shape.width;
      const int y = i / shape.width;
      const double wave = std::cos(2 * std::numbers::pi * periods * x / shape.width) +
                          std::sin(2 * std::numbers::pi * periods * y / shape.height);
      input[i] =
          periods == 0 ? std::uniform_real_distribution<float>()(random) : static_cast<float>(wave / 2);
    }
    const auto backend = make_cpu_backend(2);
    Workspace workspace(*backend, Workspace::Mode::kAllocate);
    const Field in = workspace.field(shape);
    const Field out = workspace.field(shape);
    const Program program =
        FilterBank(FilterBank::Method::kFft, {kernel}, shape, 1, Border::kWrap, workspace).apply(in, out);
    ASSERT_LT(std::get<op::Transform>(program.at(1)).in.cells(), shape.cells());
    const Routine routine = workspace.add(program);
    workspace.commit();
    backend->upload(in, input.data());
    workspace.run(routine);
    std::vector<float> found(input.size());
    backend->download(out, found.data());
    constexpr int kCellsApart = 7;
    for (int i = 0; i < std::ssize(found); i += kCellsApart) {
      double exact = 0;
      for (const design::Tap& tap : kernel) {
        exact +=
            tap.weight * input[fold(i / shape.width + tap.dy, shape.height, Border::kWrap) * shape.width +
                               fold(i % shape.width + tap.dx, shape.width, Border::kWrap)];
      }
      ASSERT_NEAR(found[i], exact, 2e-6) << periods << " periods, cell " << i;
    }
  }
}

RC_GTEST_PROP(SplineGaussian, StaysWithinItsErrorBound, ()) {
  const double sigma = *rc::gen::inRange(60, 400) / 10.0;
  const int size = *rc::gen::inRange(1, 200);
  const design::CoarseGrid pair = design::spline_gaussian(sigma, 3, size);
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
