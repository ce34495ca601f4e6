// What travels between the host and each back end.
#include <gmock/gmock.h>

#include <cmath>

#include "runtime/finite_check.h"
#include "tests/ops/cases.h"

namespace bipole::test {
namespace {

using testing::ElementsAre;

class Transfers : public testing::TestWithParam<const char*> {
 protected:
  void SetUp() override {
    try {
      backend_ = GetParam() == std::string("Cpu") ? make_cpu_backend(2) : make_cuda_backend();
    } catch (const CudaUnavailable& error) {
      GTEST_SKIP() << error.what();
    }
  }
  std::vector<float> contents(const Field& field) {
    std::vector<float> values(field.cells());
    backend_->download(field, values.data());
    return values;
  }
  template <class Code>
  void expect_codes_to_become_levels() {
    Workspace workspace(*backend_, Workspace::Mode::kAllocate);
    const Field field = workspace.input({37, 5, 3, 2});
    std::vector<float> levels(std::size_t{1} << 8 * sizeof(Code)), wanted;
    std::vector<Code> codes;
    for (std::size_t code = 0; code < levels.size(); ++code)
      levels[code] = std::sqrt(static_cast<float>(code));
    for (int i = 0; i < field.cells(); ++i)
      wanted.push_back(levels[codes.emplace_back(static_cast<Code>(i * 211))]);
    FrameView view;
    view.data = codes.data();
    view.value_bytes = sizeof(Code);
    view.levels = levels.data();
    backend_->upload(field, view);
    std::ranges::fill(codes, 0);
    EXPECT_EQ(contents(field), wanted);
  }

  std::unique_ptr<Backend> backend_;
};

TEST_P(Transfers, CodesBecomeTheirLevels) {
  expect_codes_to_become_levels<std::uint8_t>();
  expect_codes_to_become_levels<std::uint16_t>();
}

TEST_P(Transfers, EachFetchHoldsTheFieldAsItWas) {
  Workspace workspace(*backend_, Workspace::Mode::kAllocate);
  const Field field = workspace.input({1, 1});
  std::vector<float> found(4);
  std::vector<Future<>> futures;
  for (int i = 0; i < 4; ++i) {
    const auto value = static_cast<float>(i + 1);
    backend_->upload(field, &value);
    futures.push_back(backend_->fetch(field, &found[i]));
  }
  for (const Future<>& future : futures) future();
  EXPECT_THAT(found, ElementsAre(1, 2, 3, 4));
}

TEST_P(Transfers, ThinningKeepsTheMiddleOfEachBlock) {
  Workspace workspace(*backend_, Workspace::Mode::kAllocate);
  const Field pairs = workspace.constant(
      {8, 4}, [](int, std::span<float> values) { std::iota(values.begin(), values.end(), 0.0F); });
  for (const bool is_rough : {false, true}) {
    std::vector<float> found(8);
    backend_->fetch(pairs, found.data(), {.step = 3, .group = 2, .is_rough = is_rough})();
    EXPECT_THAT(found, ElementsAre(10, 11, 14, 15, 26, 27, 30, 31));
  }
}

TEST_P(Transfers, ASentryNamesTheFirstFieldOutOfBounds) {
  for (const Shape& shape : kShapes) {
    Bench bench(*backend_);
    const Field first = bench.field(shape), second = bench.field(shape.with_features(3), -1e38F, 1e38F);
    const FiniteCheck finite_check(
        {{.name = "first", .field = first, .limit = 1}, {.name = "second", .field = second}},
        bench.workspace);
    bench.workspace.commit();
    const auto spoil = [&](const Field& field, float value) {
      std::vector<float> values = contents(field);
      values.back() = value;
      backend_->upload(field, values.data());
      return finite_check.check()();
    };
    EXPECT_EQ(finite_check.check()(), std::nullopt);
    EXPECT_EQ(spoil(second, NAN), "second");
    EXPECT_EQ(spoil(second, 0), std::nullopt);
    EXPECT_EQ(spoil(second, -INFINITY), "second");
    EXPECT_EQ(spoil(first, 1.5F), "first");
  }
}

INSTANTIATE_TEST_SUITE_P(All, Transfers, testing::Values("Cpu", "Cuda"),
                         [](const auto& info) { return info.param; });

}  // namespace
}  // namespace bipole::test
