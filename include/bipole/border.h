#pragma once

namespace bipole {

/// What lies beyond the edge of a plane: the edge's value, the other side, or zero.
enum class Border { kRepeat, kWrap, kZero };

}  // namespace bipole
