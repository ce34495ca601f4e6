#include <algorithm>
#include <array>
#include <complex>

#include "bipole/error.h"
#include "engine/bar.h"
#include "models/contour/contour.h"

namespace bipole::contour {
namespace {

constexpr int kChannels = op::kContourChannels;
constexpr double kDegrees = 180 / std::numbers::pi;

double lateral_weight(const Parameters& p, int source, int target, int dx, int dy) {
  const double squared = dx * dx + dy * dy, direction = std::atan2(-dy, dx) * kDegrees;
  double worst = angle_between(45 * source, 45 * target);
  if (squared > 0)
    worst = std::max({worst, angle_between(direction, 45 * source), angle_between(direction, 45 * target)});
  return p.real("w0") * std::exp(-squared / (2 * std::pow(p.real("sigma"), 2))) *
         (std::pow(std::cos(worst / kDegrees), 2 * p.integer("gamma")) - p.real("a0"));
}

}  // namespace

std::vector<float> gabor_bank(const Parameters& p) {
  const int side = p.integer("rf"), pixels = side * side;
  const double length = p.real("bar_length"), width = p.real("bar_width"), wavelength = p.real("wavelength");
  const int stride = op::TileFilter{.side = side}.kernel_stride();
  std::vector<float> bank(std::size_t{2} * kChannels * side * stride);
  for (int k = 0; k < kChannels; ++k) {
    const Bar bar(45 * k, side);
    std::vector<double> envelope(pixels);
    std::vector<std::complex<double>> gabor(pixels);
    for (int i = 0; i < pixels; ++i) {
      const double u = bar.along(i % side, i / side), v = bar.across(i % side, i / side);
      envelope[i] = std::exp(-0.5 * (std::pow(u / length, 2) + std::pow(v / width, 2)));
      gabor[i] = std::polar(envelope[i], 2 * std::numbers::pi * v / wavelength);
    }
    const std::complex<double> mean =
        std::reduce(gabor.begin(), gabor.end()) / std::reduce(envelope.begin(), envelope.end());
    std::complex<double> matched = 0;
    for (int i = 0; i < pixels; ++i) {
      gabor[i] -= mean * envelope[i];
      if (bar.covers(i % side, i / side, length, width)) matched += gabor[i];
    }
    if (std::abs(matched) < 1e-9)
      throw InputError("parameter 'rf' is too small for 'bar_width': the bar drives no filter");
    for (int i = 0; i < pixels; ++i) {
      const std::complex<double> weight = gabor[i] * p.real("drive") / std::abs(matched);
      const int at = 2 * (i / side * kChannels + k) * stride + i % side;
      bank[at] = static_cast<float>(weight.real());
      bank[at + stride] = static_cast<float>(weight.imag());
    }
  }
  return bank;
}

std::vector<float> bar_currents(const Parameters& p) {
  constexpr int kAngles = op::BarGrid::kAngles;
  const std::vector<float> bank = gabor_bank(p);
  const int side = p.integer("rf"), stride = op::TileFilter{.side = side}.kernel_stride();
  const double length = p.real("bar_length"), width = p.real("bar_width");
  std::vector<float> currents(std::size_t{kChannels} * kAngles);
  for (int angle = 0; angle < kAngles; ++angle) {
    const Bar bar(180.0 * angle / kAngles, side);
    std::array<std::complex<double>, kChannels> sums{};
    for (int i = 0; i < side * side; ++i) {
      if (!bar.covers(i % side, i / side, length, width)) continue;
      const float* weights = &bank[2 * (i / side) * kChannels * stride + i % side];
      for (int k = 0; k < kChannels; ++k)
        sums[k] += std::complex<double>(weights[2 * k * stride], weights[(2 * k + 1) * stride]);
    }
    for (int k = 0; k < kChannels; ++k) currents[k * kAngles + angle] = static_cast<float>(std::abs(sums[k]));
  }
  return currents;
}

Layer::Layer(const Parameters& p, const Field& current, const Field& motion, Workspace& workspace)
    : rates(workspace.field(current)),
      decoded(workspace.field(current.with_features(2))),
      change(workspace.field(current)),
      alarm(workspace.field({1, 1, 1, current.trials})) {
  const bool lateral = p.flag("feedback") && p.text("wiring") != "feedforward" && p.real("w0") > 0;
  const int reach = lateral ? p.integer("reach") : 0;
  std::vector<int> offsets;
  for (int dy = 0; dy <= reach && lateral; ++dy) {
    for (int dx = dy == 0 ? 0 : -reach; dx <= reach; ++dx) {
      if (dx * dx + dy * dy <= reach * reach) offsets.insert(offsets.end(), {dx, dy});
    }
  }
  std::vector<float> weights;
  for (int source = 0; source < kChannels; ++source) {
    for (std::size_t i = 0; i < offsets.size(); i += 2) {
      // The first offset is zero, which is its own opposite and so counts twice.
      for (int target = 0; target < kChannels; ++target) {
        weights.push_back(static_cast<float>(lateral_weight(p, source, target, offsets[i], offsets[i + 1]) /
                                             (i == 0 ? 2 : 1)));
      }
    }
  }
  // Without lateral input one whole step reaches the steady state.
  steps_ = lateral ? p.integer("steps") : 1;
  step_ = {.rates = rates,
           .current = current,
           .motion = motion,
           .out = workspace.field(current),
           .offsets = workspace.table(offsets),
           .weights = workspace.table(weights),
           .offset_count = static_cast<int>(offsets.size() / 2),
           .reach = reach,
           .border = p.flag("wrap") ? Border::kWrap : Border::kZero,
           .gain = single(p, "g0"),
           .threshold = single(p, "s0"),
           .additive = p.text("wiring") == "additive" ? single(p, "additive") : 0,
           .multiplicative = p.text("wiring") == "multiplicative" ? single(p, "multiplicative") : 0,
           .step = lateral ? single(p, "dt") / single(p, "tau") : 1,
           .alarm = alarm};
}

Program Layer::from_rest() const {
  return Program{op::Fill{.out = rates}, op::Fill{.out = change}, op::Fill{.out = alarm}} +
         advance(1, steps_);
}

Program Layer::one_more_step() const {
  constexpr int kUnnumbered = 1 << 24;
  // Without lateral input the rates jump to their steady state, which is no swing.
  return (step_.offset_count == 0 ? Program{op::Fill{.out = change}} : Program()) + advance(kUnnumbered, 1);
}

Program Layer::advance(int first, int steps) const {
  Program program;
  op::Relax step = step_;
  for (int i = 0; i < steps; ++i) {
    step.number = static_cast<float>(first + i);
    // An early swing may die away; one in the last steps is in the result.
    if (i >= steps - 2) step.change = change;
    program.emplace_back(step);
    std::swap(step.rates, step.out);
  }
  if (steps % 2 == 1) program.emplace_back(op::Copy{.in = step.rates, .out = step.out});
  return program + Program{op::DecodeOrientation{.rates = rates, .out = decoded}};
}

std::optional<std::int64_t> Layer::unstable_step(Backend& backend) const {
  if (backend.summarize(alarm).largest == 0) return std::nullopt;
  std::vector<float> steps(alarm.cells());
  backend.download(alarm, steps.data());
  std::erase(steps, 0.0F);
  return static_cast<std::int64_t>(std::ranges::min(steps));
}

}  // namespace bipole::contour
