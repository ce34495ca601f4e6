// Which result belongs to which truth.
#pragma once

#include <optional>
#include <vector>

#include "io/files.h"
#include "runtime/listener.h"

namespace bipole::scores {

struct Pair {
  io::Path result;  ///< empty if the truth has none
  io::Path truth;
};

/// By their names, without hidden ones.
std::vector<io::Path> entries_of(const io::Path& folder);
/// A run's folder stands for that of its output.
io::Path output_folder(const io::Path& folder, const char* output);

/// Every truth with the result of its stem.
std::vector<Pair> pairs_by_name(const std::vector<io::Path>& results, const std::vector<io::Path>& truths);
/// Every truth of a series with the result of its frame, in their order. `offset` is a truth's number minus
/// its result's; InputError asks for it where the numbers leave it open.
std::vector<Pair> pairs_by_number(const std::vector<io::Path>& results, const std::vector<io::Path>& truths,
                                  std::optional<int> offset);
/// Those with a result. The others are counted in a warning, and InputError is thrown if none is left.
std::vector<Pair> whole_pairs(std::vector<Pair> pairs, const io::Path& result, const Listener& listener);

}  // namespace bipole::scores
