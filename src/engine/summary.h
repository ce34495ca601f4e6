#pragma once

namespace bipole {

/// A reduction over a whole field. A NaN or an infinity anywhere makes `sum` non-finite.
struct Summary {
  double sum = 0;
  float largest = 0;  ///< in magnitude
};

}  // namespace bipole
