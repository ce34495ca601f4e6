// Textured layers that slide, turn and zoom in front of one another, with exact flow.
#include <algorithm>
#include <complex>
#include <memory>

#include "experiments/stimuli/noise_texture.h"
#include "experiments/stimuli/stimulus.h"

namespace bipole::stimuli {
namespace {

using Point = std::complex<double>;

struct Surface {
  Point centre, velocity;
  Point spin;       // log of the zoom and turn of one frame
  Point half_axes;  // of its ellipse; zero for the ground, which has no end
  Point texture_at;
  double grey, contrast, grain;
  double sway;  // radians a frame: paths bend back, so that objects stay in view
};

/// A layer at one moment: a point p of the layer is seen at centre + p · turn.
struct Pose {
  Point centre, turn, inverse;
  Pose(const Surface& layer, int t) {
    const double time = std::sin(layer.sway * t) / layer.sway;
    centre = layer.centre + layer.velocity * time;
    turn = std::exp(layer.spin * time);
    inverse = 1.0 / turn;
  }
  Point local(int x, int y) const { return (Point(x, y) - centre) * inverse; }
};

class Scene {
 public:
  explicit Scene(const Parameters& p)
      : width_(p.integer("width")),
        height_(p.integer("height")),
        seed_(p.integer("seed")),
        noise_(p.real("noise")),
        random_(seed_),
        texture_(509, 1.0, random_) {
    const double side = std::min(width_, height_), speed = p.real("speed");
    for (int i = 0; i <= p.integer("objects"); ++i) {
      const auto pair = [&](double low, double high) {
        return Point{random_.uniform(low, high), random_.uniform(low, high)};
      };
      const Point place = i == 0 ? Point(0.5, 0.5) : pair(0.15, 0.85);
      const double pace = speed * (i == 0 ? 0.3 : random_.uniform(0.3, 1));
      layers_.push_back({{place.real() * width_, place.imag() * height_},
                         std::polar(pace, random_.uniform(0, 2 * std::numbers::pi)),
                         pair(-1, 1) * std::min(0.03, pace / side * (i == 0 ? 0.3 : 0.8)),
                         i == 0 ? Point() : pair(0.4, 1) * (side * p.real("object_size")),
                         pair(0, 500),
                         random_.uniform(0.3, 0.7),
                         random_.uniform(0.03, 0.07),
                         random_.uniform(0.5, 1),
                         std::clamp(pace / (0.3 * side), 1e-3, 0.1)});
    }
  }

  Array frame(int t) const {
    const std::vector<Pose> now = poses(t);
    Array image = draw(width_, height_, [&](int x, int y) {
      const std::size_t top = visible(now, x, y);
      const Surface& layer = layers_[top];
      const Point at = now[top].local(x, y) * layer.grain;
      double sum = 0;
      for (const double scale : {1.0, 0.27, 0.06})
        sum += texture_(at.real() * scale + layer.texture_at.real(),
                        at.imag() * scale + layer.texture_at.imag());
      return layer.grey + layer.contrast * sum;
    });
    Random noise(seed_, 1, t);
    for (float& grey : image.values)
      grey = std::clamp(grey + (noise_ > 0 ? static_cast<float>(noise_ * noise.normal()) : 0), 0.0F, 1.0F);
    return image;
  }

  Array flow(int t) const {
    const std::vector<Pose> now = poses(t), next = poses(t + 1);
    return draw_flow(width_, height_, [&](int x, int y) {
      const std::size_t top = visible(now, x, y);
      const Point step = next[top].centre + now[top].local(x, y) * next[top].turn - Point(x, y);
      return std::pair(step.real(), step.imag());
    });
  }

 private:
  std::vector<Pose> poses(int t) const {
    std::vector<Pose> all;
    all.reserve(layers_.size());
    for (const Surface& layer : layers_) all.emplace_back(layer, t);
    return all;
  }
  std::size_t visible(const std::vector<Pose>& now, int x, int y) const {
    std::size_t i = layers_.size() - 1;
    for (; i > 0; --i) {
      const Point p = now[i].local(x, y), axes = layers_[i].half_axes;
      if (std::norm(Point(p.real() / axes.real(), p.imag() / axes.imag())) < 1) break;
    }
    return i;
  }

  int width_, height_, seed_;
  double noise_;
  Random random_;
  NoiseTexture texture_;
  std::vector<Surface> layers_;
};

Stimulus scene(const Parameters& p) {
  const auto drawn = std::make_shared<const Scene>(p);
  return {p.integer("frames"), [drawn](int t) { return drawn->frame(t); },
          [drawn](int t) { return drawn->flow(t); }};
}

}  // namespace

StimulusKind scene_kind() {
  return {"scene", "Textured objects over a textured ground, all with known motion",
          clip_parameters(640, 360, 12,
                          {{"objects", 5, "Objects in front of the ground", 0, 200},
                           {"object_size", 0.22,
                            "Largest half-axis of an object, as a share of the shorter side", 0.001, 1},
                           {"speed", 4.0, "Top speed of an object's centre, px/frame", 0, 2000},
                           {"noise", 0.0, "Standard deviation of the noise added to each pixel", 0, 1}}),
          scene};
}

}  // namespace bipole::stimuli
