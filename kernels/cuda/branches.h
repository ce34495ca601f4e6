// Operations that do not need each other's results lie on different branches of a graph, and run side by
// side. Small kernels leave most of a GPU idle.
#pragma once

#include <algorithm>
#include <map>
#include <set>

#include "kernels/cuda/queue.h"
#include "runtime/footprint.h"

namespace bipole::cuda {

/// For each operation, the last ones before it that write what it touches, or read what it writes.
inline std::vector<std::set<int>> dependencies_of(const std::vector<Footprint>& operations) {
  struct Users {
    int writer = -1;
    std::set<int> readers{};
  };
  std::map<const float*, Users> from{{nullptr, {}}};  // each address on, up to the next
  const auto split = [&](const float* at) {
    return from.try_emplace(at, std::prev(from.upper_bound(at))->second).first;
  };
  std::vector<std::set<int>> all;
  for (int own = 0; const Footprint& operation : operations) {
    std::set<int>& earlier = all.emplace_back();
    for (const Span& span : operation.reads) {
      for (auto part = split(span.begin), end = split(span.end); part != end; ++part) {
        earlier.insert(part->second.writer);
        part->second.readers.insert(own);
      }
    }
    for (const Span& span : operation.writes) {
      const auto first = split(span.begin), end = split(span.end);
      for (auto part = first; part != end; ++part) {
        earlier.insert(part->second.writer);
        earlier.merge(part->second.readers);
      }
      from.erase(std::next(first), end);
      first->second = {.writer = own};
    }
    earlier.erase(-1);
    earlier.erase(own++);
  }
  return all;
}

/// An operation follows the last on its branch, and those that it `waits` for on others.
struct Placement {
  int branch = 0;
  std::vector<int> waits{};
};

/// An operation takes a branch whose work it needs anyway. If there is none, it takes a new one, or at last
/// the one that has waited longest.
inline std::vector<Placement> place_on_branches(const std::vector<Footprint>& operations, int most_branches) {
  using Latest = std::vector<int>;  // an operation's number for each branch
  Latest tips(most_branches, -1);
  std::vector<Latest> done_by;  // the end of each operation
  std::vector<Placement> placed;
  for (const std::set<int>& earlier : dependencies_of(operations)) {
    Latest done(most_branches, -1);
    std::vector<int> needed;
    const auto follow = [&](int other) {
      if (other < 0 || other <= done[placed[other].branch]) return;
      needed.push_back(other);
      std::ranges::transform(done, done_by[other], done.begin(), std::ranges::max);
    };
    std::for_each(earlier.rbegin(), earlier.rend(), follow);
    const auto fit = [&](int branch) {
      const bool is_free = tips[branch] == done[branch];
      return std::pair(is_free, is_free ? tips[branch] : -tips[branch]);
    };
    int branch = 0;
    for (int other = 1; other < most_branches; ++other) branch = fit(other) > fit(branch) ? other : branch;
    follow(tips[branch]);
    std::erase_if(needed, [&](int other) { return placed[other].branch == branch; });
    tips[branch] = done[branch] = static_cast<int>(placed.size());
    done_by.push_back(done);
    placed.push_back({.branch = branch, .waits = needed});
  }
  return placed;
}

}  // namespace bipole::cuda
