// Two ways down a loss. Both are deterministic, so a run is resumed by replaying what it evaluated.
#pragma once

#include <functional>
#include <optional>
#include <vector>

namespace bipole::training {

using Point = std::vector<double>;

struct Descent {
  struct Slope {
    double loss;
    Point gradient;
  };
  Point start, low, high;
  /// The mean over some training rows; nothing if the model diverges there.
  std::function<std::optional<Slope>(const Point&, const std::vector<int>& rows, int epoch)> slope;
  /// Ends an epoch at this point, and gives the epochs since the best one; nothing ends the descent.
  std::function<std::optional<int>(const Point&)> end_epoch;
  std::function<void()> on_step_taken_back;
};

/// Kingma & Ba (2015). `batches` gives an epoch's rows. An epoch ends at the mean of the recent steps, which
/// is far less noisy than the last one. The rate is halved whenever that mean stops gaining.
void adam(const Descent& descent, double rate,
          const std::function<std::vector<std::vector<int>>(int epoch)>& batches);
/// Each evaluation that lowers the loss is an epoch.
void lbfgs(const Descent& descent, const std::vector<int>& rows);

}  // namespace bipole::training
