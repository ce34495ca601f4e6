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

/// What is both read and written is only among the `writes`. Those of a Pointwise are its sources' inputs.
struct Operands {
  std::vector<Field> writes, reads{};
};

Operands operands_of(const Operation& operation);
Footprint footprint_of(const Operation& operation);

}  // namespace bipole
