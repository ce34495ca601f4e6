#pragma once

#include <filesystem>

#include "bipole/array.h"

namespace bipole {

/// Means over the pixels that have truth.
struct FlowScore {
  double epe = 0;    ///< end-point error, px
  double aae = 0;    ///< angle between (u, v, 1) and its truth, degrees
  double known = 0;  ///< share of the pixels
};

FlowScore score_flow(const Array& flow, const Array& truth);
/// Two flow files, or two folders, of which the files with the same names are compared.
FlowScore score_files(const std::filesystem::path& flow, const std::filesystem::path& truth);

}  // namespace bipole
