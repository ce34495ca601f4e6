#include "experiments/papers/pictures.h"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "experiments/stimuli/bar.h"

namespace bipole::papers {
namespace {

/// A large map is thinned, to keep the page small.
io::Picture painted(int width, int height, const std::function<io::Colour(int)>& colour_of_cell) {
  constexpr int kLongest = 460;
  const int step = divide_up(std::max(width, height), kLongest);
  io::Picture picture(divide_up(width, step), divide_up(height, step));
  for (int y = 0; y < picture.height; ++y) {
    for (int x = 0; x < picture.width; ++x) picture.set(x, y, colour_of_cell(step * (y * width + x)));
  }
  return picture;
}

}  // namespace

Array summed(const Array& area) {
  Array map({area.shape[area.shape.size() - 2], area.shape.back()});
  for (std::size_t i = 0; i < area.values.size(); ++i) map.values[i % map.values.size()] += area.values[i];
  return map;
}

Array most_active(const Array& area) {
  Array map({area.shape[area.shape.size() - 2], area.shape.back()});
  for (std::size_t i = 0; i < area.values.size(); ++i) {
    float& most = map.values[i % map.values.size()];
    most = std::max(most, area.values[i]);
  }
  return map;
}

void show_image(Lab& lab, const std::string& row, const std::string& title, const Array& grey) {
  lab.show(row, title, [&] {
    return painted(grey.shape[1], grey.shape[0], [&](int cell) { return io::from_grey(grey.values[cell]); });
  });
}

void show_activity(Lab& lab, const std::string& row, const std::string& title, const Array& area,
                   double top) {
  if (!lab.draws()) return;
  const Array map = summed(area);
  const float white = top > 0 ? static_cast<float>(top) : std::max(1e-12F, std::ranges::max(map.values));
  const auto heat = [&](int cell) {
    const float level = std::clamp(map.values[cell] / white, 0.0F, 1.0F);
    return io::from_hsv(level / 6, 1 - level * level * level, std::min(1.0F, 1.6F * level));
  };
  lab.show(row, fmt::format("{} (white: {:.2g})", title, white),
           [&] { return painted(map.shape[1], map.shape[0], heat); });
}

io::Picture flow_picture(const Array& flow, double fastest) {
  return painted(flow.shape[1], flow.shape[0], [&](std::size_t cell) {
    const double u = flow.values[2 * cell], v = flow.values[2 * cell + 1];
    const double turns = std::atan2(v, -u) / (2 * std::numbers::pi) + 0.5;
    return io::from_hsv(static_cast<float>(turns), 1,
                        static_cast<float>(std::min(1.0, std::hypot(u, v) / fastest)));
  });
}

io::Picture bars_picture(std::span<const float> degrees, std::span<const float> confidence) {
  const auto across = static_cast<int>(std::lround(std::sqrt(degrees.size())));
  const int side = std::max(9, 300 / across), size = across * side;
  return painted(size, size, [&](int pixel) {
    const int x = pixel % size, y = pixel / size;
    const int cell = y / side * across + x / side;
    const bool is_on = Bar(degrees[cell], side).covers(x % side, y % side);
    return io::from_grey(is_on ? std::min(1.0F, std::sqrt(confidence[cell])) : 0);
  });
}

io::Picture signed_picture(const Array& map, double top) {
  return painted(map.shape[1], map.shape[0], [&](int cell) {
    const float level = std::clamp(map.values[cell] / static_cast<float>(top), -1.0F, 1.0F);
    return io::from_rgb(std::min(1.0F, 1 + level), 1 - std::abs(level), std::min(1.0F, 1 - level));
  });
}

}  // namespace bipole::papers
