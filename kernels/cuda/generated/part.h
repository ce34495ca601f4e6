#pragma once

#include "kernels/cuda/generated/listing.h"
#include "runtime/ops/pointwise.h"

namespace bipole::cuda {

/// For `width` neighbouring cells. It reads the registers %trial, and %offset, which is theirs in a plane.
Listing listing_of(const op::Pointwise& op, const Field& sources, int part, int width);

/// A quotient by an argument, for any number from 0 up. See Divisor.
std::string quotient(Listing& listing, const std::string& number, int divisor);

}  // namespace bipole::cuda
