// Variables of the environment that change how kernels are launched, so that the ways can be timed against
// each other. Results stay the same, but for rounding.
#pragma once

#include <charconv>
#include <cstdlib>
#include <string>
#include <string_view>

#include "bipole/error.h"

namespace bipole::cuda {

inline int number_from_environment(const char* variable, int usual, int most) {
  const char* found = std::getenv(variable);
  const std::string_view text = found == nullptr ? "" : found;
  if (text.empty()) return usual;
  int number = -1;
  if (std::from_chars(text.begin(), text.end(), number).ptr != text.end() || number < 0 || number > most)
    throw InputError(variable + (" must be a whole number from 0 to " + std::to_string(most)));
  return number;
}

struct Switches {
  /// A step with at most so many tiles for each multiprocessor may join a chain.
  int chain_tiles = number_from_environment("BIPOLE_CUDA_CHAINS", 8, 1024);
  bool has_graphs = number_from_environment("BIPOLE_CUDA_GRAPHS", 1, 1) != 0;
  bool generates = number_from_environment("BIPOLE_CUDA_GENERATE", 1, 1) != 0;
};

}  // namespace bipole::cuda
