// Tells growth that comes from too long a time step from growth that the equations mean.
#pragma once

#include "runtime/divergence.h"
#include "runtime/workspace.h"

namespace bipole {

/// It judges by the changes that the next three steps would make. Where they turn back and forth and do not
/// shrink, the step is unstable: true dynamics are smooth on the scale of a step that suits them.
class Stability {
 public:
  static constexpr int kSteps = 3;
  /// Each state has a peak, and then the mean product of each pair of changes, in units of that peak.
  static constexpr int kPeak = 0, kMoments = 1 + kSteps * (kSteps + 1) / 2;
  static constexpr double kLeastPeak = 1e-12;
  static constexpr int moment_of(int first, int second) { return 1 + second * (second + 1) / 2 + first; }

  struct Wiring {
    std::vector<std::string> states;
    Field moments;  ///< a feature for each moment of each state
    Program find_peaks, find_moments;
    double dt;
    bool is_midpoint;
  };

  /// It has nothing to watch.
  Stability() = default;
  Stability(Wiring wiring, Workspace& workspace);

  /// Queues a check of the peaks. The steps are tried only now and then, or if a peak has grown.
  Future<std::optional<Divergence>> check(Scrutiny scrutiny, std::int64_t steps_taken);
  void reset();

 private:
  bool is_due(Scrutiny scrutiny, const std::vector<float>& moments);
  std::optional<Divergence> judge(std::int64_t steps_taken);

  Workspace* workspace_ = nullptr;
  Wiring wiring_{};
  Routine find_peaks_, find_moments_;
  std::vector<float> judged_peaks_;
  std::int64_t results_ = 0;
  std::optional<Divergence> found_;
};

}  // namespace bipole
