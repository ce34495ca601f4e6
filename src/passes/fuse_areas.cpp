// Some functions of the shipped models have fused kernels. A file gets them if it has the same function, word
// for word, and calls it with values that the kernel takes. Otherwise the function runs as it is written.
#include <cmath>

#include "language/limits.h"
#include "language/mistake.h"
#include "passes/passes.h"
#include "passes/translate.h"

namespace bipole::compiler {
namespace {

/// Ends an attempt to fuse.
struct Unfit {};

void need(bool condition) {
  if (!condition) throw Unfit();
}

class Site;
struct Fusion {
  std::string function, model;
  Value (*fuse)(const Site&);
  /// What the kernel takes, as the function's body would write it.
  std::vector<std::string> formulas;
  std::string fixed{};  ///< the one of them, if any, that the body lets vary and the kernel does not
};

/// A call, once its formulas have been folded.
class Site {
 public:
  Site(Builder& into, const Fusion& fusion, const Node& call)
      : builder(into), space(into.space()), fusion_(fusion), call_(call) {}

  int input(const std::string& formula) const {
    return call_.inputs.at(1 + (std::ranges::find(fusion_.formulas, formula) - fusion_.formulas.begin()));
  }
  Node at(const std::string& formula) const { return builder.node(input(formula)); }

  /// One for each plane of a value with these axes.
  std::vector<Scalar> scalars(const std::string& formula, const Axes& axes) const {
    const Node own = at(formula);
    need(own.is<node::Numbers>() && joined(own.type.axes, axes) == axes);
    std::vector<Scalar> values;
    for (const int plane : space.planes_in(axes, own.type.axes))
      values.push_back(own.as<node::Numbers>()->values[plane]);
    need(std::ranges::all_of(values, [](const Scalar& each) { return std::isfinite(each.value); }));
    return values;
  }
  Scalar scalar(const std::string& formula) const { return scalars(formula, {}).front(); }
  std::vector<double> numbers(const std::string& formula, const Axes& axes) const {
    std::vector<double> values;
    for (const Scalar& each : scalars(formula, axes)) {
      need(!each.varies());
      values.push_back(each.value);
    }
    return values;
  }
  double number(const std::string& formula) const { return numbers(formula, {}).front(); }
  bool is_zero(const Scalar& scalar) const { return builder.graph().formulas.guard(scalar, 0); }

  /// The file's axes of these names, which must be declared in this order.
  Axes axes(const std::string& first, const std::string& second) const {
    need(defined(space.axes, first) != nullptr && defined(space.axes, second) != nullptr);
    Axes both{space.axis_named(first), space.axis_named(second)};
    need(both[0] < both[1]);
    return both;
  }

  /// Activity with just these axes.
  Node field(const std::string& formula, const Axes& axes) const {
    Node own = at(formula);
    need(own.type.axes == axes && own.type.has_grid());
    return own;
  }
  template <class Operation>
  Node made_by(const std::string& formula, const Axes& axes) const {
    Node own = field(formula, axes);
    need(own.is<Operation>());
    return own;
  }
  /// A value without axes, on this grid.
  int map(const std::string& formula, int grid) const {
    const Type plane{.grid = grid};
    need(space.join(at(formula).type, plane) == plane);
    return builder.broadcast(Value::of_node(input(formula)), plane);
  }

  Builder& builder;
  Space& space;

 private:
  const Fusion& fusion_;
  const Node& call_;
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

node::Competition competition(const Site& site, const Axes& axes, const std::string& area) {
  return {.side = site.space.length(axes[0]),
          .sigma = site.number(area + ".sigma_velocity"),
          .semisaturation = site.scalar(area + ".semisaturation"),
          .subtract = site.scalar(area + ".subtract")};
}

Value motion_v1(const Site& site) {
  const Axes axes = velocity_square(site);
  Node drive = site.made_by<node::Detectors>("drive", axes);
  const node::Detectors& detectors = *drive.as<node::Detectors>();
  need(detectors.vx == site.numbers("vx", axes) && detectors.vy == site.numbers("vy", axes));
  need(site.at("above").type == drive.type);
  const Scalar gain = site.scalar("feedback * link.mt_to_v1 * v1.gain");
  if (!site.is_zero(gain)) drive.inputs.push_back(site.input("above"));
  return site.builder.add({node::MotionV1{.detectors = detectors,
                                          .predicts = !site.is_zero(gain) && site.number("new_frame") != 0,
                                          .baseline = site.scalar("v1.baseline"),
                                          .gain = gain,
                                          .competition = competition(site, axes, "v1")},
                           drive.type, drive.inputs});
}

constexpr const char* kModulated = "(below + mt.baseline) * (1 + mt.gain * attended)";

Value motion_mt(const Site& site) {
  const Axes axes = velocity_square(site);
  const Type type = site.field("below", axes).type;
  Grid rows = site.space.grids[type.grid];
  const double sigma = site.number("mt.sigma_space");
  need(rows.border == Border::kRepeat);
  rows.height = static_cast<int>(design::spline_gaussian(sigma, rows.height).down.size());
  // Attention that is the same at every place can wait until after the squaring and pooling.
  const bool is_uniform = site.at("attended").is<node::Numbers>();
  need(is_uniform || site.at(kModulated).type == type);
  const node::MotionPool pool{.baseline = is_uniform ? site.number("mt.baseline") : 0, .sigma = sigma};
  const node::MotionMt area{.sigma = sigma,
                            .factors = site.scalars(is_uniform ? "(1 + mt.gain * attended)^2" : "1", axes),
                            .competition = competition(site, axes, "mt"),
                            .subpixel = site.number("subpixel") != 0};
  const int component = site.space.axis_named("component");
  need(site.space.length(component) == 2);
  const Value pooled = site.builder.add(
      {pool, {.axes = axes, .grid = site.space.add(rows)}, {site.input(is_uniform ? "below" : kModulated)}});
  return site.builder.add(
      {area, type, {pooled.node}, {{.axes = {component}, .grid = type.grid}, {.grid = type.grid}}});
}

template <node::MotionMt::Results kResult>
Value motion_read_out(const Site& site) {
  site.made_by<node::MotionMt>("a", velocity_square(site));
  need(site.number("subpixel") == 0 || site.number("subpixel") == 1);
  return site.builder.result(Value::of_node(site.input("a")), kResult);
}

node::Cascade cascade(const Site& site, const Axes& axes) {
  constexpr double kTurn = 360;
  const Axis& speed = site.space.axes[axes[0]];
  const Axis& direction = site.space.axes[axes[1]];
  const int speeds = site.space.length(axes[0]);
  const int directions = site.space.length(axes[1]);
  need(speeds <= node::Cascade::kMostSpeeds && directions <= node::Cascade::kMostDirections);
  need(speed.period == 0 && counts_up(speed, 0, 1) && site.number("directions") == directions);
  need(direction.period == kTurn && counts_up(direction, 0, kTurn / directions));
  const auto widths = [&](const std::string& name) {
    return std::array{site.number(name + "[width=0]"), site.number(name + "[width=1]")};
  };
  return {speeds,
          directions,
          widths("blur"),
          widths("centre"),
          widths("surround"),
          site.scalar("decay"),
          site.scalar("pool")};
}

Value transparency_v1(const Site& site) {
  const Axes axes = site.axes("speed", "direction");
  const Node motion = site.made_by<node::Detectors>("motion", axes);
  const Grid fine = site.space.grids[motion.type.grid];
  const Grid coarse = site.space.grids[site.field("above", axes).type.grid];
  const double stride = coarse.spacing / fine.spacing;
  need(stride >= 1 && stride == std::floor(stride));
  need((coarse.width - 1) * stride < fine.width && (coarse.height - 1) * stride < fine.height);
  node::TransparencyV1 area{.detectors = *motion.as<node::Detectors>(),
                            .input_gain = site.scalar("input_gain"),
                            .gamma = site.scalar("feedback * link.mt_to_v1 * gamma"),
                            .stride = static_cast<int>(stride),
                            .cascade = cascade(site, axes)};
  std::vector<int> inputs{motion.inputs[0], motion.inputs[1], site.map("gate", motion.type.grid)};
  // The drive is the same in every loop on a frame, so it is kept, unless that would cost much memory.
  constexpr double kMostKeptValues = 64e6;
  if (1.0 * fine.width * fine.height * area.cascade.speeds * area.cascade.directions <= kMostKeptValues) {
    area.detectors.reset();
    std::fill_n(inputs.begin(), 2, site.input("motion"));
  }
  if (site.is_zero(area.gamma)) return site.builder.add({area, motion.type, inputs});
  const std::vector<double> right = site.numbers("new_frame * whole_vx", axes);
  const std::vector<double> down = site.numbers("new_frame * whole_vy", axes);
  for (std::size_t v = 0; v < right.size(); ++v) {
    for (const double move : {right[v], down[v]}) {
      need(move == std::floor(move) && std::abs(move) <= op::TransparencyV1::kLongestMove);
      area.moves.push_back(static_cast<int>(move));
    }
  }
  inputs.push_back(site.input("above"));
  return site.builder.add({area, motion.type, inputs});
}

Value transparency_mt(const Site& site) {
  const Axes axes = site.axes("speed", "direction");
  const Type type = site.field("pooled", axes).type;
  const node::TransparencyMt area{.factors = site.scalars("1 + profile", axes),
                                  .cascade = cascade(site, axes)};
  const int share = site.map("share", type.grid);
  const bool attends = !std::ranges::all_of(site.scalars("profile", axes),
                                            [&](const Scalar& each) { return site.is_zero(each); });
  return site.builder.add(
      {area, type, attends ? std::vector{site.input("pooled"), share} : std::vector{site.input("pooled")}});
}

const std::vector<Fusion>& fusions() {
  const auto in_motion = [](std::vector<std::string> own, const std::string& area = "") {
    own.emplace_back("radius");
    for (const char* key : {".sigma_velocity", ".semisaturation", ".subtract"}) {
      if (!area.empty()) own.push_back(area + key);
    }
    return own;
  };
  const auto in_cascade = [](std::vector<std::string> own) {
    own.insert(own.end(), {"directions", "decay", "pool", "blur[width=0]", "blur[width=1]", "centre[width=0]",
                           "centre[width=1]", "surround[width=0]", "surround[width=1]"});
    return own;
  };
  static const std::vector<Fusion> all{
      {"area_v1", "motion", motion_v1,
       in_motion(
           {"drive", "above", "vx", "vy", "feedback * link.mt_to_v1 * v1.gain", "new_frame", "v1.baseline"},
           "v1")},
      {"area_mt", "motion", motion_mt,
       in_motion({"below", "attended", kModulated, "(1 + mt.gain * attended)^2", "1", "mt.baseline",
                  "mt.sigma_space", "subpixel"},
                 "mt"),
       "mt.baseline"},
      {"read_out", "motion", motion_read_out<node::MotionMt::kVelocity>, in_motion({"a", "subpixel"})},
      {"peak", "motion", motion_read_out<node::MotionMt::kPeak>, in_motion({"a", "subpixel"})},
      {"area_v1", "transparency", transparency_v1,
       in_cascade({"motion", "gate", "above", "input_gain", "feedback * link.mt_to_v1 * gamma",
                   "new_frame * whole_vx", "new_frame * whole_vy"})},
      {"area_mt", "transparency", transparency_mt,
       in_cascade({"pooled", "profile", "1 + profile", "share"})}};
  return all;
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

const Description& shipped(const std::string& model) {
  static const Description motion = read_description(compiled_file("models/motion"), {});
  if (model == "motion") return motion;
  static const Description transparency = read_description(compiled_file("models/transparency"), {});
  return transparency;
}

}  // namespace

Value as_fusable_call(Evaluator& evaluator, const Description& description, const std::string& function,
                      const std::map<std::string, Value>& arguments, const Value& value) try {
  Builder& builder = evaluator.builder();
  const auto fusion = std::ranges::find_if(fusions(), [&](const Fusion& each) {
    return each.function == function && Comparison(description, shipped(each.model)).same_function(function);
  });
  if (fusion == fusions().end() || !value.is_activity()) return value;
  Node call{
      node::FusableCall{static_cast<int>(fusion - fusions().begin())}, builder.type_of(value), {value.node}};
  for (const std::string& formula : fusion->formulas) {
    const Value taken = evaluator.formula(Script(formula, 0), arguments);
    if (formula == fusion->fixed) builder.constant(taken);
    call.inputs.push_back(builder.broadcast(taken, builder.type_of(taken)));
  }
  const auto has_noise = [&](int input) { return builder.node(input).has_shapeless_noise; };
  return std::ranges::any_of(call.inputs, has_noise) ? value : builder.add(call);
} catch (const InputError&) {
  return value;  // the file lacks something that the kernel takes
}

Graph fuse_areas(Graph graph) {
  if (std::ranges::none_of(graph.nodes, &Node::is<node::FusableCall>)) return graph;
  return rewrite(std::move(graph), [](Builder& builder, Node own) {
    if (!own.is<node::FusableCall>()) return builder.add(std::move(own));
    const Fusion& fusion = fusions()[own.as<node::FusableCall>()->fusion];
    try {
      Value fused = fusion.fuse(Site(builder, fusion, own));
      if (builder.type_of(fused) == own.type) return fused;
    } catch (const Unfit&) {
    } catch (const InputError&) {
    }
    return Value::of_node(own.inputs[0]);
  });
}

}  // namespace bipole::compiler
