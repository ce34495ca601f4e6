// The subject and the model, side by side.
#pragma once

#include "experiments/match/report.h"

namespace bipole::match {

/// The points of one group.
struct Comparison {
  fits::Group group;
  std::size_t first, end;
  std::vector<Tally> subject{}, model{};
  std::optional<Fit> subjects_fit{},
      models_fit{};  ///< if one of two answers is counted, or the levels are pooled
  bool is_pooled = false;
};

std::vector<Comparison> comparisons_of(const Found& found);

/// Whether the curves have a point of subjective equality: the level at which both answers are equally
/// likely.
bool has_pse(const Found& found);
inline const Estimate& pse_of(const Fit& fit) { return fit["threshold_at"]; }

std::string curves_as_svg(const Found& found, const std::vector<Comparison>& comparisons, bool holds_out,
                          const std::string& share_name);
/// Against the column of the groups that has the most values.
std::string pse_as_svg(const Found& found, const std::vector<Comparison>& comparisons);

}  // namespace bipole::match
