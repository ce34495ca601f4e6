#pragma once

#include <functional>
#include <span>
#include <vector>

namespace bipole::fits {

/// Nelder and Mead's search, which needs no gradient. The same objective always gets the same points.
struct Simplex {
  struct Dimension {
    double start, step, low, high;
  };
  std::vector<Dimension> dimensions;
  double tolerance = 1e-6;  ///< on each coordinate
  int most_evaluations = 1000;

  /// What `objective` throws is passed on.
  std::vector<double> maximise(const std::function<double(std::span<const double>)>& objective) const;
};

}  // namespace bipole::fits
