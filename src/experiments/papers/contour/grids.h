#pragma once

#include "experiments/bar_grid.h"
#include "experiments/papers/paper.h"
#include "experiments/stimuli/contours.h"

namespace bipole::papers::contour {

enum Wiring { kFeedforward, kRecurrent, kPanAdd, kPanMultiply, kSpecificAdd, kSpecificMultiply, kWirings };
inline const std::vector<std::string> kWiringNames{"feedforward", "recurrent",    "pan add",
                                                   "pan gain",    "specific add", "specific gain"};
inline const std::vector<std::string> kShortNames{"forward", "recur.",  "pan +",
                                                  "pan ×",   "spec. +", "spec. ×"};

Changes wired_as(int wiring, double strength = 0);

constexpr int kSide = stimuli::LineInNoise::kSide, kCells = kSide * kSide, kChannels = bar_grid::kChannels;

/// Grids of bars as currents, each with a direction-specific motion signal.
struct Grids {
  /// `table` is from `bar_grid::bar_currents`.
  void add(const std::vector<double>& bars, const std::vector<float>& table,
           const std::vector<float>& signal);
  int count() const { return static_cast<int>(degrees.size()) / kCells; }
  std::vector<float> pandirectional() const;

  std::vector<float> degrees{}, currents{}, motion{};
};

struct Response {
  std::vector<float> rates, orientation, confidence;
};

Response respond(const Lab& lab, const Grids& grids, int wiring, double strength = 0,
                 const Changes& more = {});

constexpr const char* kOperatingPoint =
    "The operating point. Our weights are not balanced, and their strength is fitted; the equations were "
    "illegible.";

/// The studies on such grids, in lines.cpp. The last is in classification.cpp.
std::vector<Study> line_studies();
Study classification_study();

}  // namespace bipole::papers::contour
