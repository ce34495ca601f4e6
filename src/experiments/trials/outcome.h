#pragma once

#include <cmath>
#include <stdexcept>
#include <vector>

namespace bipole::trials {

struct Outcome {
  static constexpr int kNone = 0, kTarget = 1, kOther = 2;
  int choice = kNone;             ///< among the answers, from 1
  double reaction_time = NAN;     ///< ms, where the model or the observer has time
  bool is_forced = false;         ///< the stimulus ended before a sum reached the bound
  std::vector<float> evidence{};  ///< for each answer, as the observer compared it
  std::vector<float> trace{};  ///< step × answer, without the observer's noise; NaN after an interval's end
};

/// The model, or the evidence, has left the finite numbers.
class Diverged : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace bipole::trials
