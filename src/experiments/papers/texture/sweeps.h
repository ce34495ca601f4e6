#pragma once

#include <array>

#include "experiments/papers/paper.h"

namespace bipole::papers::texture {

enum Form { kFeedforward, kRecurrent };
inline const std::vector<std::string> kForms{"feedforward", "recurrent"}, kAreas{"V1", "V2", "V4"};

/// What the claims need of one sweep. `inner` and `outer` are V4's means over the display's two regions.
struct Sweep {
  Values maxima, means;  ///< of V1, V2 and V4
  double inner = 0, outer = 0;
};
using Both = std::array<Sweep, 2>;

/// The texture model, on one display after another.
class Sweeps {
 public:
  /// Unless the lab spares no cost and `is_exact`, V4 runs on the grid of the preset `fast`.
  explicit Sweeps(Lab& lab, bool is_exact = true, const Changes& changes = {});

  Simulation& first(const stimuli::Stimulus& display);
  /// The first sweep and the last. With a `row`, they are drawn there.
  Both operator()(const stimuli::Stimulus& display, const std::string& row = "");

 private:
  Lab& lab_;
  Changes changes_;
  std::unique_ptr<Simulation> model_;
};

/// Over all channels, where `regions` has this value.
double mean_in(const Array& area, const Array& regions, float region);

/// Figs. 5 to 7, in popout.cpp.
std::vector<Study> popout_studies();

}  // namespace bipole::papers::texture
