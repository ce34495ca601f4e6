#include "experiments/scores/thinning.h"

#include <algorithm>
#include <array>
#include <cstdint>

namespace bipole::scores {
namespace {

constexpr int kNeighbours = 8;
/// Anticlockwise, from the right.
constexpr std::array<Pixel, kNeighbours> kSteps{
    {{1, 0}, {1, -1}, {0, -1}, {-1, -1}, {-1, 0}, {-1, 1}, {0, 1}, {1, 1}}};

/// `ring` has a bit for each neighbour. The two phases peel opposite sides.
bool can_go(int ring, int phase) {
  const auto has = [&](int neighbour) { return (ring >> neighbour % kNeighbours & 1) != 0; };
  int crossings = 0, pairs_after = 0, pairs_before = 0;
  for (int side = 0; side < kNeighbours; side += 2) {
    crossings += !has(side) && (has(side + 1) || has(side + 2)) ? 1 : 0;
    pairs_after += has(side) || has(side + 1) ? 1 : 0;
    pairs_before += has(side + 1) || has(side + 2) ? 1 : 0;
  }
  const int pairs = std::min(pairs_after, pairs_before);
  const int turn = phase * kNeighbours / 2;
  const bool is_sheltered = (has(turn + 1) || has(turn + 2) || !has(turn + 7)) && has(turn);
  return crossings == 1 && pairs >= 2 && pairs <= 3 && !is_sheltered;
}

}  // namespace

std::vector<Pixel> thinned(std::vector<Pixel> pixels, int width, int height) {
  static const auto kCanGo = [] {
    std::array<std::array<bool, 1 << kNeighbours>, 2> table{};
    for (int i = 0; i < 2 << kNeighbours; ++i) table[i % 2][i / 2] = can_go(i / 2, i % 2);
    return table;
  }();
  std::vector<std::uint8_t> image(std::size_t{1} * (width + 2) * (height + 2));
  const auto at = [&](int x, int y) -> std::uint8_t& {
    return image[std::size_t{1} * (y + 1) * (width + 2) + x + 1];
  };
  for (const auto& [x, y] : pixels) at(x, y) = 1;
  for (int phase = 0, quiet_phases = 0; quiet_phases < 2; phase = 1 - phase) {
    const auto stays = [&](const Pixel& pixel) {
      int ring = 0;
      for (int i = 0; i < kNeighbours; ++i) ring |= at(pixel.x + kSteps[i].x, pixel.y + kSteps[i].y) << i;
      return !kCanGo[phase][ring];
    };
    const auto gone = std::stable_partition(pixels.begin(), pixels.end(), stays);
    quiet_phases = gone == pixels.end() ? quiet_phases + 1 : 0;
    std::for_each(gone, pixels.end(), [&](const Pixel& pixel) { at(pixel.x, pixel.y) = 0; });
    pixels.erase(gone, pixels.end());
  }
  return pixels;
}

}  // namespace bipole::scores
