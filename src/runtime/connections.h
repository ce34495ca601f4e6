// From kernels to the operations of ops/connections.h.
#pragma once

#include "runtime/filter_bank.h"

namespace bipole {

/// A bank of kernels on whole tiles. Planes are paired as in FilterBank, and a tap's offset is from the
/// tile's middle pixel, rounded up and left.
Program filter_tiles(const std::vector<design::Kernel2d>& kernels, int side, const Field& in,
                     const Field& out, Workspace& workspace);

/// Whether `connect` takes these kernels.
bool can_connect(const std::vector<design::Kernel2d>& kernels, Border border);
/// Each plane of `out` sums all planes of `in`. The kernels are source × target.
Program connect(const std::vector<design::Kernel2d>& kernels, const Field& in, const Field& out,
                Border border, Workspace& workspace);

}  // namespace bipole
