// Pairs results with their truth, in files or folders, and scores them.
#pragma once

#include <optional>

#include "experiments/scores/boundaries.h"
#include "experiments/scores/masks.h"
#include "io/files.h"
#include "runtime/listener.h"

namespace bipole::scores {

struct SequenceScore : MaskScore {
  std::string name;
  int frames = 0;  ///< that were scored
};

/// Two images, two folders of numbered ones, or two folders of such folders. A run's folder stands for its
/// masks. `offset` is that of `pairs_by_number`.
std::vector<SequenceScore> score_mask_files(const io::Path& result, const io::Path& truth,
                                            std::optional<int> offset, const Listener& listener);

/// Two files, or two folders whose files have the same stems. A run's folder stands for its first boundaries.
/// Returns the tallies of each image.
std::vector<std::vector<Tally>> tally_boundary_files(const io::Path& result, const io::Path& truth,
                                                     int thresholds, const Listener& listener);

}  // namespace bipole::scores
