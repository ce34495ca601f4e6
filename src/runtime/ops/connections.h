// Weighted sums that a bank of kernels would compute slowly.
#pragma once

#include "runtime/field.h"

namespace bipole::op {

/// Up to `kFilters` filters, one for each plane of `out`, on each whole `side` × `side` tile of one plane.
struct TileFilter {
  static constexpr int kFilters = 8;
  static constexpr int kCellsPerTask = 256;
  Field image, out;
  const float* kernels = nullptr;  ///< y × kFilters × x, padded with zeros
  int side = 0;
  BIPOLE_ANYWHERE int kernel_stride() const { return round_up(side, kRowAlignment); }
  Shape extent() const { return out.with_features(1); }
};

/// Each of up to `kTargets` planes of `out` sums all planes of `in`, under weights that are the same for
/// opposite offsets.
struct Connect {
  static constexpr int kTargets = 4;
  /// Beyond it the FFT is faster.
  static constexpr int kLongestReach = 8;
  Field in, out;
  const int* offsets = nullptr;    ///< one (dx, dy) of each pair, no longer than `reach`
  const float* weights = nullptr;  ///< source × offset × kTargets
  int offset_count = 0;
  int reach = 0;
  Border border = Border::kWrap;  ///< not kMirror
  Shape extent() const { return out.with_features(1); }
};

}  // namespace bipole::op
