#include "experiments/papers/pictures.h"

#include <fmt/core.h>

#include <algorithm>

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
  const auto heat = [&](int cell) { return io::heat_colour(map.values[cell] / white); };
  lab.show(row, fmt::format("{} (white: {:.2g})", title, white),
           [&] { return painted(map.shape[1], map.shape[0], heat); });
}

io::Picture flow_picture(const Array& flow, float fastest) {
  return painted(flow.shape[1], flow.shape[0], [&](std::size_t cell) {
    return io::motion_colour(flow.values[2 * cell] / fastest, flow.values[2 * cell + 1] / fastest);
  });
}

io::Picture bars_picture(std::span<const float> degrees, std::span<const float> confidence) {
  const auto across = static_cast<int>(std::lround(std::sqrt(degrees.size())));
  const int side = std::max(9, 300 / across), size = across * side;
  std::vector<float> roots(degrees.size());
  std::ranges::transform(confidence.first(roots.size()), roots.begin(),
                         [](float value) { return std::sqrt(value); });
  const io::BarPainter bars(degrees, roots, across, side);
  return painted(size, size, [&](int pixel) { return bars(pixel % size, pixel / size); });
}

io::Picture signed_picture(const Array& map, float top) {
  return painted(map.shape[1], map.shape[0],
                 [&](int cell) { return io::signed_colour(map.values[cell] / top); });
}

}  // namespace bipole::papers
