#pragma once

#include <vector>

#include "bipole/array.h"
#include "io/files.h"

namespace bipole::io {

/// Each person's boundaries, as 0 and 1, from a MATLAB file that holds `groundTruth{k}.Boundaries`, as
/// BSDS500's do.
std::vector<Array> read_drawings(const Path& path);

}  // namespace bipole::io
