#pragma once

#include "io/media/frames.h"

namespace bipole::io {

/// Turns a video's time stamps into the times at which a player shows its frames, and warns where they are
/// uneven: the models take every frame to last equally long.
class FrameClock {
 public:
  /// Stamps are whole multiples of `resolution` seconds.
  FrameClock(std::string name, double rate, double resolution, Warn warn)
      : name_(std::move(name)), rate_(rate), resolution_(resolution), warn_(std::move(warn)) {}

  /// `stamp` is in seconds, or NaN if the frame has none. A frame that is not `used` gets no warning.
  void tick(double stamp, bool used);
  double time() const { return unrounded(time_, static_cast<double>(frame_) / rate_); }

 private:
  void report(const std::string& event);
  /// `exact`, if the stamps' rounding explains the difference.
  double unrounded(double seconds, double exact) const;

  std::string name_;
  double rate_, resolution_;
  Warn warn_;
  std::int64_t frame_ = -1;
  double time_ = 0, stamp_ = NAN;
  double usual_interval_ = NAN, last_interval_ = NAN;
  int reports_ = 0;
};

}  // namespace bipole::io
