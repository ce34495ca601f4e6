#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <set>

#include "runtime/footprint.h"
#include "tests/ops/cases.h"
#include "tests/twins/twin.h"

namespace bipole::test {

void PrintTo(const Case& c, std::ostream* out) { *out << c.name; }  // NOLINT: the name is GoogleTest's

namespace {

using Contents = std::vector<std::vector<float>>;

Cases all_cases() {
  Cases cases;
  for (const auto add_cases : {add_basic_cases, add_equation_cases, add_pointwise_cases, add_motion_cases,
                               add_optical_flow_cases, add_form_cases, add_stimulus_cases, add_trial_cases})
    add_cases(cases);
  return cases;
}

Contents contents_of(Bench& bench) {
  Contents contents;
  for (const Field& field : bench.fields)
    bench.workspace.backend().download(field, contents.emplace_back(field.cells()).data());
  return contents;
}

Contents run_twin(const Case& c) {
  const auto host = make_cpu_backend(1);
  Bench bench(*host);
  const Program program = c.build(bench);
  const Contents before = contents_of(bench);
  for (const Operation& operation : program) std::visit([](const auto& op) { twin::run(op); }, operation);
  EXPECT_NE(contents_of(bench), before) << "the case changes nothing";
  return contents_of(bench);
}

Contents run_on(Backend& backend, const Case& c) {
  Bench bench(backend);
  const Routine step = bench.workspace.add(c.build(bench));
  bench.workspace.commit();
  bench.workspace.run(step);
  return contents_of(bench);
}

void expect_close(const Contents& found, const Contents& wanted, double tolerance) {
  for (std::size_t field = 0; field < wanted.size(); ++field) {
    double largest = 0;
    for (const double value : wanted[field]) largest = std::max(largest, std::abs(value));
    for (std::size_t i = 0; i < wanted[field].size(); ++i) {
      ASSERT_NEAR(found[field][i], wanted[field][i], tolerance * largest)
          << "field " << field << ", cell " << i;
    }
  }
}

class Operations : public testing::TestWithParam<Case> {
 protected:
  ~Operations() override {
    hwy::SetSupportedTargetsForTest(0);
    unsetenv("BIPOLE_EMULATOR_BACKWARDS");
  }
};

TEST_P(Operations, CpuMatchesTheTwinOnEveryInstructionSetAndThreadCount) {
  const Contents wanted = run_twin(GetParam());
  std::set<std::string> seen;
  const std::int64_t supported = hwy::SupportedTargets();
  for (std::int64_t rest = supported; rest != 0; rest &= rest - 1) {
    hwy::SetSupportedTargetsForTest(rest | HWY_SCALAR | HWY_EMU128);
    const auto one_thread = make_cpu_backend(1);
    if (!seen.insert(one_thread->device()).second) continue;
    SCOPED_TRACE(one_thread->device());
    const Contents found = run_on(*one_thread, GetParam());
    expect_close(found, wanted, GetParam().tolerance);
    for (const int threads : {2, 5})
      EXPECT_TRUE(run_on(*make_cpu_backend(threads), GetParam()) == found) << threads << " threads";
  }
  EXPECT_GE(seen.size(), (supported & HWY_AVX2) != 0 ? 3U : 1U);
}

TEST_P(Operations, CudaMatchesTheTwinInBothThreadOrders) {
  static bool had_gpu = false;
  std::unique_ptr<Backend> cuda;
  try {
    cuda = make_cuda_backend();
    had_gpu = true;
  } catch (const CudaUnavailable& error) {
    ASSERT_FALSE(had_gpu) << "an earlier fault has left the GPU unusable: " << error.what();
    GTEST_SKIP() << error.what();
  }
  const Contents found = run_on(*cuda, GetParam());
  expect_close(found, run_twin(GetParam()), GetParam().tolerance);
  // A real GPU ignores this and runs the case again, which must be bit-equal too.
  setenv("BIPOLE_EMULATOR_BACKWARDS", "1", 1);
  EXPECT_TRUE(run_on(*cuda, GetParam()) == found);
}

std::vector<float*> cells_outside(const std::vector<Field>& fields, const std::vector<Span>& spans) {
  std::vector<float*> cells;
  for (const Field& field : fields) {
    for (std::int64_t i = 0; i < field.cells(); ++i) {
      const auto row = static_cast<int>(i / field.width), plane = row / field.height;
      float* cell =
          field.row(plane / field.features, plane % field.features, row % field.height) + i % field.width;
      if (std::ranges::none_of(spans, [&](Span span) { return span.begin <= cell && cell < span.end; }))
        cells.push_back(cell);
    }
  }
  return cells;
}

std::vector<float> values_at(const std::vector<float*>& cells) {
  std::vector<float> values;
  for (const float* cell : cells) values.push_back(*cell);
  return values;
}

// On a GPU, memory that is missing from a footprint would be a race.
TEST_P(Operations, TouchesOnlyItsFootprint) {
  const auto host = make_cpu_backend(1);
  Bench bench(*host);
  for (const Operation& operation : GetParam().build(bench)) {
    SCOPED_TRACE(name_of(operation));
    Footprint own = footprint_of(operation);
    own.reads.insert(own.reads.end(), own.writes.begin(), own.writes.end());
    const std::vector<float*> unwritten = cells_outside(bench.fields, own.writes),
                              untouched = cells_outside(bench.fields, own.reads);
    const std::vector<float> before = values_at(unwritten), hidden = values_at(untouched);
    for (float* cell : untouched) *cell = 0.625F;
    std::visit([](const auto& op) { twin::run(op); }, operation);
    ASSERT_TRUE(values_at(untouched) == std::vector(untouched.size(), 0.625F));
    for (std::size_t i = 0; i < hidden.size(); ++i) *untouched[i] = hidden[i];
    ASSERT_TRUE(values_at(unwritten) == before);
  }
  EXPECT_TRUE(contents_of(bench) == run_twin(GetParam()));
}

INSTANTIATE_TEST_SUITE_P(All, Operations, testing::ValuesIn(all_cases()),
                         [](const auto& info) { return info.param.name; });

TEST(OperationTable, HasACaseForEveryOperation) {
  std::set<std::size_t> covered;
  const auto host = make_cpu_backend(1);
  for (const Case& c : all_cases()) {
    Bench bench(*host);
    for (const Operation& operation : c.build(bench)) covered.insert(operation.index());
  }
  EXPECT_EQ(covered.size(), std::variant_size_v<Operation>);
}

}  // namespace
}  // namespace bipole::test
