#pragma once

#include <filesystem>
#include <optional>

#include "bipole/array.h"
#include "runtime/listener.h"

namespace bipole {

/// Means over the pixels that have truth.
struct FlowScore {
  double epe = 0;    ///< end-point error, px
  double aae = 0;    ///< angle between (u, v, 1) and its truth, degrees
  double known = 0;  ///< share of the pixels
};

FlowScore score_flow(const Array& flow, const Array& truth);
/// Two flow files, or two folders. Their files are paired by their stems, or by their numbers if the results
/// are named as a run's are. `offset` is that of `pairs_by_number`.
FlowScore score_files(const std::filesystem::path& flow, const std::filesystem::path& truth,
                      std::optional<int> offset, const Listener& listener);

}  // namespace bipole
