#include "runtime/threads.h"

#include <gtest/gtest.h>

#include <atomic>
#include <fstream>
#include <thread>

namespace bipole {
namespace {

TEST(Threads, EveryTaskRunsOnceThoughCallersAndLoopsAreNested) {
  const auto call = [] {
    for (int round = 0; round < 300; ++round) {
      std::vector<std::atomic<int>> calls(60);
      const auto row = [&](int y) {
        in_parallel(
            0, 6, [&](int x) { ++calls[6 * y + x]; }, 3);
      };
      in_parallel(0, 10, row, 1 + round % 7);
      for (const std::atomic<int>& count : calls) ASSERT_EQ(count, 1);
    }
  };
  std::thread other(call);
  call();
  other.join();
}

TEST(Threads, BandsHoldEveryRowOnce) {
  for (const int rows : {1, 7, 1081}) {
    for (const std::int64_t cells_per_row : {1, 4000, 1 << 24}) {
      std::vector<std::atomic<int>> calls(rows);
      in_bands(rows, cells_per_row, [&](int first, int end) {
        for (int row = first; row < end; ++row) ++calls.at(row);
      });
      for (const std::atomic<int>& count : calls) ASSERT_EQ(count, 1);
    }
  }
}

TEST(Threads, TheLowestFailureIsPassedOn) {
  const auto fail_from_40 = [](int i) {
    if (i >= 40) throw std::runtime_error(std::to_string(i));
  };
  try {
    in_parallel(0, 100, fail_from_40, 4);
    FAIL();
  } catch (const std::runtime_error& error) {
    EXPECT_STREQ(error.what(), "40");
  }
}

TEST(Threads, AnIdleHelperSleepsAndWakesForTheNextJob) {
  std::atomic<int> helper = 0;
  const auto meet = [&](int thread) {
    if (thread == 1) helper = gettid();
    while (helper == 0) std::this_thread::yield();
  };
  for (int job = 0; job < 2; ++job) {
    helper = 0;
    run_together(2, meet);
    std::string number, name, state;
    for (int look = 0; look < 5000 && state != "S"; ++look) {
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
      std::ifstream("/proc/self/task/" + std::to_string(helper) + "/stat") >> number >> name >> state;
    }
    EXPECT_EQ(state, "S");
  }
}

}  // namespace
}  // namespace bipole
