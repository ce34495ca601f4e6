// The displays of Bayerl & Neumann 2004 and 2007.
#include <algorithm>

#include "bipole/error.h"
#include "experiments/stimuli/random.h"
#include "experiments/stimuli/stimulus.h"
#include "runtime/field.h"

namespace bipole::stimuli {
namespace {

/// One-pixel dots that move as one and wrap round.
class DotLayer {
 public:
  DotLayer(int width, int height, int vx, int vy, double density, Random& random)
      : width_(width), height_(height), vx_(vx), vy_(vy), lit_(std::size_t{1} * width * height) {
    for (const int pixel : random.sample(width * height, static_cast<int>(density * width * height)))
      lit_[pixel] = true;
  }
  bool lit(int x, int y, int t) const {
    return lit_[fold(y - t * vy_, height_, Border::kWrap) * width_ +
                fold(x - t * vx_, width_, Border::kWrap)];
  }
  std::pair<int, int> velocity() const { return {vx_, vy_}; }

 private:
  int width_, height_, vx_, vy_;
  std::vector<bool> lit_;
};

Stimulus dots(const Parameters& p) {
  const int width = p.integer("width"), height = p.integer("height");
  const Parameters::List& velocities = p.list("velocity");
  if (velocities.empty() || velocities.size() % 2 != 0 ||
      std::ranges::any_of(velocities, [](double v) { return v != std::floor(v); })) {
    throw InputError("parameter 'velocity' must be pairs of whole numbers, as 3,0 or 3,0,-3,0");
  }
  Random random(p.integer("seed"));
  std::vector<DotLayer> layers;
  for (std::size_t i = 0; i < velocities.size(); i += 2) {
    layers.emplace_back(width, height, static_cast<int>(velocities[i]), static_cast<int>(velocities[i + 1]),
                        2 * p.real("density") / static_cast<double>(velocities.size()), random);
  }
  Stimulus stimulus{p.integer("frames"), [=](int t) {
                      return draw(width, height, [&](int x, int y) {
                        return std::ranges::any_of(layers,
                                                   [&](const DotLayer& layer) { return layer.lit(x, y, t); });
                      });
                    }};
  if (layers.size() == 1) {
    stimulus.flow = [=](int) {
      return draw_flow(width, height, [&](int, int) { return layers[0].velocity(); });
    };
  }
  return stimulus;
}

Stimulus dot_objects(const Parameters& p) {
  const int width = p.integer("width"), height = p.integer("height"), frames = p.integer("frames");
  Random random(p.integer("seed"));
  std::vector<DotLayer> layers{{width, height, 0, 2, p.real("density"), random}};
  for (const int vx : {3, -3, 1}) layers.emplace_back(width, height, vx, 0, p.real("density"), random);
  // The discs are centred in the last frame but one, where the result is located.
  const auto label = [=](int x, int y, int t) {
    const int disc = 3 * y / height, vx = layers[disc + 1].velocity().first;
    return std::hypot(x - width / 2.0 - vx * (t - frames + 2), y - height * (disc + 0.5) / 3) < height / 8.0
               ? disc + 1
               : 0;
  };
  return {frames,
          [=](int t) {
            return draw(width, height, [&](int x, int y) { return layers[label(x, y, t)].lit(x, y, t); });
          },
          [=](int t) {
            return draw_flow(width, height, [&](int x, int y) { return layers[label(x, y, t)].velocity(); });
          },
          [=] { return draw(width, height, [&](int x, int y) { return label(x, y, frames - 2) / 3.0; }); }};
}

Stimulus shapes(const Parameters& p) {
  const int width = p.integer("width"), height = p.integer("height"), middle = p.integer("frames") / 2;
  const int across = p.integer("shape_width"), down = p.integer("shape_height");
  const int left = (width - across) / 2, top = (height - down) / 2;
  const Parameters::List velocity = p.list("velocity");
  if (velocity.size() != 2) throw InputError("parameter 'velocity' must be two numbers, as 2,-2");
  const bool round = p.text("shape") == "ellipse";
  const auto cover = [=](int x, int y, int t) {
    const double dx = x - left - (t - middle) * velocity[0] - (across - 1) / 2.0;
    const double dy = y - top - (t - middle) * velocity[1] - (down - 1) / 2.0;
    if (round)
      return std::clamp(0.5 + (0.5 - std::hypot(dx / across, dy / down)) * std::min(across, down), 0.0, 1.0);
    return std::clamp((across + 1) / 2.0 - std::abs(dx), 0.0, 1.0) *
           std::clamp((down + 1) / 2.0 - std::abs(dy), 0.0, 1.0);
  };
  return {p.integer("frames"),
          [=](int t) { return draw(width, height, [&](int x, int y) { return cover(x, y, t); }); },
          [=](int t) {
            // A blank ground has no motion to be right or wrong about.
            constexpr double kUnknown = 1e10;
            return draw_flow(width, height, [&](int x, int y) {
              return cover(x, y, t) > 0 ? std::pair(velocity[0], velocity[1]) : std::pair(kUnknown, kUnknown);
            });
          }};
}

}  // namespace

std::vector<StimulusKind> motion_kinds() {
  const Parameters::Entry density{"density", 0.6, "Share of the pixels that are dots, over all layers", 0, 1};
  return {
      {"dots", "One-pixel dots in one or more transparent layers",
       clip_parameters(
           80, 80, 9,
           {{"velocity", Parameters::List{3, 0}, "vx, vy of each layer, px/frame", -1000, 1000}, density}),
       dots},
      {"dot-objects", "Three dotted discs over a sinking dotted ground",
       clip_parameters(192, 192, 9, {density}), dot_objects},
      {"shapes", "A white rectangle or ellipse on black, for the aperture problem",
       clip_parameters(96, 96, 2,
                       {{"shape", "rectangle", "Outline", 0, 0, {"rectangle", "ellipse"}},
                        {"shape_width", 40, "Width of the shape, px", 1, 16384},
                        {"shape_height", 40, "Height of the shape, px", 1, 16384},
                        {"velocity", Parameters::List{2, -2}, "vx, vy, px/frame", -1000, 1000}}),
       shapes}};
}

}  // namespace bipole::stimuli
