#pragma once

#include <vector>

#include "runtime/cost.h"
#include "runtime/workspace.h"

namespace bipole::bench {

/// The seconds of several calls.
class Timing {
 public:
  explicit Timing(std::vector<double> seconds);
  /// At least five calls, and as many as fit in about `patience` seconds.
  static Timing of(Backend& backend, const std::function<void()>& work, double patience);

  double best() const { return sorted_.front(); }
  double median() const { return quantile(0.5); }
  /// The distance between the quartiles, as a share of the median.
  double spread() const { return (quantile(0.75) - quantile(0.25)) / median(); }

 private:
  double quantile(double share) const;
  std::vector<double> sorted_;
};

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
