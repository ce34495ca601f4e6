// Curves for several subjects or conditions, side by side.
#pragma once

#include "experiments/fits/output.h"

namespace bipole::fits {

/// The columns or keys that a group is told apart by, each with its value.
using Group = std::vector<std::pair<std::string, std::string>>;

/// As in "monkey=1, cue=left".
std::string label_of(const Group& group);
/// Numbers go by their size, and before text.
struct GroupOrder {
  bool operator()(const Group& first, const Group& second) const;
};

/// The usual fit for the share of one of two answers. A lapse can go either way, so the floor is fitted too:
/// by itself if there are blanks, at level 0, whose false alarms fix it.
inline FitOptions for_one_answer(double lowest_level) {
  using Guess = FitOptions::Guess;
  return {.function = "gauss", .guess = 0, .guess_rule = lowest_level == 0 ? Guess::kFree : Guess::kTied};
}

struct GroupCurve {
  Group group;
  std::vector<Tally> tallies;
  Fit fit;
};

io::Json to_json(const Group& group);
/// `curves`, each with its `group`, and `differences` between those that differ in one column.
io::Json to_json(const std::vector<GroupCurve>& curves);
std::string describe(const std::vector<GroupCurve>& curves);
/// A few curves share `axes`; more get a small panel each.
std::string to_svg(const std::vector<GroupCurve>& curves, const io::Plot& axes);

}  // namespace bipole::fits
