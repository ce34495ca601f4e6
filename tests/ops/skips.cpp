// With BIPOLE_FAIL_SKIPS=1 a skipped test fails the program, so a machine that lacks its GPU cannot pass.
#include <gtest/gtest.h>

#include <cstdlib>
#include <string_view>

namespace bipole::test {
namespace {

class FailSkips : public testing::Environment {
  void TearDown() override {
    const char* chosen = std::getenv("BIPOLE_FAIL_SKIPS");
    if (chosen == nullptr || std::string_view(chosen) != "1") return;
    EXPECT_EQ(testing::UnitTest::GetInstance()->skipped_test_count(), 0) << "BIPOLE_FAIL_SKIPS is set";
  }
};

[[maybe_unused]] const testing::Environment* const kRegistered =
    testing::AddGlobalTestEnvironment(new FailSkips);

}  // namespace
}  // namespace bipole::test
