// The line displays of Thielscher & Neumann 2007. Their angles count clockwise, as in that paper.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "experiments/stimuli/stimulus.h"

namespace bipole::stimuli {
namespace {

struct Line {
  double x, y;  // from the image's centre
  double degrees, length;
};

/// A generator simple enough for any language to repeat.
class Congruential {
 public:
  explicit Congruential(std::uint32_t seed) : state_(seed) {}
  double uniform() { return (state_ = 1664525 * state_ + 1013904223) / 4294967296.0; }
  double jitter() { return 2 * uniform() - 1; }

 private:
  std::uint32_t state_;
};

/// Black anti-aliased lines on white. `region(x, y)` takes distances from the centre.
Stimulus display(const Parameters& p, const std::vector<Line>& lines,
                 const std::function<double(double, double)>& region) {
  const int size = p.integer("size");
  const double reach = (p.real("line_width") + 1) / 2;
  const double middle = (size - 1) / 2.0;
  Array image = draw(size, size, [](int, int) { return 1; });
  for (const Line& line : lines) {
    const double c = std::cos(line.degrees * std::numbers::pi / 180),
                 s = std::sin(line.degrees * std::numbers::pi / 180);
    const auto bound = [&](double centre, int side) {
      return std::clamp(static_cast<int>(middle + centre + side * (line.length / 2 + 2 * reach)), 0, size);
    };
    for (int y = bound(line.y, -1); y < bound(line.y, 1); ++y) {
      for (int x = bound(line.x, -1); x < bound(line.x, 1); ++x) {
        const double dx = x - middle - line.x, dy = y - middle - line.y;
        const double ink = std::clamp((line.length + 1) / 2 - std::abs(dx * c + dy * s), 0.0, 1.0) *
                           std::clamp(reach - std::abs(dy * c - dx * s), 0.0, 1.0);
        float& grey = image.values[std::size_t{1} * y * size + x];
        grey = std::min(grey, static_cast<float>(1 - ink));
      }
    }
  }
  return {.frame = [image](int) { return image; },
          .regions =
              [=] {
                return draw(size, size,
                            [&](int x, int y) { return region(std::abs(x - middle), std::abs(y - middle)); });
              }};
}

double central_box(double x, double y) { return x < 40 && y < 40 ? 1 : 0; }

Stimulus popout(const Parameters& p) {
  Congruential random(p.integer("seed"));
  const double contrast = p.real("contrast"), noise = p.real("noise");
  std::vector<Line> lines;
  for (int i = 0; i < 12; ++i) {
    for (int j = 0; j < 12; ++j) {
      const bool inside = i >= 3 && i <= 8 && j >= 5 && j <= 6;
      const double angle = -p.real("alignment") - noise * (std::abs(i - 5) + std::abs(j - 5) - 2) -
                           (inside ? 0 : contrast - noise);
      lines.push_back({20 * (j - 5.5) + random.jitter(), 20 * (i - 5.5) + random.jitter(), angle, 12});
    }
  }
  // The surround keeps clear of V4's response to the bar's border.
  return display(p, lines, [](double x, double y) {
    return x < 30 && y < 70 ? 1 : x >= 50 && x < 80 && y < 80 ? 0.5 : 0;
  });
}

Stimulus density(const Parameters& p) {
  Congruential random(p.integer("seed"));
  const int spacing = p.integer("spacing"), n = (p.integer("size") / 2 - 8) / spacing;
  std::vector<Line> lines;
  for (int i = -n; i <= n; ++i) {
    for (int j = -n; j <= n; ++j) {
      lines.push_back({spacing * j + random.jitter(), spacing * i + random.jitter(),
                       p.flag("target") && i == 0 && j == 0 ? 45.0 : 135.0, 8});
    }
  }
  return display(p, lines, central_box);
}

Stimulus grating(const Parameters& p) {
  std::vector<Line> lines{{0, 0, 45, p.real("length")}, {0, 0, 135, p.real("length")}};
  for (int j = -5; j <= 5; ++j) lines.push_back({20.0 * j, 0, 90, 200});
  return display(p, lines, central_box);
}

std::vector<double> element_angles(char pair, int i, int j, bool left_out) {
  const bool right = j >= 8;
  if (pair == 'a')
    return left_out ? std::vector<double>{}
           : right  ? std::vector<double>{45, 135}
                    : std::vector<double>{0, 90};
  if (pair == 'b') return {(i + j) % 2 == 1 ? 135.0 : right ? 0.0 : 90.0};
  if (pair == 'c') return {(right ? i : j) % 2 == 1 ? 45.0 : 135.0};
  return (i % 2 == 1) != right ? std::vector<double>{135} : std::vector<double>{};
}

Stimulus texture_pair(const Parameters& p) {
  Congruential random(p.integer("seed")), places(~p.integer("seed"));
  const double jitter = p.real("jitter");
  std::vector<Line> lines;
  for (int i = 0; i < 16; ++i) {
    for (int j = 0; j < 16; ++j) {
      const double x = 15 * (j - 7.5) + jitter * places.jitter();
      const double y = 15 * (i - 7.5) + jitter * places.jitter();
      for (const double angle : element_angles(p.text("pair")[0], i, j, random.uniform() < 0.2))
        lines.push_back({x, y, angle, 12});
    }
  }
  return display(p, lines, [](double x, double y) {
    return y >= 75 ? 0 : x < 20 ? 1 : x >= 40 && x < 75 ? 0.5 : 0;
  });
}

Parameters display_parameters(int size, std::vector<Parameters::Entry> own) {
  own.insert(own.begin(), {{"size", size, "Side of the image, px", 16, 8192},
                           {"seed", 1, "Seed of the jitter", 0, INT32_MAX},
                           {"line_width", 2.0, "px", 0.1, 100}});
  return Parameters(std::move(own));
}

}  // namespace

std::vector<StimulusKind> texture_kinds() {
  return {{"popout", "A bar of lines that differ in orientation from those around them",
           display_parameters(
               270, {{"contrast", 50.0, "OC: step of orientation at the bar's outline, degrees", 0, 180},
                     {"noise", 10.0, "BN: step between all other neighbours, degrees", 0, 180},
                     {"alignment", 90.0, "Mean angle of the bar's lines, degrees; 90 is along the bar", -180,
                      180}}),
           popout},
          {"density", "An array of oblique lines with one odd line in the middle",
           display_parameters(300, {{"spacing", 35, "Distance between lines, px", 4, 1000},
                                    {"target", true, "The middle line is turned"}}),
           density},
          {"grating", "An X on a grating",
           display_parameters(270, {{"length", 120.0, "Length of the X's lines, px", 1, 8192}}), grating},
          {"texture-pair", "Two textures that meet at the midline",
           display_parameters(
               270, {{"pair", "a", "Which of the paper's four pairs", 0, 0, {"a", "b", "c", "d"}},
                     {"jitter", 0.0, "The most that an element is moved along each axis, px", 0, 100}}),
           texture_pair}};
}

}  // namespace bipole::stimuli
