#pragma once

#include "runtime/program.h"

namespace bipole {

/// What the equations ask for, whatever a kernel spends beyond it on margins, padding, zero weights and
/// addresses. Every input is read once and every output written once. A multiply-add is two flops, any other
/// operation on floats one, and a real FFT of n points 2.5 n log2 n.
struct Cost {
  double flops = 0;
  double bytes = 0;

  void add(const Cost& more, double times = 1) {
    flops += times * more.flops;
    bytes += times * more.bytes;
  }
};

Cost cost_of(const Operation& operation);

}  // namespace bipole
