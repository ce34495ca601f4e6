#include "models/figure_ground/cortex.h"

#include <algorithm>

#include "bipole/error.h"
#include "models/figure_ground/figure_ground.h"

namespace bipole::figure_ground {
namespace {

using op::Transfer;
constexpr int kDirections = 4, kOrientations = 8;
constexpr std::array kNames{"v1", "mt", "mst", "v2", "v4"};

int side_of(const Parameters& p, Cortex::Name name) {
  const std::string key = std::string(kNames[name == Cortex::kV2 ? Cortex::kMt : name]) + ".spacing";
  return static_cast<int>(std::lround(p.integer("size") / p.real(key)));
}

design::Matrix link_matrix(int outputs, int inputs, double before, double after) {
  const auto blur = [](double sigma, int size) {
    return design::correlation(design::gaussian(sigma), size, Border::kRepeat);
  };
  return design::product(blur(after, outputs),
                         design::product(design::bilinear(outputs, inputs), blur(before, inputs)));
}

op::Shunting shunting(const Parameters& p, const std::string& key, std::size_t count) {
  std::array<float, 5> c{};
  std::ranges::copy(numbers(p, key, count), c.begin());
  return {.a = c[0], .b = c[1], .g = c[2], .c = c[3], .d = c[4]};
}

std::vector<design::Kernel2d> lobes(const Parameters::List& shape) {
  return design::lobes(kOrientations, shape[0], shape[1], shape[2]);
}

}  // namespace

const Parameters::List& numbers(const Parameters& p, const std::string& key, std::size_t count) {
  if (p.list(key).size() != count)
    throw InputError("parameter '" + key + "' must be " + std::to_string(count) + " numbers");
  return p.list(key);
}

Cortex::Cortex(const Parameters& p, const Field& clock, const op::NoiseSource& noise, Workspace& workspace)
    : alarms(workspace.field(clock.with_features(kAreas))),
      p_(p),
      workspace_(workspace),
      clock_(clock),
      noise_(noise),
      both_totals_(field(kMt, 2)) {
  add_area(kV1, kDirections, field(kV1, 1));
  add_area(kMt, kDirections, both_totals_.slice(0));
  add_area(kMst, kDirections, field(kMst, 1));
  add_area(kV2, kOrientations, both_totals_.slice(1));
  add_area(kV4, kOrientations, field(kV4, 1));
  add_links();
}

Field Cortex::field(Name name, int features) {
  return workspace_.field({side_of(p_, name), side_of(p_, name), features, clock_.trials});
}

void Cortex::add_area(Name name, int channels, const Field& total) {
  const std::string key = std::string(kNames[name]) + ".";
  const int planes = channels * (name == kV1 ? 5 : 4);
  const Parameters::List &centre = numbers(p_, key + "centre", 2),
                         &surround = numbers(p_, key + "surround", 2);
  const bool bipolar = channels == kOrientations;
  op::AreaStage stage{.total = total,
                      .channels = channels,
                      .rest = single(p_, key + "rest"),
                      .first = shunting(p_, key + "stage1", 5),
                      .second = shunting(p_, key + "stage2", 3),
                      .third = shunting(p_, key + "stage3", 5),
                      .inter = shunting(p_, key + "inter", 5),
                      .drive = field(name, bipolar ? 2 * channels : channels),
                      .buffer_rate = single(p_, "tau") / single(p_, "tau_buffer"),
                      .feedback_gain = name == kMst ? 0 : single(p_, key + "gain"),
                      .feedback_to = INFINITY,
                      .centre = centre[0] > 0 ? field(name, channels) : Field{},
                      .surround = surround[0] > 0 ? field(name, channels) : Field{},
                      .clock = clock_,
                      .alarm = alarms.slice(name)};
  std::copy_n(design::ring(channels, bipolar ? 0 : p_.real("direction_sigma")).begin(), channels,
              stage.drive_mix);
  std::copy_n(design::ring(channels, centre[1]).begin(), channels, stage.centre_mix);
  std::copy_n(design::ring(channels, surround[1]).begin(), channels, stage.surround_mix);
  areas[name] = {kNames[name], stage, {field(name, planes), field(name, planes)}};
}

void Cortex::add_links() {
  motion = areas[kV1].stage.drive;
  pooled_v1_ = field(kMt, kDirections);
  areas[kMt].stage.inhibition = field(kMt, kDirections);
  if (p_.flag("feedback")) {
    summed_totals_ = field(kMt, 1);
    areas[kV1].stage.feedback = field(kV1, 1);
    areas[kMt].stage.feedback = field(kMt, kDirections);
    areas[kMt].stage.more_feedback = field(kMt, 1);
    areas[kV2].stage.feedback = field(kV2, kOrientations);
  }
  const int side = areas[kV4].side();
  v2_lobes_.emplace(lobes(numbers(p_, "v2.bipole", 3)), areas[kMt].stage.total, 2 * kOrientations,
                    Border::kRepeat, workspace_);
  const design::Matrix to_v4 = link_matrix(side, areas[kV2].side(), p_.real("v4.sigma_input"), 0);
  v4_lobes_.emplace(lobes(numbers(p_, "v4.bipole", 3)), areas[kV2].variable(2), 2, Border::kRepeat,
                    workspace_, to_v4, to_v4);

  // The spot is separable, and so is its blur.
  const auto profile = [&](int axis, int cell) {
    const double centre =
        (side - 1) / 2.0 + numbers(p_, "attention_offset", 2)[axis] * side / p_.integer("size");
    const design::Matrix blur = link_matrix(side, side, p_.real("v4.sigma_feedback"), 0);
    double sum = 0;
    for (const auto& [source, weight] : blur[cell])
      sum += weight * std::exp(-0.5 * std::pow((source - centre) / p_.real("attention_sigma"), 2));
    return sum;
  };
  op::AreaStage& v4 = areas[kV4].stage;
  v4.feedback = workspace_.constant({side, side}, [&](int, std::span<float> spot) {
    for (int i = 0; i < side * side; ++i)
      spot[i] = static_cast<float>(p_.real("attention") * profile(0, i % side) * profile(1, i / side));
  });
  v4.feedback_from = static_cast<float>(numbers(p_, "attention_steps", 2)[0]);
  v4.feedback_to = static_cast<float>(numbers(p_, "attention_steps", 2)[1]);
}

op::Resample Cortex::link(const Field& in, const Field& out, double before, double after, Transfer transfer,
                          double gain) {
  const design::Matrix matrix = link_matrix(out.width, in.width, before, after);
  return resample(in, out, design::scaled(matrix, gain), matrix, workspace_, transfer);
}

op::Resample Cortex::attend_to(const Field& map) {
  const Field& spot = areas[kV4].stage.feedback;
  const design::Matrix matrix =
      design::product(link_matrix(spot.width, spot.width, p_.real("v4.sigma_feedback"), 0),
                      design::area_average(spot.width, map.width));
  return resample(map, spot, design::scaled(matrix, p_.real("attention")), matrix, workspace_);
}

std::vector<Field> Cortex::state() const {
  std::vector<Field> fields{alarms};
  for (const Area& area : areas)
    fields.insert(fields.end(), {area.states[0], area.stage.total, area.stage.drive});
  return fields;
}

Program Cortex::start() {
  Program program{op::Fill{.out = alarms, .value = 0}};
  for (std::uint32_t name = 0; name < kAreas; ++name) {
    const Area& area = areas[name];
    const Parameters::List& start = numbers(p_, area.name + ".start", 2);
    const int channels = area.stage.channels;
    const Field variables = area.states[0].slice(0, 4 * channels), output = area.variable(2, 1);
    op::NoiseSource source = noise_;
    source.part = name;
    program += {op::Fill{.out = area.states[0], .value = 0},
                op::Fill{.out = variables, .value = static_cast<float>(start[0])},
                op::AddNoise{.out = variables,
                             .source = source,
                             .distribution = op::Distribution::kNormal,
                             .sigma = static_cast<float>(start[1] * p_.real("start_noise"))},
                rectified(area.variable(2), output, workspace_),
                op::Mix{.in = output,
                        .out = area.stage.total,
                        .weights = workspace_.table(std::vector<float>(channels, 1))}};
  }
  return program + bipoles(0);
}

Program Cortex::bipoles(int moment) const {
  return v2_lobes_->apply(areas[kMt].stage.total, areas[kV2].stage.drive) +
         v4_lobes_->apply(areas[kV2].variable(2, moment), areas[kV4].stage.drive, Transfer::kRectify);
}

Program Cortex::evaluate(int moment, float step, bool with_bipoles) {
  const auto output = [&](Name name) { return areas[name].variable(2, moment); };
  const op::AreaStage &v1 = areas[kV1].stage, &mt = areas[kMt].stage, &v2 = areas[kV2].stage;
  const double v1_spacing = p_.real("v1.spacing");
  const Parameters::List& contrast = numbers(p_, "mt.contrast", 2);
  Program program{
      link(output(kV1), pooled_v1_, p_.real("mt.sigma_input") / v1_spacing, 0, Transfer::kRectifiedSquare),
      link(pooled_v1_, mt.drive, contrast[0], 0, Transfer::kLinear),
      link(pooled_v1_, mt.inhibition, contrast[1], 0, Transfer::kLinear),
      link(output(kMt), areas[kMst].stage.drive, p_.real("mst.sigma_input"), 0, Transfer::kRectifiedSquare)};
  if (with_bipoles) program += bipoles(moment);
  if (p_.flag("feedback")) {
    program += {
        op::Mix{.in = both_totals_,
                .out = summed_totals_,
                .weights = workspace_.table<float>({link_scale(p_, "mt", "v1"), link_scale(p_, "v2", "v1")})},
        link(summed_totals_, v1.feedback, 0, p_.real("v1.sigma_feedback") / v1_spacing, Transfer::kLinear),
        link(output(kMst), mt.feedback, 0, p_.real("mt.sigma_feedback"), Transfer::kRectify,
             link_scale(p_, "mst", "mt")),
        link(v2.total, mt.more_feedback, 0, p_.real("mt.sigma_feedback"), Transfer::kLinear,
             link_scale(p_, "v2", "mt")),
        link(output(kV4), v2.feedback, 0, p_.real("v2.sigma_feedback"), Transfer::kRectify,
             link_scale(p_, "v4", "v2"))};
  }
  for (const Area& area : areas) {
    op::AreaStage stage = area.stage;
    const auto pool = [&](int variable, const Field& out, const std::string& key) {
      const double sigma = p_.list(area.name + key)[0] / (area.name == "v1" ? v1_spacing : 1);
      if (out.present())
        program.emplace_back(link(area.variable(variable, moment), out, sigma, 0, Transfer::kRectify));
    };
    pool(1, stage.centre, ".centre");
    pool(3, stage.surround, ".surround");
    stage.state = area.states[moment];
    stage.base = area.states[0];
    stage.out = area.states[1 - moment];
    stage.step = step;
    program.emplace_back(stage);
  }
  return program;
}

Program Cortex::step(bool with_bipoles) {
  const auto length = static_cast<float>(p_.integer("substeps") * kStepMs / p_.real("tau"));
  return evaluate(0, length / 2, false) + evaluate(1, length, with_bipoles);
}

}  // namespace bipole::figure_ground
