// Variables of the environment that change how kernels are launched, so that the ways can be timed against
// each other. Results stay the same, but for rounding.
#pragma once

#include <cstdlib>
#include <string>
#include <string_view>

#include "bipole/error.h"

namespace bipole::cuda {

inline bool is_switched_on(const char* variable) {
  const char* found = std::getenv(variable);
  const std::string_view text = found == nullptr ? "" : found;
  if (!text.empty() && text != "0" && text != "1")
    throw InputError(std::string(variable) + " must be 0 or 1");
  return text != "0";
}

struct Switches {
  bool has_graphs = is_switched_on("BIPOLE_CUDA_GRAPHS");
  bool generates = is_switched_on("BIPOLE_CUDA_GENERATE");
};

}  // namespace bipole::cuda
