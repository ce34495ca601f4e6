#pragma once

#include <cmath>

#include "bipole/array.h"
#include "io/files.h"

namespace bipole::io {

/// The Middlebury mark of a pixel without truth.
constexpr float kUnknownFlow = 1e10F;
inline bool known_flow(float u, float v) { return std::abs(u) <= 1e9F && std::abs(v) <= 1e9F; }

/// A Middlebury .flo file or a KITTI PNG, as height × width × (u, v).
Array read_flow(const Path& path);
void write_flow(const Path& path, const Array& flow);

}  // namespace bipole::io
