#pragma once

#include <array>

#include "io/media/frames.h"

namespace bipole::io {

/// What shows through transparent pixels.
class Ground {
 public:
  /// Throws InputError for a wrong `options.ground`.
  explicit Ground(const ReadOptions& options);

  bool heeds_alpha() const { return heeds_alpha_; }

  struct Alpha {
    std::vector<float> values;  ///< for each pixel, as a share of the source's `white`
    double white;
    bool is_premultiplied;
  };
  /// Returns whether it shows anywhere. `source` names the frames in errors.
  bool lay_under(Image& frame, const Alpha& alpha, const std::string& source);

 private:
  std::array<float, kColours> colour_{0.5F, 0.5F, 0.5F};
  std::optional<int> bits_;
  bool heeds_alpha_;
  bool doubts_alpha_;  // in the first frame, since screen recorders leave it at 0
};

}  // namespace bipole::io
