// Textured layers that slide, turn and zoom in front of one another, with exact flow and masks.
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
  bool is_object = true;
  Point middle{};         // of its ellipse, from `centre`
  double turbulence = 0;  // px: in each frame the texture is bent anew, so it has no true flow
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

/// A sway so slow that the path is straight.
constexpr double kSteady = 1e-6;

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
                         std::clamp(pace / (0.3 * side), 1e-3, 0.1),
                         i > 0});
    }
    const Point turn(p.real("pan"), p.real("tilt"));
    if (p.real("camera") != 0 || p.real("advance") != 0 || turn != 0.0)
      move_camera(p.real("camera"), p.real("advance"));
    if (const double growth = p.real("growth"); growth > 0 && layers_.size() > 1) approach(growth);
    for (int rock = 0; rock < p.integer("rocks"); ++rock) add_rock(side);
    if (p.real("spray") > 0) add_spray(p.real("spray"), side);
    for (Surface& layer : layers_) layer.velocity -= layer.is_object ? 0 : turn;
  }

  Array frame(int t) const {
    const std::vector<Pose> now = poses(t);
    Array image = draw(width_, height_, [&](int x, int y) {
      const std::size_t top = visible(now, x, y);
      const Surface& layer = layers_[top];
      const Point at = (now[top].local(x, y) + bend(layer, x, y, t)) * layer.grain;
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
      constexpr double kUnknown = 1e10;
      if (layers_[top].turbulence > 0) return std::pair(kUnknown, kUnknown);
      const Point step = next[top].centre + now[top].local(x, y) * next[top].turn - Point(x, y);
      return std::pair(step.real(), step.imag());
    });
  }

  Array mask(int t) const {
    const std::vector<Pose> now = poses(t);
    return draw(width_, height_, [&](int x, int y) { return layers_[visible(now, x, y)].is_object; });
  }

 private:
  /// The camera slides to the right and goes ahead, so all that is still goes left and grows, by its
  /// nearness.
  void move_camera(double speed, double advance) {
    layers_[0].velocity = -speed;
    layers_[0].spin = std::log1p(advance);
    layers_[0].sway = kSteady;
  }

  /// The first object comes towards the camera, in the middle of the frame.
  void approach(double growth) {
    Surface& object = layers_[1];
    object.centre = {0.5 * width_, 0.5 * height_};
    object.velocity *= 0.25;
    object.spin = std::log1p(growth);
    object.sway = kSteady;
  }

  Surface& add_thing(Point centre, Point half_axes) {
    Surface thing = layers_[0];
    thing.middle = centre - thing.centre;
    thing.half_axes = half_axes;
    thing.texture_at = {random_.uniform(0, 500), random_.uniform(0, 500)};
    thing.grey = random_.uniform(0.3, 0.7);
    return *layers_.insert(layers_.begin() + 1, thing);
  }

  /// A still thing in the lower part of the frame, that is nearer than the ground.
  void add_rock(double side) {
    const Point centre{random_.uniform(0.1, 1.2) * width_, random_.uniform(0.65, 1) * height_};
    const Point half_axes{random_.uniform(0.1, 0.25) * side, random_.uniform(0.1, 0.2) * side};
    Surface& rock = add_thing(centre, half_axes);
    const double nearness = random_.uniform(1.5, 3);
    rock.velocity *= nearness;
    rock.spin *= nearness;
  }

  void add_spray(double turbulence, double side) {
    const Point centre{random_.uniform(0.25, 0.75) * width_, random_.uniform(0.3, 0.7) * height_};
    add_thing(centre, {0.35 * side, 0.2 * side}).turbulence = turbulence;
  }

  Point bend(const Surface& layer, int x, int y, int t) const {
    constexpr double kEddy = 12, kNewPlace = 37;  // px; texels
    if (layer.turbulence == 0) return 0;
    const double across = x / kEddy + kNewPlace * t, down = y / kEddy;
    return layer.turbulence / 2 * Point(texture_(across, down), texture_(across, down + 200));
  }

  std::vector<Pose> poses(int t) const {
    std::vector<Pose> all;
    all.reserve(layers_.size());
    for (const Surface& layer : layers_) all.emplace_back(layer, t);
    return all;
  }
  std::size_t visible(const std::vector<Pose>& now, int x, int y) const {
    std::size_t i = layers_.size() - 1;
    for (; i > 0; --i) {
      const Point p = now[i].local(x, y) - layers_[i].middle, axes = layers_[i].half_axes;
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
          [drawn](int t) { return drawn->flow(t); }, nullptr, [drawn](int t) { return drawn->mask(t); }};
}

}  // namespace

StimulusKind scene_kind() {
  return {
      "scene", "Textured objects over a textured ground, all with known motion",
      clip_parameters(
          640, 360, 12,
          {{"objects", 5, "Objects in front of the ground", 0, 200},
           {"object_size", 0.22, "Largest half-axis of an object, as a share of the shorter side", 0.001, 1},
           {"speed", 4.0, "Top speed of an object's centre, px/frame", 0, 2000},
           {"noise", 0.0, "Standard deviation of the noise added to each pixel", 0, 1},
           {"camera", 0.0,
            "Speed of the ground under a camera that slides to the right, px/frame; 0 leaves it to chance",
            -2000, 2000},
           {"advance", 0.0, "Share by which the ground grows in each frame, as that camera goes ahead", -0.2,
            0.2},
           {"pan", 0.0, "Its turn to the right, which moves all depths alike, px/frame", -2000, 2000},
           {"tilt", 0.0, "The same downwards", -2000, 2000},
           {"rocks", 0, "Still things that are nearer than the ground, and so pass faster", 0, 200},
           {"spray", 0.0, "Speed within a turbulent patch that is no object, px/frame", 0, 100},
           {"growth", 0.0, "Share by which the first object grows in each frame", 0, 0.5}}),
      scene};
}

}  // namespace bipole::stimuli
