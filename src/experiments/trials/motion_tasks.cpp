// Judgements of motion: coherence, transparent layers, and figure from ground.
#include <algorithm>
#include <array>

#include "bipole/error.h"
#include "experiments/episodes.h"
#include "experiments/trials/experiment.h"
#include "models/files/blocks.h"
#include "models/stages.h"
#include "stimuli/two_bars.h"

namespace bipole::trials {
namespace {

using List = Parameters::List;

/// The 2AFC task of Raudies et al. 2008: dots go straight into MT's competition, with no images.
class Coherence final : public Experiment {
 public:
  Coherence(const Parameters& p, int batch, Workspace& workspace) : Experiment(p, batch, workspace) {
    namespace blocks = files::blocks;
    const auto widths = [&](const std::string& key) {
      const List& bins = p.list(key);
      if (bins.size() != 2)
        throw InputError("parameter '" + key + "' must be two numbers, for speed and direction");
      return blocks::Widths{.speed = bins[0], .direction = bins[1]};
    };
    const blocks::TransparencyMt mt{.profile = std::vector<double>(kCells),
                                    .cascade = {.speeds = kSpeeds,
                                                .directions = kDirections,
                                                .blur = {},
                                                .centre = widths("centre"),
                                                .surround = widths("surround"),
                                                .decay = p.real("decay"),
                                                .pool = p.real("pool")}};
    constexpr double kBumpWidth = 0.5;
    design::Matrix speed = blocks::over_bins(kSpeeds, kBumpWidth, false);
    design::Matrix direction = blocks::over_bins(kDirections, kBumpWidth, true);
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
    means_ = workspace.field({1, 1, kCells, batch});
    step_ = workspace.add(Program{op::VelocityDots{.out = dots,
                                                   .bumps = workspace.table(bumps),
                                                   .source = noise(0),
                                                   .coherent = kRight,
                                                   .coherence = single(p, "coherence")},
                                  op::Fill{.out = places, .value = 0}} +
                          blocks::lower(mt, {dots}, places.window(0, 0, dots.width, 1), workspace) +
                          Program{op::AddNoise{.out = places,
                                               .source = noise(1),
                                               .distribution = op::Distribution::kRayleigh,
                                               .sigma = single(p, "noise")},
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
      const bool says_right = sure_of_right != sure_of_left    ? sure_of_right
                              : sure_of_right && left != right ? left < right
                                                               : observer(trial).uniform() < 0.5;
      outcomes[trial].choice = says_right ? Outcome::kTarget : Outcome::kOther;
    }
    return outcomes;
  }

  std::array<std::array<double, kCells>, 2> pools_{};
  Field means_;
  Routine step_;
};

Parameters coherence_parameters(const std::string& preset) {
  return merged(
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
       {"pool", preset == "paper" ? 2.0 : 0.0, "kappa: inhibition by the mean over all velocities", 0, 1000}},
      {});
}

/// Which of two displays of transparent layers has one that moves up? The observer watches MT's central
/// cell for that velocity, so the share of correct answers is the area under that cell's ROC curve.
class Layers final : public Experiment {
 public:
  Layers(const Parameters& p, int batch, Workspace& workspace) : Experiment(p, batch, workspace) {
    const int size = p.integer("size"), radius = p.integer("radius"), side = 2 * radius + 1;
    if (radius < 3) throw InputError("parameter 'radius' must be at least 3, the speed of the layers");
    attach("motion", {size, size});
    cell_ =
        network_->readable("mt").field.window(size / 2, size / 2, 1, 1).slice((radius - 3) * side + radius);
    const int* velocities = workspace.table<int>({0, -3, 3, 0, 2, -2, -2, -2, -3, 0, -2, 2, 0, 3, 2, 2});
    for (std::uint32_t target = 0; target < 2; ++target) {
      for (int t = 0; t < p.integer("frames"); ++t) {
        frames_[target].push_back(workspace.add({op::LayerDots{.out = network_->input(),
                                                               .velocities = velocities,
                                                               .source = noise(target),
                                                               .layers = p.integer("layers"),
                                                               .with_target = target == 1,
                                                               .frame = t,
                                                               .density = single(p, "density")}}));
      }
    }
  }

 private:
  std::vector<Outcome> play() override {
    return compare([&](bool with_target) {
      network_->reset();
      for (const Routine frame : frames_[with_target ? 1 : 0]) {
        workspace_.run(frame);
        network_->step(nullptr);
      }
      const std::vector<float> responses = fetch(cell_);
      return std::vector<double>(responses.begin(), responses.end());
    });
  }

  std::array<std::vector<Routine>, 2> frames_;
  Field cell_;
};

Parameters layers_parameters(const std::string& preset) {
  return merged(
      {{"layers", 5, "Transparent layers, each in one of eight directions", 1, 7},
       {"density", 0.6, "Share of the pixels that are dots, over all layers", 0, 1},
       {"size", 80, "Side of the display, px", 8, 1024},
       {"frames", 9, "Length of a display", 2, 100},
       {"observer_noise", 0.0002, "Standard deviation of the noise on the cell's response", 0, 100}},
      Config("motion", preset).parameters, {"iterations", "frame_iterations", "scale", "subpixel"});
}

/// Which of two bars starts at the fixation point? LIP decides, in its own time.
class FigureGround final : public Experiment {
 public:
  FigureGround(const Parameters& p, int batch, Workspace& workspace)
      : Experiment(p, batch, workspace),
        clock_(figure_ground_clock(p)),
        loops_(clock_.loops_after(p.integer("frames"))) {
    attach("figure-ground", {p.integer("size"), p.integer("size")});
    frames_ = stimuli::wire_two_bars(p, network_->input(), numbers_, workspace);
  }

 private:
  std::vector<Outcome> play() override {
    network_->reset();
    for (const Routine frame : frames_) {
      workspace_.run(frame);
      network_->step(nullptr);
    }
    network_->iterate(loops_);
    const Readable& decision = network_->readable("decision");
    network_->prepare(decision);
    const std::vector<float> values = fetch(decision.field);
    std::vector<Outcome> outcomes(batch_);
    for (int trial = 0; trial < batch_; ++trial) {
      const float* race = &values[trial * kDecisionRows];
      if (race[kChoiceRow] < 0) continue;
      outcomes[trial] = {race[kChoiceRow] == 0 ? Outcome::kTarget : Outcome::kOther,
                         race[kStepRow] * clock_.step_ms};
    }
    return outcomes;
  }

  TrialClock clock_;
  int loops_;
  std::vector<Routine> frames_;
};

Parameters figure_ground_parameters(const std::string& preset) {
  return merged(
      {{"coherence", 1.0, "Share of the dots that follow their region; 0.25 carries no signal", 0, 1},
       {"frames", 3, "Length of the display", 1, 40}},
      Config("figure-ground", preset).parameters, {"lip.samples"});
}

}  // namespace

Kind coherence_kind() {
  return {"coherence",
          "Do the dots go left or right? (transparency model)",
          {"paper", "printed"},
          coherence_parameters,
          make<Coherence>,
          "coherence=0,0.032,0.064,0.128,0.256,0.512",
          128,
          {{"symmetric", false}}};
}
Kind layers_kind() {
  return {"layers",
          "Which display has a layer that moves up? (motion model)",
          {"paper", "2004"},
          layers_parameters,
          make<Layers>,
          "layers=1,2,3,4,5,6,7",
          4};
}
Kind figure_ground_kind() {
  return {"figure-ground",
          "Which bar starts at the fixation point?",
          preset_names("figure-ground"),
          figure_ground_parameters,
          make<FigureGround>,
          "coherence=0.25,0.5,0.6,0.7,0.8,0.9,1",
          5};
}

}  // namespace bipole::trials
