// The displays of Raudies, Bayerl & Neumann 2008.
#include <algorithm>
#include <complex>

#include "bipole/error.h"
#include "experiments/stimuli/noise_texture.h"
#include "experiments/stimuli/stimulus.h"
#include "runtime/field.h"

namespace bipole::stimuli {
namespace {

using Point = std::complex<double>;

/// Soft dots 7 px wide that cover a tenth of the display. `layer(index, start)` picks a dot's direction.
Stimulus soft_dots(const Parameters& p, const std::function<std::size_t(int, Point)>& layer) {
  const int width = p.integer("width"), height = p.integer("height");
  const Parameters::List& directions = p.list("directions");
  if (directions.empty()) throw InputError("parameter 'directions' needs at least one angle");
  Random random(p.integer("seed"));
  std::vector<std::pair<Point, Point>> dots;
  for (int i = 0; i < std::lround(0.1 * width * height / (std::numbers::pi * 3.5 * 3.5)); ++i) {
    const Point start{random.uniform(0, width), random.uniform(0, height)};
    dots.emplace_back(start, std::polar(p.real("speed"), -directions[layer(i, start) % directions.size()] *
                                                             std::numbers::pi / 180));
  }
  return {p.integer("frames"), [=](int t) {
            Array image({height, width});
            for (const auto& [start, velocity] : dots) {
              const Point centre = start + velocity * static_cast<double>(t);
              for (int i = 0; i < 121; ++i) {
                const int x = static_cast<int>(std::floor(centre.real())) + i % 11 - 5,
                          y = static_cast<int>(std::floor(centre.imag())) + i / 11 - 5;
                float& grey = image.values[std::size_t{1} * fold(y, height, Border::kWrap) * width +
                                           fold(x, width, Border::kWrap)];
                grey = std::max(grey, static_cast<float>(std::min(1.0, 4 - std::abs(Point(x, y) - centre))));
              }
            }
            return image;
          }};
}

Stimulus overlaid_dots(const Parameters& p) {
  return soft_dots(p, [](int index, Point) { return index; });
}

Stimulus stripes(const Parameters& p) {
  const int stripe = p.integer("stripe"), width = p.integer("width"), height = p.integer("height");
  Stimulus stimulus = soft_dots(p, [&](int, Point start) { return static_cast<int>(start.imag()) / stripe; });
  stimulus.regions = [=] { return draw(width, height, [&](int, int y) { return 1 - y / stripe % 2; }); };
  return stimulus;
}

/// The point of a texture that is seen at a place, measured from the centre, in frame t.
using Path = Point (*)(Point, double);

/// The front layer is half transparent where `covers` holds.
Stimulus overlay(const Parameters& p, Path back, Path front, bool (*covers)(Point)) {
  const int width = p.integer("width"), height = p.integer("height");
  const Point centre((width - 1) / 2.0, (height - 1) / 2.0);
  Random random(p.integer("seed"));
  const NoiseTexture far(320, 1, random), near(320, 1, random);
  const auto grey = [](const NoiseTexture& texture, Point at) {
    return std::clamp(0.5 + 0.2 * texture(at.real(), at.imag()), 0.0, 1.0);
  };
  return {
      .frames = p.integer("frames"),
      .frame =
          [=](int t) {
            return draw(width, height, [&](int x, int y) {
              const Point at = Point(x, y) - centre;
              return covers(at) ? (grey(far, back(at, t)) + grey(near, front(at, t))) / 2
                                : grey(far, back(at, t));
            });
          },
      .regions =
          [=] { return draw(width, height, [&](int x, int y) { return covers(Point(x, y) - centre); }); }};
}

Stimulus rotation(const Parameters& p) {
  return overlay(
      p, [](Point at, double t) { return at + 2 * t; },
      [](Point at, double t) { return at * std::polar(1.0, -0.05 * t); },
      [](Point at) { return std::abs(at) < 64; });
}

Stimulus slanted(const Parameters& p) {
  return overlay(
      p, [](Point at, double t) { return at + t * (2 + at.imag() / 100); },
      [](Point at, double t) { return at - t * (3 - at.imag() / 80); },
      [](Point at) { return std::abs(at.real()) < 40; });
}

Stimulus expansion(const Parameters& p) {
  const int width = p.integer("width"), height = p.integer("height");
  Stimulus stimulus = overlay(
      p, [](Point at, double t) { return at / std::pow(1.05, t); }, nullptr, [](Point) { return false; });
  stimulus.regions = nullptr;
  stimulus.flow = [=](int) {
    return draw_flow(width, height, [&](int x, int y) {
      return std::pair(0.05 * (x - (width - 1) / 2.0), 0.05 * (y - (height - 1) / 2.0));
    });
  };
  return stimulus;
}

}  // namespace

std::vector<StimulusKind> overlay_kinds() {
  const Parameters::Entry speed{"speed", 3.0, "Of every dot, px/frame", 0, 1000};
  const auto directions = [](Parameters::List angles) {
    return Parameters::Entry{"directions", std::move(angles), "Of the layers, degrees; 90 is up", -360, 360};
  };
  return {{"stripes", "Dots in stripes that move opposite ways",
           clip_parameters(256, 256, 6,
                           {directions({0, 180}), speed, {"stripe", 16, "Height of a stripe, px", 1, 16384}}),
           stripes},
          {"overlaid-dots", "Soft dots in transparent layers",
           clip_parameters(256, 256, 6, {directions({0, 180, 270}), speed}), overlaid_dots},
          {"rotation", "A transparent disc that turns over a sliding ground",
           clip_parameters(160, 160, 6, {}), rotation},
          {"slanted", "A transparent slanted plane in front of another", clip_parameters(160, 160, 6, {}),
           slanted},
          {"expansion", "An opaque texture that approaches", clip_parameters(160, 160, 6, {}), expansion}};
}

}  // namespace bipole::stimuli
