// The measures of Perazzi et al. 2016 (DAVIS), for one frame.
#pragma once

#include "bipole/array.h"

namespace bipole::scores {

struct MaskScore {
  double j = 0;  ///< intersection over union
  double f = 0;  ///< F-measure of the outlines
};

/// Both have one shape, and are not 0 on the object.
MaskScore score_mask(const Array& mask, const Array& truth);

}  // namespace bipole::scores
