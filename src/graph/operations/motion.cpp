// The detectors of the dense motion models, and the kernels that do a whole area of them.
#include "graph/operations/builtin.h"
#include "language/checks.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

using node::Detectors;

Value detect(const Call& call) {
  Builder& builder = call.builder;
  const Value earlier = builder.with_shaped_noise(call[0]);
  const Value later = builder.with_shaped_noise(call[1]);
  const Value vx = call[2];
  const Value vy = call[3];
  for (const Value& part : {vx, vy}) {
    const auto is_slow = [](double speed) { return std::abs(speed) <= Detectors::kFastest; };
    if (!part.is_constant() || part.is_kernel() ||
        !std::ranges::all_of(builder.constant(part)->values, is_slow))
      throw InputError(fmt::format("the velocities must be constants from -{0} to {0}", Detectors::kFastest));
  }
  const Plane features(builder,
                       builder.zero(builder.space().join(builder.type_of(earlier), builder.type_of(later))));
  const Type type{.axes = joined(builder.type_of(vx).axes, builder.type_of(vy).axes),
                  .grid = features.type.grid};
  const Detectors detectors{.vx = for_each_plane(builder, vx, type.axes),
                            .vy = for_each_plane(builder, vy, type.axes),
                            .sigma = call.option("sigma", 1),
                            .opponency = call.option("opponency", 0),
                            .wraps = call.border().value_or(features.grid.border) == Border::kWrap};
  check_within("sigma", detectors.sigma, 0, Detectors::kLargestSigma);
  if (!type.has_grid()) return builder.zero(type);
  return builder.add({detectors,
                      type,
                      {builder.broadcast(earlier, features.type), builder.broadcast(later, features.type)}});
}

/// A velocity between whole pixels is interpolated from the matches round it.
op::Detectors wired(const Detectors& own, Lowering& at) {
  Workspace& workspace = at.workspace;
  const auto count = static_cast<int>(own.vx.size());
  double fastest = 0;
  bool is_whole = true;
  for (int v = 0; v < count; ++v) {
    fastest = std::max({fastest, std::abs(own.vx[v]), std::abs(own.vy[v])});
    is_whole = is_whole && own.vx[v] == std::floor(own.vx[v]) && own.vy[v] == std::floor(own.vy[v]);
  }
  const int reach = static_cast<int>(std::ceil(fastest)) + (is_whole ? 0 : 1);
  std::vector<int> shifts;
  design::Matrix interpolation(is_whole ? 0 : count);
  for (int v = 0; v < count && is_whole; ++v)
    shifts.insert(shifts.end(), {static_cast<int>(own.vx[v]), static_cast<int>(own.vy[v])});
  for (int dy = -reach; dy <= reach && !is_whole; ++dy) {
    for (int dx = -reach; dx <= reach; ++dx) {
      constexpr double kLeastWeight = 1e-6;
      bool is_used = false;
      for (int v = 0; v < count; ++v) {
        const double weight = design::catmull_rom(own.vx[v] - dx) * design::catmull_rom(own.vy[v] - dy);
        if (std::abs(weight) <= kLeastWeight) continue;
        interpolation[v][static_cast<int>(shifts.size() / 2)] = weight;
        is_used = true;
      }
      if (is_used) shifts.insert(shifts.end(), {dx, dy});
    }
  }
  return {.earlier = at.in[0],
          .later = at.in[1],
          .shifts = workspace.table(shifts),
          .shift_count = static_cast<int>(shifts.size() / 2),
          .reach = reach,
          .interpolation = is_whole ? RowMap() : workspace.row_map(interpolation),
          .blur = workspace.taps(design::gaussian(own.sigma)),
          .wrap = own.wraps,
          .opponency = static_cast<float>(own.opponency)};
}

op::VelocityCompetition wired(const node::Competition& own, Lowering& at) {
  return {
      .blur = at.workspace.row_map(design::correlation(design::gaussian(own.sigma), own.side, Border::kZero)),
      .semisaturation = at.coefficients.of(own.semisaturation),
      .subtract = at.coefficients.of(own.subtract),
      .even = at.workspace.taps(design::gaussian(own.sigma))};
}

op::Cascade wired(const node::Cascade& own, Lowering& at) {
  const auto kernel = [&](const std::array<double, 2>& widths) {
    return op::VelocityKernel{
        .speed = at.workspace.row_map(gaussian_over_bins(own.speeds, widths[0], false)),
        .direction = at.workspace.row_map(gaussian_over_bins(own.directions, widths[1], true))};
  };
  return {.blur = kernel(own.blur),
          .centre = kernel(own.centre),
          .surround = kernel(own.surround),
          .decay = at.coefficients.of(own.decay),
          .pool = at.coefficients.of(own.pool)};
}

const Coefficient* wired(const std::vector<Scalar>& factors, Lowering& at) {
  std::vector<Coefficient> table(factors.size());
  std::ranges::transform(factors, table.begin(),
                         [&](const Scalar& each) { return at.coefficients.of(each); });
  return at.workspace.table(table);
}

}  // namespace

Program node::Detectors::lower(Lowering& at) const {
  return {op::Detect{.detectors = wired(*this, at), .out = at.out}};
}

Program node::MotionV1::lower(Lowering& at) const {
  return {op::MotionV1{.detectors = wired(detectors, at),
                       .feedback = at.optional(2),
                       .predict = predicts,
                       .baseline = at.coefficients.of(baseline),
                       .gain = at.coefficients.of(gain),
                       .competition = wired(competition, at),
                       .out = at.out}};
}

Program node::MotionPool::lower(Lowering& at) const {
  op::Resample pool = resample(at.in[0], at.out, design::spline_gaussian(sigma, at.in[0].height).down,
                               design::correlation(design::gaussian(sigma), at.out.width, Border::kRepeat),
                               at.workspace, op::Transfer::kSquare);
  pool.offset = static_cast<float>(baseline);
  return {pool};
}

Program node::MotionMt::lower(Lowering& at) const {
  return {op::MotionMt{.pooled = at.in[0],
                       .rows = at.workspace.row_map(design::spline_gaussian(sigma, at.out.height).up),
                       .attention = wired(factors, at),
                       .competition = wired(competition, at),
                       .subpixel = subpixel,
                       .out = at.out,
                       .velocity = at.further[kVelocity - 1],
                       .confidence = at.further[kPeak - 1]}};
}

Program node::TransparencyV1::lower(Lowering& at) const {
  const op::TransparencyV1 area{.detectors = detectors ? wired(*detectors, at) : op::Detectors(),
                                .input_gain = at.coefficients.of(input_gain),
                                .gate = at.in[2],
                                .feedback = at.optional(3),
                                .moves = at.workspace.table(moves),
                                .stride = stride,
                                .gamma = at.coefficients.of(gamma),
                                .cascade = wired(cascade, at),
                                .out = at.out};
  if (detectors) return {area};
  return {op::TransparencyDriven{.drive = at.in[0], .area = area}};
}

Program node::TransparencyMt::lower(Lowering& at) const {
  return {op::TransparencyMt{.in = at.in[0],
                             .out = at.out,
                             .attention = wired(factors, at),
                             .cascade = wired(cascade, at),
                             .attention_map = at.optional(1)}};
}

Builtins motion_functions() { return {{"detect", 4, 4, detect, {"sigma", "opponency", "border"}}}; }

}  // namespace bipole::compiler
