// The kernels of motion in natural video, as functions. runtime/ops/optical_flow.h says what each computes.
#include "graph/operations/builtin.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using Types = std::vector<Type>;
constexpr double kAny = 1e30;
constexpr const char* kFeatures = "search features";

Argument like() { return {"like", Argument::Role::kLike}; }
Argument sites(const char* name, int planes) { return {name, Argument::Role::kSites, planes}; }
Argument edges(const char* name) { return {name, Argument::Role::kEdges, 1}; }
Argument field(const char* name, int planes) { return {name, Argument::Role::kAnyGrid, planes}; }
Argument per_trial(const char* name) { return {name, Argument::Role::kPerTrial, 1}; }
Argument number(const char* name, double low = 0, double high = kAny) {
  return {name, Argument::Role::kNumber, 0, low, high};
}
Argument whole(const char* name, int low, int high) {
  return {name, Argument::Role::kWhole, 0, 1.0 * low, 1.0 * high};
}
Argument gain(const char* name) { return {name, Argument::Role::kGain, 0, -kAny, kAny}; }
Argument optional(Argument argument) {
  argument.is_optional = true;
  return argument;
}

void require(const Shapes& shapes, bool holds, const char* need) {
  if (!holds && shapes.builder.is_final())
    throw InputError(fmt::format("{} takes {}", shapes.builtin.name, need));
}

template <int... kPlanes>
Types on_sites(const Shapes& shapes) {
  return {shapes.on_sites(kPlanes)...};
}

/// Without the padding of its rows.
Field edges_in(const Lowering& at, const char* name) {
  return at[name].window(0, 0, at.grid(name).columns.cells, at[name].height);
}

/// The node's sites in one of another grid's.
float cell_of(const Lowering& at, const char* name) {
  return at[name].present() ? static_cast<float>(at.grid(name).spacing / at.own_grid().spacing) : 1;
}

/// Into planes 0 and 1; their energy goes into plane 2, and its blur into plane 3.
Program gradients(Lowering& at, const Field& image, const Field& planes, bool takes_root) {
  const Taps smooth = at.workspace.taps(design::gaussian_derivative(at.real("sigma"), 0));
  const Taps slope = at.workspace.taps(design::gaussian_derivative(at.real("sigma"), 1));
  return {op::Filter{.in = image, .out = planes.slice(0), .along_x = slope, .along_y = smooth},
          op::Filter{.in = image, .out = planes.slice(1), .along_x = smooth, .along_y = slope},
          op::Energy{.in = planes.slice(0, 2), .out = planes.slice(2), .root = takes_root},
          gaussian_blur(planes.slice(2), planes.slice(3), at.real("sigma_norm"), at.workspace)};
}

Builtin pack_edges() {
  return kernel_function(
      "pack_edges",
      {field("image", 1), number("sigma", 0.4, 16), number("sigma_norm", 0, 32), number("floor")},
      [](const Shapes& s) -> Types {
        const Grid& image = s.sites;
        require(s,
                image.packing.empty() && image.width % 2 + image.height % 2 == 0 &&
                    std::min(image.width, image.height) >= 4,
                "an image from whole_sites or halve");
        const auto halved = [](const GridAxis& axis) {
          return axis.tiles(2).extended(0, std::max(1, axis.cells / 2));
        };
        const Grid own = Grid::of(halved(image.columns), halved(image.rows), image.border);
        return {s.on(edges_of(own), 1), s.on(own, 1), s.on(image, 4)};
      },
      [](Lowering& at) {
        const Field &image = at.in[0], &planes = at.further[1];
        return gradients(at, image, planes, false) +
               Program{op::PackEdges{.image = image,
                                     .gradients = planes.slice(0, 2),
                                     .energy = planes.slice(3),
                                     .out = at.out.window(0, 0, image.width, image.height),
                                     .grey = at.further[0],
                                     .floor = at.number("floor")}};
      });
}

Grid features_of(const Grid& own, int margin) {
  return {.width = round_up(own.width, kRowAlignment) + 2 * margin,
          .height = round_up(own.height, op::Search::kRows) + 2 * margin,
          .spacing = own.spacing,
          .margin = margin,
          .packing = kFeatures};
}

Builtin search_features() {
  return kernel_function(
      "search_features",
      {field("half", 1), like(), whole("radius", 1, 64), number("sigma", 0.4, 16),
       number("sigma_norm", 0, 32), number("floor"), number("grey_weight")},
      [](const Shapes& s) -> Types {
        const Grid half = s.grid("half");
        require(s, half.packing.empty() && half.width >= s.sites.width && half.height >= s.sites.height,
                "an image with a pixel for each site");
        const int margin =
            op::Search::margin_for(static_cast<int>(s.builder.number(*s.find("radius"), "radius")));
        return {s.on(features_of(s.sites, margin), 3), s.on_sites(4)};
      },
      [](Lowering& at) {
        const Field &planes = at.further[0], slopes = planes.slice(0, 2);
        const Field grey = at["half"].window(0, 0, planes.width, planes.height);
        const auto padding = [&](int outputs, int inputs, double weight) {
          return design::correlation({weight}, inputs, Border::kRepeat, outputs, 1, -at.own_grid().margin);
        };
        const auto padded = [&](const Field& in, const Field& out, double weight) {
          return resample(in, out, padding(out.height, in.height, weight), padding(out.width, in.width, 1),
                          at.workspace);
        };
        return gradients(at, grey, planes, true) +
               Program{op::Divide{
                           .in = slopes, .pool = planes.slice(3), .out = slopes, .floor = at.number("floor")},
                       padded(slopes, at.out.slice(0, 2), 1),
                       padded(grey, at.out.slice(2), at.real("grey_weight"))};
      });
}

Builtin search() {
  return kernel_function(
      "search", {field("first", 3), field("second", 3), like(), number("penalty", 1e-9)},
      [](const Shapes& s) {
        const Grid wanted = features_of(s.sites, s.grid("first").margin);
        require(s, s.grid("first") == wanted && s.grid("second") == wanted,
                "the search_features of these sites, with one radius");
        return on_sites<2>(s);
      },
      [](Lowering& at) -> Program {
        return {op::Search{.first = at["first"],
                           .second = at["second"],
                           .out = at.out,
                           .radius = at.grid("first").margin - op::Search::kWindow,
                           .cost_of_speed = at.number("penalty")}};
      });
}

Builtin upsample_velocity() {
  return kernel_function(
      "upsample_velocity", {field("coarse", 2), like()}, on_sites<2>, [](Lowering& at) -> Program {
        const Field &in = at.in[0], &out = at.out;
        return {resample(in, out, design::scaled(design::interpolation(out.height, in.height, 0.5), 2),
                         design::interpolation(out.width, in.width, 0.5), at.workspace)};
      });
}

/// `own`, and then the arguments that list a site's candidates.
std::vector<Argument> with_candidates(std::vector<Argument> own) {
  own.insert(own.end(), {sites("velocity", 2), whole("reach", 1, 256), optional(sites("searched", 2)),
                         optional(sites("predicted", 0)), optional(whole("attends", 0, 1)),
                         optional(number("attended_x", -kAny)), optional(number("attended_y", -kAny))});
  return own;
}

int count_candidates(const Shapes& s) {
  const bool is_predicted = s.find("predicted") != nullptr;
  require(s, !is_predicted || s.planes("predicted") > op::kConfidence, "a prediction from predict");
  const bool attends = s.find("attends") != nullptr && s.builder.number(*s.find("attends"), "attends") != 0;
  return 5 + (s.find("searched") != nullptr ? 1 : 0) + (is_predicted ? 1 : 0) + (attends ? 1 : 0);
}

op::Hypotheses candidates_in(const Lowering& at) {
  return {.velocity = at["velocity"],
          .reach = at.whole("reach"),
          .searched = at["searched"],
          .predicted = at["predicted"],
          .attending = at.whole("attends") == 1,
          .attended_x = at.number("attended_x"),
          .attended_y = at.number("attended_y")};
}

Builtin match_candidates() {
  return kernel_function(
      "match_candidates",
      with_candidates({edges("first"), edges("second"), sites("first_grey", 1), sites("second_grey", 1),
                       gain("sharpness"), gain("grey_weight"), number("outside"), number("alike"),
                       gain("feedback_gain"), number("feedback_width", 1e-9), gain("attention_gain"),
                       number("attention_width", 1e-9), optional(sites("attention", 1))}),
      [](const Shapes& s) -> Types { return {s.on_sites(count_candidates(s))}; },
      [](Lowering& at) -> Program {
        return {op::Match{.first = edges_in(at, "first"),
                          .second = edges_in(at, "second"),
                          .first_grey = at["first_grey"],
                          .second_grey = at["second_grey"],
                          .hypotheses = candidates_in(at),
                          .out = at.out,
                          .sharpness = at.gain("sharpness"),
                          .grey_weight = at.gain("grey_weight"),
                          .outside = at.number("outside"),
                          .alike = at.number("alike"),
                          .feedback = {at.gain("feedback_gain"), at.number("feedback_width")},
                          .attention = {at.gain("attention_gain"), at.number("attention_width")},
                          .attention_map = at["attention"]}};
      });
}

Builtin select_candidate() {
  return kernel_function(
      "select_candidate", with_candidates({sites("activity", 0), number("hysteresis")}),
      [](const Shapes& s) {
        require(s, s.planes("activity") == count_candidates(s), "a channel of activity for each candidate");
        return on_sites<2>(s);
      },
      [](Lowering& at) -> Program {
        return {op::Select{.hypotheses = candidates_in(at),
                           .activity = at["activity"],
                           .out = at.out,
                           .hysteresis = at.number("hysteresis")}};
      });
}

Builtin gated_pool() {
  return kernel_function(
      "gated_pool",
      {sites("a", 0), sites("grey", 1), whole("octaves", 1, 6), number("grey_step", 1e-9),
       optional(sites("velocity", 2)), optional(number("velocity_step", 1e-9))},
      [](const Shapes& s) -> Types {
        require(s, s.find("velocity") == nullptr || s.find("velocity_step") != nullptr,
                "velocity_step= with a velocity");
        return {{.axes = s.builder.type_of(*s.find("a")).axes, .grid = s.on_sites(1).grid}};
      },
      [](Lowering& at) -> Program {
        return {
            op::GatedPool{.in = at["a"],
                          .out = at.out,
                          .grey = at["grey"],
                          .velocity = at["velocity"],
                          .octaves = at.whole("octaves"),
                          .grey_gate = 1 / at.number("grey_step"),
                          .velocity_gate = at["velocity"].present() ? 1 / at.number("velocity_step") : 0}};
      });
}

Builtin median_velocity() {
  return kernel_function(
      "median_velocity", {sites("a", 0)},
      [](const Shapes& s) {
        require(s, s.planes("a") >= 2, "a velocity in the first two channels");
        return on_sites<2>(s);
      },
      [](Lowering& at) -> Program { return {op::Median{.in = at.in[0].slice(0, 2), .out = at.out}}; });
}

Builtin paraboloids() {
  return kernel_function(
      "paraboloids",
      {edges("first"), edges("second"), sites("velocity", 2), number("damping"), number("noise"),
       per_trial("exposure"), number("exposure_damping")},
      on_sites<op::Paraboloid::kPlanes, 4>, [](Lowering& at) -> Program {
        return {op::Warp{.second = edges_in(at, "second"), .velocity = at["velocity"], .out = at.further[0]},
                op::Paraboloid{.first = edges_in(at, "first"),
                               .moved = at.further[0],
                               .velocity = at["velocity"],
                               .out = at.out,
                               .damping = at.number("damping"),
                               .noise = at.number("noise"),
                               .exposure = at["exposure"],
                               .exposure_damping = at.number("exposure_damping")}};
      });
}

Builtin paraboloid_minimum() {
  return kernel_function(
      "paraboloid_minimum",
      {sites("terms", op::Paraboloid::kPlanes), optional(gain("variance_gain")), optional(sites("start", 2)),
       optional(number("longest_step", 1e-9))},
      [](const Shapes& s) {
        require(s, s.find("start") == nullptr || s.find("longest_step") != nullptr,
                "longest_step= with a start");
        return s.find("variance_gain") != nullptr ? on_sites<op::kSitePlanes>(s) : on_sites<2>(s);
      },
      [](Lowering& at) -> Program {
        return {op::Vertex{.terms = at["terms"],
                           .out = at.out,
                           .variance_gain = at.gain("variance_gain"),
                           .start = at["start"],
                           .longest_step = at.number("longest_step")}};
      });
}

Builtin take_slower() {
  return kernel_function(
      "take_slower",
      {edges("first"), edges("second"), sites("velocity", 2), sites("slow", 2), number("sign", -1, 1),
       number("gap"), number("noise"), number("preference"), per_trial("exposure"),
       number("exposure_preference"), number("sigma", 0, 32), number("reluctance")},
      on_sites<2, op::SlowVote::kPlanes, 2>, [](Lowering& at) -> Program {
        const Field &votes = at.further[0], &pooled = at.further[1];
        return {op::SlowVote{.first = edges_in(at, "first"),
                             .second = edges_in(at, "second"),
                             .velocity = at["velocity"],
                             .slow = at["slow"],
                             .out = votes,
                             .exposure = at["exposure"],
                             .slow_sign = at.number("sign"),
                             .least_gap = at.number("gap"),
                             .noise = at.number("noise"),
                             .preference = at.number("preference"),
                             .exposure_preference = at.number("exposure_preference")},
                gaussian_blur(votes.slice(0, 2), pooled, at.real("sigma"), at.workspace),
                op::TakeSlower{.velocity = at["velocity"],
                               .slow = at["slow"],
                               .pooled = pooled,
                               .blankness = votes.slice(op::SlowVote::kBlankness),
                               .out = at.out,
                               .slow_sign = at.number("sign"),
                               .least_gap = at.number("gap"),
                               .reluctance = at.number("reluctance")}};
      });
}

Builtin exposure_change() {
  return kernel_function(
      "exposure_change", {sites("earlier", 1), sites("later", 1), number("floor"), number("agreement", 1e-9)},
      [](const Shapes& s) -> Types {
        return {{.grid = kSpaceless}, s.on_sites(1)};
      },
      [](Lowering& at) {
        op::ExposureChange step{.earlier = at["earlier"],
                                .later = at["later"],
                                .out = at.further[0],
                                .floor = at.number("floor")};
        const op::Resample mean = resample(step.out, at.out, design::area_average(1, step.out.height),
                                           design::area_average(1, step.out.width), at.workspace);
        Program program;
        for (const float longest : {1.0F, 0.05F, 0.02F}) {
          step.longest_step = longest;
          program += {step, mean};
          step.estimate = at.out;
        }
        // A change that few places share is not the exposure's.
        step.agreement = at.number("agreement");
        return program + Program{step, mean, step, mean};
      });
}

/// Of a value with several channels, as search features are, the last holds the grey values.
Builtin expose() {
  return kernel_function(
      "expose", {field("grey", 0), per_trial("change"), number("floor")},
      [](const Shapes& s) -> Types { return {s.builder.type_of(*s.find("grey"))}; },
      [](Lowering& at) {
        const int last = at.out.features - 1;
        Program program{op::Expose{.grey = at.in[0].slice(last),
                                   .change = at["change"],
                                   .out = at.out.slice(last),
                                   .floor = at.number("floor")}};
        if (last > 0)
          program.emplace_back(op::Copy{.in = at.in[0].slice(0, last), .out = at.out.slice(0, last)});
        return program;
      });
}

Builtin visibility() {
  return kernel_function(
      "visibility",
      {sites("velocity", 2), field("backward", 2), number("tolerance"), number("share"), number("leaving")},
      on_sites<3>, [](Lowering& at) -> Program {
        const float cell = cell_of(at, "backward");
        return {op::Visibility{at["velocity"], at["backward"], at.out, cell, cell * at.number("tolerance"),
                               at.number("share"), at.number("leaving")}};
      });
}

Builtin fill_in() {
  return kernel_function("fill_in", {sites("velocity", 2), sites("seen", 3), sites("pooled", 3)}, on_sites<2>,
                         [](Lowering& at) -> Program {
                           return {op::FillIn{.velocity = at["velocity"],
                                              .visibility = at["seen"].slice(2),
                                              .pooled = at["pooled"],
                                              .out = at.out}};
                         });
}

Builtin predict() {
  return kernel_function(
      "predict",
      {field("state", op::kSitePlanes), like(), optional(field("backward", 2)), number("tolerance"),
       whole("with_variance", 0, 1)},
      [](const Shapes& s) {
        return s.builder.number(*s.find("with_variance"), "") != 0 ? on_sites<op::kSitePlanes>(s)
                                                                   : on_sites<op::kVariance>(s);
      },
      [](Lowering& at) -> Program {
        return {op::Predict{.state = at["state"],
                            .backward = at["backward"],
                            .out = at.out,
                            .state_cell = cell_of(at, "state"),
                            .backward_cell = cell_of(at, "backward"),
                            .tolerance = at.number("tolerance")}};
      });
}

Builtin kalman_update() {
  return kernel_function("kalman_update",
                         {sites("velocity", 2), sites("fit", op::kSitePlanes), sites("seen", 3),
                          optional(sites("predicted", op::kSitePlanes)), number("drift"),
                          number("relative_drift"), number("gate")},
                         on_sites<op::kSitePlanes>, [](Lowering& at) -> Program {
                           return {op::KalmanUpdate{.velocity = at["velocity"],
                                                    .quality = at["fit"].slice(op::kConfidence, 2),
                                                    .visibility = at["seen"].slice(2),
                                                    .predicted = at["predicted"],
                                                    .state = at.out,
                                                    .drift = at.number("drift"),
                                                    .relative_drift = at.number("relative_drift"),
                                                    .gate = at.number("gate")}};
                         });
}

Builtin flow_confidence() {
  return kernel_function(
      "flow_confidence",
      {sites("state", op::kSitePlanes), edges("first"), edges("second"), number("sigma", 0, 32),
       number("half_energy"), number("half_deviation")},
      on_sites<1, 3>, [](Lowering& at) -> Program {
        const Field& around = at.further[0];
        return {
            op::EdgeEnergy{.first = edges_in(at, "first"), .second = edges_in(at, "second"), .out = at.out},
            gaussian_blur(at["state"].slice(0, 2), around.slice(0, 2), at.real("sigma"), at.workspace),
            gaussian_blur(at.out, around.slice(2), at.real("sigma"), at.workspace),
            op::Confidence{.state = at["state"],
                           .around = around,
                           .out = at.out,
                           .half_energy = at.number("half_energy"),
                           .half_deviation = at.number("half_deviation")}};
      });
}

}  // namespace

/// Rows are padded for whole vectors of sites.
Grid edges_of(const Grid& sites) {
  return {.width = 2 * round_up(sites.width, kRowAlignment),
          .height = 2 * sites.height,
          .spacing = sites.spacing / 2,
          .packing = "packed edges",
          .columns = {.cells = 2 * sites.width}};
}

Builtins flow_functions() {
  return {pack_edges(),       search_features(), search(),          upsample_velocity(), match_candidates(),
          select_candidate(), gated_pool(),      median_velocity(), paraboloids(),       paraboloid_minimum(),
          take_slower(),      exposure_change(), expose(),          visibility(),        fill_in(),
          predict(),          kalman_update(),   flow_confidence()};
}

}  // namespace bipole::compiler
