#include "kernels/cuda/branches.h"

#include <gmock/gmock.h>

#include <bitset>
#include <random>

namespace bipole::cuda {
namespace {

constexpr int kOperations = 60;
constexpr float kMemory[64] = {};

Span cells(int begin, int end) { return {kMemory + begin, kMemory + end}; }

bool overlap(const std::vector<Span>& first, const std::vector<Span>& second) {
  return std::ranges::any_of(first, [&](Span a) {
    return std::ranges::any_of(second, [&](Span b) { return a.begin < b.end && b.begin < a.end; });
  });
}

/// For each operation, those that have ended before it starts.
std::vector<std::bitset<kOperations>> ended_before(const std::vector<Placement>& placements) {
  std::vector<std::bitset<kOperations>> ended;
  std::map<int, int> last_on;
  for (auto [branch, waits] : placements) {
    if (last_on.contains(branch)) waits.push_back(last_on[branch]);
    std::bitset<kOperations> own;
    for (const int other : waits) own |= std::bitset(ended.at(other)).set(other);
    last_on[branch] = static_cast<int>(ended.size());
    ended.push_back(own);
  }
  return ended;
}

TEST(Branches, KeepTheOrderOfOperationsThatShareMemoryAndWithEnoughOfThemNoOther) {
  std::mt19937 random(1);
  const auto span = [&] {
    const auto begin = static_cast<int>(random() % 56);
    return cells(begin, begin + 1 + static_cast<int>(random() % 8));
  };
  for (int round = 0; round < 200; ++round) {
    std::vector<Footprint> all(kOperations);
    for (Footprint& each : all) each = {.reads = {span(), span()}, .writes = {span()}};
    std::vector<std::bitset<kOperations>> needed(kOperations);
    for (int i = 0; i < kOperations; ++i) {
      for (int j = 0; j < i; ++j) {
        if (overlap(all[i].writes, all[j].writes) || overlap(all[i].reads, all[j].writes) ||
            overlap(all[i].writes, all[j].reads))
          needed[i] |= std::bitset(needed[j]).set(j);
      }
    }
    ASSERT_EQ(ended_before(place_on_branches(all, kOperations)), needed);
    const std::vector<std::bitset<kOperations>> on_few = ended_before(place_on_branches(all, 1 + round % 4));
    for (int i = 0; i < kOperations; ++i) ASSERT_EQ(on_few[i] & needed[i], needed[i]);
  }
}

}  // namespace
}  // namespace bipole::cuda
