#include "io/media/exposure.h"

#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"
#include "runtime/grey_range.h"

namespace bipole::io {
namespace {

/// The 99.9th percentile of the values above 0. Hot pixels do not count, and nor does the ground of sparse
/// dots.
float bright_value(const Image& frame) {
  std::vector<float> lit;
  for (std::size_t i = 0; i < frame.size(); ++i) {
    if (frame.at(i) > 0) lit.push_back(frame.at(i));
  }
  if (lit.empty()) return 0;
  const auto rank = lit.begin() + std::min(1 + std::ssize(lit) / 1000, std::ssize(lit) - 1);
  std::ranges::nth_element(lit, rank, std::greater());
  return *rank;
}

class Exposure final : public FrameSource {
 public:
  Exposure(std::unique_ptr<FrameSource> source, std::string name, ReadOptions options)
      : source_(std::move(source)),
        name_(std::move(name)),
        options_(std::move(options)),
        watching_(!options_.may_be_dark) {}

  bool next(Image& frame) override {
    if (!source_->next(frame)) {
      if (watching_ && peak_ > 0 && !options_.bits) options_.warn(darkness());
      return false;
    }
    if (options_.bits) {
      frame.expand();
      stretch(frame, *options_.bits);
    } else if (watching_) {
      watch(frame);
    }
    ++frames_;
    return true;
  }
  bool skip() override {
    ++frames_;
    return source_->skip();
  }
  std::int64_t expected_frames() const override { return source_->expected_frames(); }
  double rate() const override { return source_->rate(); }
  double time() const override { return source_->time(); }
  double white() const override { return source_->white(); }

 private:
  void stretch(Array& frame, int bits) const {
    const double brightest = std::ldexp(1, bits) - 1;
    const double gain = white() / brightest;
    for (float& value : frame.values) value = static_cast<float>(value * gain);
    // A few values above white are hot pixels.
    const auto is_hot = [](float value) { return value > 1 && std::isfinite(value); };
    const std::ptrdiff_t hot = std::ranges::count_if(frame.values, is_hot);
    if (white() > 1 && hot > 0 && hot <= std::ssize(frame.values) / 1000) {
      warn_of_hot_pixels();
      std::ranges::replace_if(frame.values, is_hot, 1.0F);
    }
    check_grey_range(
        fmt::format("{}: frame {}, divided by {} for `bits={}`,", name_, frames_, brightest, bits),
        frame.values, width_of(frame));
  }

  /// A deep file is judged by its first frame that is not blank. Others may fade in, so their verdict waits
  /// for the end.
  void watch(const Image& frame) {
    constexpr float kNearlyBlack = 0.02F;
    constexpr float kFourteenOfSixteenBits = 0.25F;
    constexpr double kSixteenBits = 65535;
    if (white() < kSixteenBits) {
      for (std::size_t i = 0; i < frame.size(); ++i) peak_ = std::max(peak_, frame.at(i));
      watching_ = peak_ < kNearlyBlack;
      return;
    }
    peak_ = bright_value(frame);
    watching_ = peak_ == 0;
    if (watching_ || peak_ >= kFourteenOfSixteenBits) return;
    for (std::size_t i = 0; i < frame.size(); ++i) {
      if (frame.at(i) < 4 * peak_) continue;
      warn_of_hot_pixels();
      break;
    }
    throw InputError(
        fmt::format("{}; if it is meant to be so dark, give `bits={}`", darkness(), std::log2(white() + 1)));
  }

  void warn_of_hot_pixels() const {
    options_.warn(name_ +
                  " has a few pixels far above the rest; they are taken as hot pixels, which do not "
                  "count for its depth, and are white under `bits`");
  }

  std::string darkness() const {
    const double stored = peak_ * white();
    const int needed = static_cast<int>(std::ceil(std::log2(std::round(stored) + 1)));
    const int likely = needed <= 1 ? 1 : std::max(8, needed + needed % 2);
    const bool bits_would_help = std::ldexp(1, likely) <= white();
    return fmt::format(
        "{} is nearly black: its values reach {:.5g} of {:g}, and the models need the whole range; {}", name_,
        stored, white(),
        bits_would_help ? fmt::format("if it holds {0}-bit values, give `bits={0}`", likely)
                        : "raise its contrast first");
  }

  std::unique_ptr<FrameSource> source_;
  std::string name_;
  ReadOptions options_;
  std::int64_t frames_ = 0;
  float peak_ = 0;
  bool watching_;
};

}  // namespace

std::unique_ptr<FrameSource> exposed(std::unique_ptr<FrameSource> source, std::string name,
                                     const ReadOptions& options) {
  if (options.bits && (*options.bits < 1 || *options.bits > 32))
    throw InputError("`bits` must be from 1 to 32");
  return std::make_unique<Exposure>(std::move(source), std::move(name), options);
}

}  // namespace bipole::io
