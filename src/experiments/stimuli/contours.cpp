// The displays of Luedge, Urbanczik & Senn 2014.
#include "experiments/stimuli/contours.h"

#include <algorithm>
#include <array>

#include "experiments/stimuli/noise_texture.h"
#include "experiments/stimuli/stimulus.h"
#include "io/figures/bar.h"
#include "runtime/field.h"

namespace bipole::stimuli {

LineInNoise::LineInNoise(int channel, double jitter, Random& random) : degrees(std::size_t{kSide} * kSide) {
  constexpr std::array kStepX{1, 1, 0, 1}, kStepY{0, -1, 1, 1};
  for (double& angle : degrees) angle = random.uniform(0, 180);
  const int start = random.below(kSide);
  for (int i = 0; i < kSide; ++i) {
    const int cell = fold(kSide / 2 + (start + i) * kStepY[channel], kSide, Border::kWrap) * kSide +
                     fold(kSide / 2 + (start + i) * kStepX[channel], kSide, Border::kWrap);
    // The rest of the track is kept clear of the line's orientation.
    degrees[cell] =
        std::fmod(180 + 45 * channel +
                      (i < kLength ? random.uniform(-jitter / 2, jitter / 2) : random.uniform(45, 135)),
                  180);
    if (i < kLength) line.push_back(cell);
  }
}

namespace {

constexpr int kCells = LineInNoise::kSide;

Stimulus lines(const Parameters& p) {
  Random random(p.integer("seed"));
  const LineInNoise grid(std::stoi(p.text("orientation")) / 45, p.real("jitter"), random);
  const int side = p.integer("rf"), size = kCells * side, frames = p.integer("frames");
  std::vector<Bar> bars;
  bars.reserve(grid.degrees.size());
  for (const double degrees : grid.degrees) bars.emplace_back(degrees, side);
  std::vector<bool> on_line(bars.size());
  for (const int cell : grid.line) on_line[cell] = true;
  const auto cell_at = [=](int x, int y) { return y / side * kCells + x / side; };
  return {.frames = frames,
          .frame =
              [=](int t) {
                // The line's bars tremble, and are at rest in the last frame.
                const int shift = (frames - 1 - t) % 2 * divide_up(side, 16);
                return draw(size, size, [&](int x, int y) {
                  const int cell = cell_at(x, y);
                  return on_line[cell] ? bars[cell].covers(x % side - shift, y % side - shift / 2)
                                       : bars[cell].covers(x % side, y % side);
                });
              },
          .regions =
              [=] { return draw(size, size, [&](int x, int y) { return on_line[cell_at(x, y)] ? 1 : 0; }); }};
}

Stimulus kanizsa(const Parameters& p) {
  const int side = p.integer("rf"), size = kCells * side;
  const auto shape = [=](int t, bool triangle) {
    return draw(size, size, [&](int column, int row) {
      const double x = (column - t - (side - 1) / 2.0) / side, y = (row + t - (side - 1) / 2.0) / side;
      const bool inside = x >= 3 && y <= 11 && y >= x;
      const double nearest =
          std::min({std::hypot(x - 3, y - 3), std::hypot(x - 3, y - 11), std::hypot(x - 11, y - 11)});
      return triangle ? inside : nearest <= 2.5 && !inside;
    });
  };
  return {.frames = p.integer("frames"),
          .frame = [=](int t) { return shape(t, false); },
          .regions = [=] { return shape(0, true); }};
}

Stimulus camouflage(const Parameters& p) {
  const int width = p.integer("width"), height = p.integer("height"), last = p.integer("frames") - 1;
  Random random(p.integer("seed"));
  const NoiseTexture ground(509, 2, random), figure(509, 2, random);
  const auto in_disc = [=](int x, int y, int t) {
    return std::hypot(x - t - width / 2.0, y - height / 2.0) < std::min(width, height) / 4.0;
  };
  return {last + 1,
          [=](int t) {
            return draw(width, height, [&](int x, int y) {
              return std::clamp(0.5 + 0.2 * (in_disc(x, y, t) ? figure(x - t, y) : ground(x, y)), 0.0, 1.0);
            });
          },
          [=](int t) {
            return draw_flow(width, height, [&](int x, int y) { return std::pair(in_disc(x, y, t), 0); });
          },
          [=] { return draw(width, height, [&](int x, int y) { return in_disc(x, y, last); }); }};
}

}  // namespace

std::vector<StimulusKind> contour_kinds() {
  const Parameters::Entry side{"rf", 61, "Side of a cell, px", 3, 512},
      frames{"frames", 1, "Length of the clip", 1, 1e6};
  return {
      {"lines", "A line of ten bars among random ones",
       Parameters({side,
                   frames,
                   {"seed", 0, "Seed of the random numbers", 0, INT32_MAX},
                   {"orientation", "0", "Of the line, degrees", 0, 0, {"0", "45", "90", "135"}},
                   {"jitter", 25.0, "eta: range of the line's bars round its orientation, degrees", 0, 180}}),
       lines},
      {"kanizsa", "The Kanizsa triangle; it drifts 1 px a frame", Parameters({side, frames}), kanizsa},
      {"camouflage", "A textured disc that only its motion reveals", clip_parameters(252, 252, 2, {}),
       camouflage}};
}

}  // namespace bipole::stimuli
