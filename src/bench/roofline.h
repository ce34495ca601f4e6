#pragma once

#include <vector>

#include "engine/cost.h"
#include "engine/workspace.h"

namespace bipole::bench {

/// The shortest time of one call, over at least three and as many as fit in about `patience` seconds.
double best_time(Backend& backend, const std::function<void()>& work, double patience = 0.25);

/// The limits of a device, as measured by two of its kernels. Other work on the machine can only lower a
/// measurement, so the best of several stands.
struct Roofline {
  void measure_copies(Backend& backend);
  void measure_arithmetic(Backend& backend);

  struct Copy {
    double footprint;  ///< bytes read and written
    double bytes_per_second;
  };
  /// From a size that fits a cache to one that does not.
  std::vector<Copy> copies;
  double flops_per_second = 0;

  /// For work that cycles through this many bytes.
  double bandwidth(double footprint) const;
};

}  // namespace bipole::bench
