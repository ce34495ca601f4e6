#pragma once

#include <string>
#include <vector>

namespace bipole {

/// An axis of channels.
struct Axis {
  std::string name;
  std::vector<double> values;
  double period = 0;  ///< of a ring
};

}  // namespace bipole
