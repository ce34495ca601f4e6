// Masks and boundary maps, in the forms in which people store them.
#pragma once

#include "bipole/array.h"
#include "io/files.h"

namespace bipole::io {

/// The label of pixels that belong to neither object nor ground.
inline constexpr float kVoid = -1;

/// 1 on any object, 0 on the ground, or kVoid.
Array read_mask(const Path& path);
/// From 0 to 1. Whole numbers that are all 0 or 1 mean just that.
Array read_strengths(const Path& path);

}  // namespace bipole::io
