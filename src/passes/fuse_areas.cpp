#include "passes/fuse_areas.h"

#include <cmath>

#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using Kind = Node::Kind;

/// Ends an attempt to fuse.
struct Unfit {};

void need(bool condition) {
  if (!condition) throw Unfit();
}

/// A call, as its function's body sees it.
class Site {
 public:
  explicit Site(Evaluator& evaluator)
      : evaluator_(evaluator), builder(evaluator.builder()), space(builder.space()) {}

  Value value(const std::string& formula) const {
    return evaluator_.evaluate(Script(formula, 0).statements.front().value);
  }
  double number(const std::string& formula) const { return numbers(formula, {}).front(); }

  /// A node that is the same at every place stands for its numbers.
  Value as_constant(const Value& found) const {
    if (found.node < 0 || builder.node(found.node).kind != Kind::kNumbers) return found;
    return constant_value({.axes = builder.type_of(found).axes, .values = builder.node(found.node).numbers});
  }

  /// One for each plane of a value with these axes.
  std::vector<double> numbers(const std::string& formula, const Axes& axes) const {
    const Value known = as_constant(value(formula));
    need(known.constant && !known.constant->is_kernel && joined(known.constant->axes, axes) == axes);
    std::vector<double> values =
        constants::gather(*known.constant, axes, space.planes_in(axes, known.constant->axes)).values;
    need(std::ranges::all_of(values, [](double each) { return std::isfinite(each); }));
    return values;
  }

  /// The file's axes of these names, which must be declared in this order.
  Axes axes(const std::string& first, const std::string& second) const {
    need(defined(space.axes, first) != nullptr && defined(space.axes, second) != nullptr);
    Axes both{space.axis_named(first), space.axis_named(second)};
    need(both[0] < both[1]);
    return both;
  }

  /// An argument that is activity with just these axes.
  Value field(const std::string& argument, const Axes& axes) const {
    Value found = value(argument);
    need(found.node >= 0 && builder.type_of(found).axes == axes && builder.type_of(found).has_grid());
    return found;
  }

  /// An argument that a block of this type made.
  template <class Made>
  Node made_by(const std::string& argument, const Axes& axes) const {
    Node node = builder.node(field(argument, axes).node);
    need(std::holds_alternative<Made>(node.block));
    return node;
  }

  Value add(blocks::Block block, const Type& type, std::vector<int> inputs) const {
    return builder.add(
        {.kind = Kind::kBlock, .type = type, .inputs = std::move(inputs), .block = std::move(block)});
  }

 private:
  Evaluator& evaluator_;

 public:
  Builder& builder;
  Space& space;
};

bool counts_up(const Axis& axis, double first, double step) {
  for (std::size_t i = 0; i < axis.values.size(); ++i) {
    if (std::abs(axis.values[i] - first - static_cast<double>(i) * step) > 1e-9) return false;
  }
  return true;
}

Axes velocity_square(const Site& site) {
  constexpr double kLargestSquare = 16;
  Axes axes = site.axes("vy", "vx");
  const double radius = site.number("radius");
  need(radius >= 1 && radius <= kLargestSquare && radius == std::floor(radius));
  for (const int number : axes) {
    const Axis& axis = site.space.axes[number];
    need(axis.period == 0 && site.space.length(number) == 2 * radius + 1 && counts_up(axis, -radius, 1));
  }
  return axes;
}

blocks::Competition competition(const Site& site, const Axes& axes, const std::string& area) {
  const double sigma = site.number(area + ".sigma_velocity");
  need(sigma >= 0 && sigma <= kLargestSigma);
  return {.side = site.space.length(axes[0]),
          .sigma = sigma,
          .semisaturation = site.number(area + ".semisaturation"),
          .subtract = site.number(area + ".subtract")};
}

Value motion_v1(const Site& site) {
  const Axes axes = velocity_square(site);
  const Node drive = site.made_by<blocks::Detectors>("drive", axes);
  const auto& detectors = std::get<blocks::Detectors>(drive.block);
  need(detectors.vx == site.numbers("vx", axes) && detectors.vy == site.numbers("vy", axes));
  const Value above = site.field("above", axes);
  need(site.builder.type_of(above) == drive.type);
  const double gain = site.number("feedback * link.mt_to_v1 * v1.gain");
  std::vector<int> inputs = drive.inputs;
  if (gain != 0) inputs.push_back(above.node);
  return site.add(blocks::MotionV1{.detectors = detectors,
                                   .predicts = gain != 0 && site.number("new_frame") != 0,
                                   .baseline = site.number("v1.baseline"),
                                   .gain = gain,
                                   .competition = competition(site, axes, "v1")},
                  drive.type, inputs);
}

Value motion_mt(const Site& site) {
  const Axes axes = velocity_square(site);
  Value below = site.field("below", axes);
  const Type type = site.builder.type_of(below);
  Grid rows = site.space.grids[type.grid];
  const double sigma = site.number("mt.sigma_space");
  need(rows.border == Border::kRepeat && sigma >= 0 && sigma <= kLargestSigma);
  rows.height = static_cast<int>(design::spline_gaussian(sigma, rows.height).down.size());

  // Attention that is the same at every place can wait until after the squaring and pooling.
  const bool is_uniform = site.as_constant(site.value("attended")).constant != nullptr;
  if (!is_uniform) below = site.field("(below + mt.baseline) * (1 + mt.gain * attended)", axes);
  const blocks::MotionPool pool{.baseline = is_uniform ? site.number("mt.baseline") : 0, .sigma = sigma};
  const blocks::MotionMt area{.sigma = sigma,
                              .factors = site.numbers(is_uniform ? "(1 + mt.gain * attended)^2" : "1", axes),
                              .competition = competition(site, axes, "mt"),
                              .subpixel = site.number("subpixel") != 0};
  const int component = site.space.axis_named("component");
  need(site.space.length(component) == 2);
  const int pooled = site.add(pool, {.axes = axes, .grid = site.space.add(rows)}, {below.node}).node;
  const int velocity = site.add(blocks::Room{area}, {.axes = {component}, .grid = type.grid}, {pooled}).node;
  const int peak = site.add(blocks::Room{area}, {.grid = type.grid}, {pooled}).node;
  return site.add(area, type, {pooled, velocity, peak});
}

Value fetch(const Site& site, int input) {
  const int room = site.made_by<blocks::MotionMt>("a", velocity_square(site)).inputs[input];
  return site.add(blocks::ReadOut(), site.builder.node(room).type, {site.value("a").node, room});
}

Value motion_velocity(const Site& site) {
  need(site.number("subpixel") == 0 || site.number("subpixel") == 1);
  return fetch(site, 1);
}

Value motion_peak(const Site& site) { return fetch(site, 2); }

blocks::Cascade cascade(const Site& site, const Axes& axes) {
  constexpr double kTurn = 360;
  const Axis& speed = site.space.axes[axes[0]];
  const Axis& direction = site.space.axes[axes[1]];
  const int speeds = site.space.length(axes[0]);
  const int directions = site.space.length(axes[1]);
  need(speeds <= blocks::Cascade::kMostSpeeds && directions <= blocks::Cascade::kMostDirections);
  need(speed.period == 0 && counts_up(speed, 0, 1) && site.number("directions") == directions);
  need(direction.period == kTurn && counts_up(direction, 0, kTurn / directions));
  const auto widths = [&](const std::string& name) {
    const blocks::Widths bins{.speed = site.number(name + "[width=0]"),
                              .direction = site.number(name + "[width=1]")};
    need(bins.speed >= 0 && bins.direction >= 0);
    return bins;
  };
  return {.speeds = speeds,
          .directions = directions,
          .blur = widths("blur"),
          .centre = widths("centre"),
          .surround = widths("surround"),
          .decay = site.number("decay"),
          .pool = site.number("pool")};
}

/// A value without axes, on this grid.
int map_of(const Site& site, const std::string& argument, int grid) {
  const Value map = site.value(argument);
  const Type plane{.grid = grid};
  need(site.space.join(site.builder.type_of(map), plane) == plane);
  return site.builder.spread(map, plane);
}

Value transparency_v1(const Site& site) {
  const Axes axes = site.axes("speed", "direction");
  const Node motion = site.made_by<blocks::Detectors>("motion", axes);
  const Value above = site.field("above", axes);
  const Grid fine = site.space.grids[motion.type.grid];
  const Grid coarse = site.space.grids[site.builder.type_of(above).grid];
  const double stride = coarse.spacing / fine.spacing;
  need(stride >= 1 && stride == std::floor(stride));
  need((coarse.width - 1) * stride < fine.width && (coarse.height - 1) * stride < fine.height);
  blocks::TransparencyV1 area{.detectors = std::get<blocks::Detectors>(motion.block),
                              .input_gain = site.number("input_gain"),
                              .moves = {},
                              .stride = static_cast<int>(stride),
                              .gamma = site.number("feedback * link.mt_to_v1 * gamma"),
                              .cascade = cascade(site, axes)};
  std::vector<int> inputs{motion.inputs[0], motion.inputs[1], map_of(site, "gate", motion.type.grid)};
  // The drive is the same in every loop on a frame, so it is kept, unless that would cost much memory.
  constexpr double kMostKeptValues = 64e6;
  if (1.0 * fine.width * fine.height * area.cascade.speeds * area.cascade.directions <= kMostKeptValues) {
    area.detectors.reset();
    std::fill_n(inputs.begin(), 2, site.field("motion", axes).node);
  }
  if (area.gamma == 0) return site.add(area, motion.type, inputs);
  const std::vector<double> right = site.numbers("new_frame * whole_vx", axes);
  const std::vector<double> down = site.numbers("new_frame * whole_vy", axes);
  for (std::size_t v = 0; v < right.size(); ++v) {
    for (const double move : {right[v], down[v]}) {
      need(move == std::floor(move) && std::abs(move) <= op::TransparencyV1::kLongestMove);
      area.moves.push_back(static_cast<int>(move));
    }
  }
  inputs.push_back(above.node);
  return site.add(area, motion.type, inputs);
}

Value transparency_mt(const Site& site) {
  const Axes axes = site.axes("speed", "direction");
  const Value pooled = site.field("pooled", axes);
  const Type type = site.builder.type_of(pooled);
  const blocks::TransparencyMt area{.profile = site.numbers("profile", axes), .cascade = cascade(site, axes)};
  const int share = map_of(site, "share", type.grid);
  if (site.builder.is_all(site.value("profile"), 0)) return site.add(area, type, {pooled.node});
  return site.add(area, type, {pooled.node, share});
}

/// Compares the functions of two files, with all that they call.
class Comparison {
 public:
  Comparison(const Description& ours, const Description& theirs) : ours_(ours), theirs_(theirs) {}

  bool same_function(const std::string& name) const {
    const FunctionDefinition* first = defined(ours_.functions, name);
    const FunctionDefinition* second = defined(theirs_.functions, name);
    if (first == nullptr || second == nullptr) return first == second;
    return first->arguments == second->arguments &&
           std::ranges::equal(first->body.statements, second->body.statements,
                              [&](const Statement& a, const Statement& b) {
                                return a.target == b.target && same(a.value, b.value);
                              });
  }

 private:
  bool same(const Expression& a, const Expression& b) const {
    return a.kind == b.kind && a.number == b.number && a.word == b.word && a.label == b.label &&
           (a.kind != Expression::Kind::kCall || same_function(a.word)) &&
           std::ranges::equal(a.arguments, b.arguments,
                              [&](const Expression& x, const Expression& y) { return same(x, y); });
  }

  const Description& ours_;
  const Description& theirs_;
};

struct Fusion {
  std::string function;
  const Description& (*model)();
  Value (*fuse)(const Site&);
};

const Description& motion() {
  static const Description description = read_description(compiled_file("models/motion"), {});
  return description;
}

const Description& transparency() {
  static const Description description = read_description(compiled_file("models/transparency"), {});
  return description;
}

}  // namespace

std::optional<Value> fused(Evaluator& evaluator, const Description& description,
                           const std::string& function) {
  static const std::vector<Fusion> fusions{
      {.function = "area_v1", .model = motion, .fuse = motion_v1},
      {.function = "area_mt", .model = motion, .fuse = motion_mt},
      {.function = "read_out", .model = motion, .fuse = motion_velocity},
      {.function = "peak", .model = motion, .fuse = motion_peak},
      {.function = "area_v1", .model = transparency, .fuse = transparency_v1},
      {.function = "area_mt", .model = transparency, .fuse = transparency_mt}};
  for (const Fusion& fusion : fusions) {
    if (fusion.function != function || !Comparison(description, fusion.model()).same_function(function))
      continue;
    try {
      return fusion.fuse(Site(evaluator));
    } catch (const Unfit&) {
      return std::nullopt;
    } catch (const InputError&) {
      return std::nullopt;  // if it is a mistake, the function's own text will show it, with its line
    }
  }
  return std::nullopt;
}

}  // namespace bipole::compiler
