#include "experiments/scores/masks.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace bipole::scores {
namespace {

constexpr double kOutlineReach = 0.008;  // of the diagonal

/// The pixels that differ from the one to their right, below them, or between those.
class Outline {
 public:
  explicit Outline(const Array& mask)
      : width_(mask.shape[1]), height_(mask.shape[0]), is_on_(mask.values.size()) {
    const auto inside = [&](int x, int y) {
      return mask.values[index(std::min(x, width_ - 1), std::min(y, height_ - 1))] != 0;
    };
    for (int y = 0; y < height_; ++y) {
      for (int x = 0; x < width_; ++x) {
        const bool own = inside(x, y);
        is_on_[index(x, y)] =
            own != inside(x + 1, y) || own != inside(x, y + 1) || own != inside(x + 1, y + 1);
      }
    }
  }

  /// Of its pixels. An outline with none has made no mistake.
  double share_near(const Outline& other) const {
    double all = 0, near = 0;
    for (int y = 0; y < height_; ++y) {
      for (int x = 0; x < width_; ++x) {
        if (!is_on_[index(x, y)]) continue;
        ++all;
        if (other.passes_near(x, y)) ++near;
      }
    }
    return all > 0 ? near / all : 1;
  }

 private:
  std::size_t index(int x, int y) const { return std::size_t{1} * y * width_ + x; }

  bool passes_near(int x, int y) const {
    const auto reach = static_cast<int>(std::ceil(kOutlineReach * std::hypot(width_, height_)));
    for (int row = std::max(0, y - reach); row <= std::min(height_ - 1, y + reach); ++row) {
      const auto half = static_cast<int>(std::sqrt(reach * reach - (row - y) * (row - y)));
      for (int column = std::max(0, x - half); column <= std::min(width_ - 1, x + half); ++column) {
        if (is_on_[index(column, row)]) return true;
      }
    }
    return false;
  }

  int width_, height_;
  std::vector<bool> is_on_;
};

}  // namespace

MaskScore score_mask(const Array& mask, const Array& truth) {
  double both = 0, either = 0;
  for (std::size_t i = 0; i < mask.values.size(); ++i) {
    if (mask.values[i] != 0 && truth.values[i] != 0) ++both;
    if (mask.values[i] != 0 || truth.values[i] != 0) ++either;
  }
  const Outline found(mask), drawn(truth);
  const double precision = found.share_near(drawn), recall = drawn.share_near(found);
  return {.j = either > 0 ? both / either : 1,
          .f = precision + recall > 0 ? 2 * precision * recall / (precision + recall) : 0};
}

}  // namespace bipole::scores
