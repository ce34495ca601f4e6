#pragma once

#include <vector>

namespace bipole::scores {

struct Offer {
  int column;
  int cost;
};

/// Gives each row one of the columns that it is offered, or -1, and no column twice. The sum of the costs is
/// the least, where a row without a column costs `cost_of_none`.
std::vector<int> cheapest_matching(const std::vector<std::vector<Offer>>& rows, int columns,
                                   int cost_of_none);

}  // namespace bipole::scores
