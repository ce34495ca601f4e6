#include "experiments/papers/sample.h"

#include <gmock/gmock.h>

namespace bipole::papers {
namespace {

TEST(Sample, OnlyTheIntervalOfAShareEndsAtOne) {
  const Measures first{.values = {{"correct", {0.9}}}};
  const Measures second{.values = {{"correct", {1.0}}}};
  const Sample sample({&first, &second});
  const double margin = 12.706 * 0.05;  // Student's t at one degree of freedom, times the standard error
  EXPECT_NEAR(sample.series("", "correct", {0}).high[0], 0.95 + margin, 1e-9);
  const io::Series shares = sample.shares("", "correct", {0});
  EXPECT_NEAR(shares.low[0], 0.95 - margin, 1e-9);
  EXPECT_EQ(shares.high[0], 1);
}

}  // namespace
}  // namespace bipole::papers
