#include <algorithm>
#include <array>

#include "bipole/error.h"
#include "experiments/trials/native/native.h"
#include "graph/lowering.h"
#include "runtime/gaussian.h"

namespace bipole::trials {
namespace {

using List = Parameters::List;

/// The 2AFC task of Raudies et al. 2008: dots go straight into MT's competition, with no images.
class Coherence final : public Experiment {
 public:
  Coherence(const Parameters& p, int batch, Workspace& workspace) : Experiment(p, batch, workspace) {
    const auto widths = [&](const std::string& key) {
      const List& bins = p.list(key);
      if (bins.size() != 2)
        throw InputError("parameter '" + key + "' must be two numbers, for speed and direction");
      return std::array{bins[0], bins[1]};
    };
    const compiler::node::TransparencyMt mt{
        std::vector<compiler::Scalar>(kCells, 1),
        {kSpeeds, kDirections, {}, widths("centre"), widths("surround"), p.real("decay"), p.real("pool")}};
    const compiler::Graph none;
    compiler::Coefficients fixed(none, batch, workspace);
    compiler::Lowering lowering(none, fixed, {}, workspace);
    constexpr double kBumpWidth = 0.5;
    design::Matrix speed = compiler::gaussian_over_bins(kSpeeds, kBumpWidth, false);
    design::Matrix direction = compiler::gaussian_over_bins(kDirections, kBumpWidth, true);
    std::vector<float> bumps(std::size_t{kCells} * kCells);
    for (int i = 0; i < kCells * kCells; ++i) {
      const int dot = i % kCells, cell = i / kCells;
      const auto weight = [&](int v) {
        return speed[dot / kDirections][v / kDirections] * direction[dot % kDirections][v % kDirections];
      };
      bumps[i] = static_cast<float>(weight(cell) / weight(dot));
      if (dot == kRight || dot == kLeft) pools_[dot == kRight ? 0 : 1][cell] = weight(cell);
    }
    // The dots take one row of places; the other rows hold only noise.
    const Field dots = workspace.field({p.integer("dots"), 1, kCells, batch}),
                places = workspace.field({dots.width, p.integer("places_per_dot"), kCells, batch});
    lowering.in = {dots};
    lowering.out = places.window(0, 0, dots.width, 1);
    means_ = workspace.field({1, 1, kCells, batch});
    step_ = workspace.add(Program{op::VelocityDots{.out = dots,
                                                   .bumps = workspace.table(bumps),
                                                   .source = noise(op::Stream::kStimulus, 0),
                                                   .coherent = kRight,
                                                   .coherence = as_float(p, "coherence")},
                                  op::Fill{.out = places, .value = 0}} +
                          mt.lower(lowering) +
                          Program{op::AddNoise{.out = places,
                                               .source = noise(op::Stream::kStimulus, 1),
                                               .distribution = op::Distribution::kRayleigh,
                                               .sigma = as_float(p, "noise")},
                                  resample(places, means_, design::area_average(1, places.height),
                                           design::area_average(1, places.width), workspace)});
  }

 private:
  static constexpr int kSpeeds = 5, kDirections = 8, kCells = kSpeeds * kDirections, kRight = 2 * kDirections,
                       kLeft = kRight + kDirections / 2;

  std::vector<Outcome> play() override {
    workspace_.run(step_);
    const std::vector<float> means = fetch(means_);
    std::vector<Outcome> outcomes(batch_);
    for (int trial = 0; trial < batch_; ++trial) {
      const auto pooled = [&](int side) {
        return std::inner_product(pools_[side].begin(), pools_[side].end(), &means[trial * kCells], 0.0);
      };
      // Dots that go straight up or down give a tie, which rounding must not settle.
      constexpr double kRounding = 1e-5;
      const double right = pooled(0);
      const double left = std::abs(pooled(1) - right) <= kRounding * right ? right : pooled(1);
      const bool sure_of_right = left < p_.real("eta") * right;
      const bool sure_of_left = p_.flag("symmetric") && right < p_.real("eta") * left;
      // With eta above 1 the observer can be sure of both.
      const bool says_right = sure_of_right != sure_of_left ? sure_of_right
                              : sure_of_right && left != right
                                  ? left < right
                                  : observer_numbers(p_, trials_[trial]).uniform() < 0.5;
      outcomes[trial].choice = says_right ? Outcome::kTarget : Outcome::kOther;
    }
    return outcomes;
  }

  std::array<std::array<double, kCells>, 2> pools_{};
  Field means_;
  Routine step_;
};

Parameters coherence_parameters(const std::string& preset) {
  return Parameters(
      {{"coherence", 0.128, "Share of the dots that go right", 0, 1},
       {"eta", 0.93, "The observer is sure when one side over the other is below this, and otherwise guesses",
        0, 10},
       {"symmetric", true, "The observer can be sure of the wrong side too; otherwise only of the right one"},
       {"dots", 100, "Dots in a trial", 1, 10000},
       {"places_per_dot", 16, "Places in MT for each dot; all carry noise", 1, 1000},
       {"noise", 0.1, "Sigma of the Rayleigh noise on every cell", 0, 100},
       {"centre", List{0.25, 0.125}, "Widths of the competition's centre over speed and direction, bins", 0,
        100},
       {"surround", List{0.75, 1}, "Widths of its surround, bins", 0, 100},
       {"decay", 0.01, "A: floor of the competition", 1e-9, 100},
       {"pool", preset == "paper" ? 2.0 : 0.0, "kappa: inhibition by the mean over all velocities", 0, 1000},
       seed_entry()});
}

}  // namespace

ExperimentKind coherence_kind() {
  return {.name = "coherence",
          .presets = {"paper", "printed"},
          .parameters = coherence_parameters,
          .wire = make<Coherence>,
          .default_sweep = "coherence=0,0.032,0.064,0.128,0.256,0.512",
          .trials_per_thread = 128,
          .level = "coherence"};
}

}  // namespace bipole::trials
