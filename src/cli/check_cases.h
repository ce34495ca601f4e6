// What `bipole check` runs on each back end.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "bipole/resources.h"

namespace bipole::cli {

struct CheckCase {
  struct Result {
    std::vector<float> values;
    double seconds = 0;
  };

  std::string model, preset, input;
  std::function<Result(const Resources&)> run;
  /// The output is the winner among hypotheses, so a near tie can move a few cells far.
  bool has_ties = false;
};

/// Large frames and batches take other ways through the kernels, so there are also some of those.
std::vector<CheckCase> check_cases(int side);

}  // namespace bipole::cli
