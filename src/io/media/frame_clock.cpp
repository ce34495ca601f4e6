#include "io/media/frame_clock.h"

#include <fmt/core.h>

namespace bipole::io {
namespace {

/// Wide enough for a phone's jitter.
bool alike(double first, double second) {
  constexpr double kLargestRatio = 1.4;
  return std::max(first, second) <= kLargestRatio * std::min(first, second);
}

}  // namespace

void FrameClock::report(const std::string& event) {
  constexpr int kMostReports = 3;
  ++reports_;
  if (reports_ <= kMostReports) warn_(fmt::format("{}: {}", name_, event));
  if (reports_ == kMostReports + 1) warn_(name_ + ": the timing is uneven at further frames too");
}

double FrameClock::unrounded(double seconds, double exact) const {
  // A coarser clock, as AVI's, counts frames.
  constexpr double kCoarsest = 0.002;
  return resolution_ < kCoarsest && std::abs(seconds - exact) < 0.99 * resolution_ ? exact : seconds;
}

void FrameClock::tick(double stamp, bool used) {
  const double step = stamp - stamp_, interval = unrounded(step, 1 / rate_);
  stamp_ = stamp;
  if (++frame_ == 0) return;
  if (!(interval > 0)) {
    if (interval < 0 && used) {
      report(
          fmt::format("the clock starts again at frame {}, where two streams seem to be joined; "
                      "`frames` takes one of them",
                      frame_));
    }
    time_ += std::isnan(usual_interval_) ? 1 / rate_ : usual_interval_;
    return;
  }
  time_ += step;
  if (std::isnan(usual_interval_) || (!std::isnan(last_interval_) && alike(interval, last_interval_))) {
    usual_interval_ = interval;
  } else if (!alike(interval, usual_interval_) && used) {
    report(
        fmt::format("the timing is uneven: frame {} comes after a gap of {:.3g} s, where {:.3g} s was usual, "
                    "and flow is per frame, not per second; `frames` takes an even stretch",
                    frame_, interval, usual_interval_));
  }
  last_interval_ = interval;
}

}  // namespace bipole::io
