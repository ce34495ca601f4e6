#include "experiments/scores/boundaries.h"

#include <algorithm>
#include <cmath>

#include "experiments/scores/matching.h"
#include "experiments/scores/thinning.h"
#include "runtime/threads.h"

namespace bipole::scores {
namespace {

constexpr double kReach = 0.0075;       // of the diagonal
constexpr double kCostOfAPixel = 100;   // costs are whole numbers
constexpr double kReachesOfNone = 200;  // so large that the number of pairs comes first

double f_measure(double recall, double precision) {
  return recall + precision > 0 ? 2 * recall * precision / (recall + precision) : 0;
}
double f_of(const Tally& tally) { return f_measure(tally.recall(), tally.precision()); }
double threshold_at(double step, std::size_t steps) { return (step + 1) / static_cast<double>(steps + 1); }

template <class Test>
std::vector<Pixel> pixels_where(const Array& image, const Test& test) {
  std::vector<Pixel> pixels;
  const int width = image.shape[1];
  for (int i = 0; i < std::ssize(image.values); ++i) {
    if (test(image.values[i])) pixels.push_back({.x = i % width, .y = i / width});
  }
  return pixels;
}

/// Finds a set's pixels near a place.
class Neighbourhood {
 public:
  Neighbourhood(const std::vector<Pixel>& pixels, int height, double reach)
      : pixels_(pixels), reach_(reach), starts_(height + 1) {
    for (const Pixel& pixel : pixels) ++starts_[pixel.y + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  std::vector<Offer> offers_to(Pixel place) const {
    std::vector<Offer> offers;
    const auto radius = static_cast<int>(reach_), last_row = static_cast<int>(starts_.size()) - 2;
    for (int y = std::max(0, place.y - radius); y <= std::min(last_row, place.y + radius); ++y) {
      const auto end = pixels_.begin() + starts_[y + 1];
      auto pixel =
          std::ranges::lower_bound(pixels_.begin() + starts_[y], end, place.x - radius, {}, &Pixel::x);
      for (; pixel != end && pixel->x <= place.x + radius; ++pixel) {
        const double distance =
            std::sqrt((pixel->x - place.x) * (pixel->x - place.x) + (y - place.y) * (y - place.y));
        if (distance > reach_) continue;
        offers.push_back({.column = static_cast<int>(pixel - pixels_.begin()),
                          .cost = static_cast<int>(std::lround(kCostOfAPixel * distance))});
      }
    }
    return offers;
  }

 private:
  const std::vector<Pixel>& pixels_;  // row by row
  double reach_;
  std::vector<int> starts_;  // of each row
};

Tally tally_of(const std::vector<Pixel>& found, const std::vector<std::vector<Pixel>>& drawings, int width,
               int height) {
  const double reach = kReach * std::hypot(width, height);
  const Neighbourhood nearby(found, height, reach);
  Tally tally{.found = static_cast<double>(found.size())};
  std::vector<bool> is_right(found.size());
  for (const std::vector<Pixel>& drawing : drawings) {
    std::vector<std::vector<Offer>> offers(drawing.size());
    std::ranges::transform(drawing, offers.begin(), [&](Pixel pixel) { return nearby.offers_to(pixel); });
    const auto cost_of_none = static_cast<int>(std::ceil(kReachesOfNone * reach * kCostOfAPixel));
    for (const int partner : cheapest_matching(offers, static_cast<int>(found.size()), cost_of_none)) {
      ++tally.drawn;
      if (partner < 0) continue;
      ++tally.recalled;
      is_right[partner] = true;
    }
  }
  tally.right = static_cast<double>(std::count(is_right.begin(), is_right.end(), true));
  return tally;
}

}  // namespace

void Tally::operator+=(const Tally& more) {
  drawn += more.drawn;
  recalled += more.recalled;
  found += more.found;
  right += more.right;
}

std::vector<Tally> tally_boundaries(const Array& strength, const std::vector<Array>& drawings,
                                    int thresholds) {
  const int height = strength.shape[0], width = strength.shape[1];
  std::vector<std::vector<Pixel>> drawn(drawings.size());
  std::ranges::transform(drawings, drawn.begin(), [](const Array& drawing) {
    return pixels_where(drawing, [](float value) { return value != 0; });
  });
  std::vector<Tally> tallies(thresholds);
  in_parallel(0, thresholds, [&](int step) {
    const auto threshold = static_cast<float>(threshold_at(step, thresholds));
    const auto passes = [&](float value) { return value >= threshold; };
    tallies[step] = tally_of(thinned(pixels_where(strength, passes), width, height), drawn, width, height);
  });
  return tallies;
}

BoundaryScore score_boundaries(const std::vector<std::vector<Tally>>& images) {
  const std::size_t steps = images.front().size();
  std::vector<Tally> sums(steps);
  Tally each_at_its_best;
  for (const std::vector<Tally>& image : images) {
    for (std::size_t step = 0; step < steps; ++step) sums[step] += image[step];
    each_at_its_best += std::ranges::max(image, {}, f_of);
  }
  BoundaryScore best{.threshold = threshold_at(0, steps), .ois = f_of(each_at_its_best)};
  constexpr int kBetween = 99;  // the curve is interpolated
  for (std::size_t i = 0; i <= (steps - 1) * kBetween; ++i) {
    const Tally &low = sums[i / kBetween], &high = sums[std::min(i / kBetween + 1, steps - 1)];
    const double share = static_cast<double>(i % kBetween) / kBetween;
    const double recall = std::lerp(low.recall(), high.recall(), share);
    const double precision = std::lerp(low.precision(), high.precision(), share);
    if (f_measure(recall, precision) <= best.ods) continue;
    best.ods = f_measure(recall, precision);
    best.threshold = threshold_at(static_cast<double>(i) / kBetween, steps);
    best.recall = recall;
    best.precision = precision;
  }
  return best;
}

}  // namespace bipole::scores
