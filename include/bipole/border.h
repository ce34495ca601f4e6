#pragma once

namespace bipole {

/// What lies beyond the edge of a plane: the edge's value, the other side, zero, or the mirror image.
enum class Border { kRepeat, kWrap, kZero, kMirror };

}  // namespace bipole
