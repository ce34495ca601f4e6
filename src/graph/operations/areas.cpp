#include "graph/operations/areas.h"

#include <cmath>

#include "graph/types.h"
#include "runtime/gaussian.h"

namespace bipole::compiler::blocks {
namespace {

float single(double number) { return static_cast<float>(number); }

/// A velocity between whole pixels is interpolated from the matches round it.
op::Detectors wired(const Detectors& block, const std::vector<Field>& in, Workspace& workspace) {
  const auto count = static_cast<int>(block.vx.size());
  double fastest = 0;
  bool is_whole = true;
  for (int v = 0; v < count; ++v) {
    fastest = std::max({fastest, std::abs(block.vx[v]), std::abs(block.vy[v])});
    is_whole = is_whole && block.vx[v] == std::floor(block.vx[v]) && block.vy[v] == std::floor(block.vy[v]);
  }
  const int reach = static_cast<int>(std::ceil(fastest)) + (is_whole ? 0 : 1);
  std::vector<int> shifts;
  design::Matrix interpolation(is_whole ? 0 : count);
  for (int v = 0; v < count && is_whole; ++v)
    shifts.insert(shifts.end(), {static_cast<int>(block.vx[v]), static_cast<int>(block.vy[v])});
  for (int dy = -reach; dy <= reach && !is_whole; ++dy) {
    for (int dx = -reach; dx <= reach; ++dx) {
      constexpr double kLeastWeight = 1e-6;
      bool is_used = false;
      for (int v = 0; v < count; ++v) {
        const double weight = design::catmull_rom(block.vx[v] - dx) * design::catmull_rom(block.vy[v] - dy);
        if (std::abs(weight) <= kLeastWeight) continue;
        interpolation[v][static_cast<int>(shifts.size() / 2)] = weight;
        is_used = true;
      }
      if (is_used) shifts.insert(shifts.end(), {dx, dy});
    }
  }
  return {.earlier = in[0],
          .later = in[1],
          .shifts = workspace.table(shifts),
          .shift_count = static_cast<int>(shifts.size() / 2),
          .reach = reach,
          .interpolation = is_whole ? RowMap() : workspace.row_map(interpolation),
          .blur = workspace.taps(design::gaussian(block.sigma)),
          .wrap = block.wraps,
          .opponency = single(block.opponency)};
}

op::VelocityCompetition wired(const Competition& rule, Workspace& workspace) {
  return {
      .blur = workspace.row_map(design::correlation(design::gaussian(rule.sigma), rule.side, Border::kZero)),
      .semisaturation = single(rule.semisaturation),
      .subtract = single(rule.subtract),
      .even = workspace.taps(design::gaussian(rule.sigma))};
}

op::Cascade wired(const Cascade& rule, Workspace& workspace) {
  const auto kernel = [&](const Widths& widths) {
    return op::VelocityKernel{
        .speed = workspace.row_map(over_bins(rule.speeds, widths.speed, false)),
        .direction = workspace.row_map(over_bins(rule.directions, widths.direction, true))};
  };
  return {.blur = kernel(rule.blur),
          .centre = kernel(rule.centre),
          .surround = kernel(rule.surround),
          .decay = single(rule.decay),
          .pool = single(rule.pool)};
}

struct Lowerer {
  const std::vector<Field>& in;
  const Field& out;
  Workspace& workspace;

  Field optional(std::size_t index) const { return index < in.size() ? in[index] : Field(); }

  Program operator()(std::monostate /*none*/) const { return {}; }
  Program operator()(const Room& /*room*/) const { return {}; }
  Program operator()(ReadOut /*read*/) const { return {op::Copy{.in = in[1], .out = out}}; }

  Program operator()(const Detectors& block) const {
    return {op::Detect{.detectors = wired(block, in, workspace), .out = out}};
  }

  Program operator()(const MotionV1& block) const {
    return {op::MotionV1{.detectors = wired(block.detectors, in, workspace),
                         .feedback = optional(2),
                         .predict = block.predicts,
                         .baseline = single(block.baseline),
                         .gain = single(block.gain),
                         .competition = wired(block.competition, workspace),
                         .out = out}};
  }

  Program operator()(const MotionPool& block) const {
    op::Resample pool =
        resample(in[0], out, design::spline_gaussian(block.sigma, in[0].height).down,
                 design::correlation(design::gaussian(block.sigma), out.width, Border::kRepeat), workspace,
                 op::Transfer::kSquare);
    pool.offset = single(block.baseline);
    return {pool};
  }

  Program operator()(const MotionMt& block) const {
    return {op::MotionMt{
        .pooled = in[0],
        .rows = workspace.row_map(design::spline_gaussian(block.sigma, out.height).up),
        .attention = workspace.table(std::vector<Coefficient>(block.factors.begin(), block.factors.end())),
        .competition = wired(block.competition, workspace),
        .subpixel = block.subpixel,
        .out = out,
        .velocity = in[1],
        .confidence = in[2]}};
  }

  Program operator()(const TransparencyV1& block) const {
    const op::TransparencyV1 area{
        .detectors = block.detectors ? wired(*block.detectors, in, workspace) : op::Detectors(),
        .input_gain = single(block.input_gain),
        .gate = in[2],
        .feedback = optional(3),
        .moves = workspace.table(block.moves),
        .stride = block.stride,
        .gamma = single(block.gamma),
        .cascade = wired(block.cascade, workspace),
        .out = out};
    if (block.detectors) return {area};
    return {op::TransparencyDriven{.drive = in[0], .area = area}};
  }

  Program operator()(const TransparencyMt& block) const {
    std::vector<Coefficient> factors;
    for (const double signal : block.profile) factors.push_back(single(1 + signal));
    return {op::TransparencyMt{.in = in[0],
                               .out = out,
                               .attention = workspace.table(factors),
                               .cascade = wired(block.cascade, workspace),
                               .attention_map = optional(1)}};
  }
};

}  // namespace

Program lower(const Block& block, const std::vector<Field>& in, const Field& out, Workspace& workspace) {
  return std::visit(Lowerer{.in = in, .out = out, .workspace = workspace}, block);
}

design::Matrix over_bins(int bins, double sigma, bool is_ring) {
  constexpr double kCut = 4;
  Axis axis{.name = "", .values = std::vector<double>(bins), .period = is_ring ? 1.0 * bins : 0};
  std::iota(axis.values.begin(), axis.values.end(), 0.0);
  return gaussian_over(axis, sigma, kCut);
}

}  // namespace bipole::compiler::blocks
