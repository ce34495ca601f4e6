// The memory that an operation touches, which tells which operations may run side by side.
#pragma once

#include <vector>

#include "runtime/program.h"

namespace bipole {

/// The floats from `begin` up to `end`.
struct Span {
  const float* begin;
  const float* end;
};

/// Tables are left out, since no operation writes them.
struct Footprint {
  std::vector<Span> reads, writes;
};

/// From its first cell to its last, with all that lies between them.
Span span_of(const Field& field);

Footprint footprint_of(const Operation& operation);

}  // namespace bipole
