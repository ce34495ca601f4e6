// Judgements of form: a pop-out bar, and a line in noise.
#include <algorithm>
#include <array>

#include "experiments/bar_grid.h"
#include "experiments/trials/experiment.h"
#include "models/stages.h"

namespace bipole::trials {
namespace {

/// Which of two line textures holds a bar? The observer takes V4's activity at the bar minus that round it.
class Popout final : public Experiment {
 public:
  Popout(const Parameters& p, int batch, Workspace& workspace) : Experiment(p, batch, workspace) {
    constexpr int kSize = 250;
    attach("texture", {kSize, kSize});
    for (std::uint32_t target = 0; target < 2; ++target) {
      const op::PopoutLines lines{.out = network_->input(),
                                  .source = noise(target),
                                  .contrast = single(p, target == 1 ? "contrast" : "noise"),
                                  .noise = single(p, "noise"),
                                  .alignment = single(p, "alignment")};
      displays_[target] = workspace.add({lines});
    }
    // Means over two boxes across and two down; the bar's and the whole are on the diagonal.
    const auto boxes = [](int inner, int outer) {
      design::Matrix means(2);
      for (int i = -outer; i < outer; ++i) means[1][kSize / 2 + i] = 0.5 / outer;
      for (int i = -inner; i < inner; ++i) means[0][kSize / 2 + i] = 0.5 / inner;
      return means;
    };
    const Field& v4 = network_->readable("v4").field;
    means_ = workspace.field({2, 2, v4.features, batch});
    pool_ = workspace.add({resample(v4, means_, boxes(70, 80), boxes(30, 80), workspace)});
  }

 private:
  std::vector<Outcome> play() override {
    return compare([&](bool with_target) {
      workspace_.run(displays_[with_target ? 1 : 0]);
      network_->step(nullptr);
      network_->iterate(p_.integer("iterations") - 1);
      network_->prepare(network_->readable("v4"));
      workspace_.run(pool_);
      const std::vector<float> means = fetch(means_);
      constexpr double kBarShare = 30.0 * 70 / (80 * 80);
      std::vector<double> evidence(batch_);
      for (int plane = 0; plane < means_.planes(); ++plane) {
        evidence[plane / means_.features] +=
            (means[4 * plane] - means[4 * plane + 3]) / (1 - kBarShare) / means_.features;
      }
      return evidence;
    });
  }

  std::array<Routine, 2> displays_;
  Routine pool_;
  Field means_;
};

Parameters popout_parameters(const std::string& preset) {
  return merged({{"contrast", 30.0, "OC: step of orientation at the bar's outline, degrees", 0, 180},
                 {"noise", 10.0, "BN: step between all other neighbours, degrees", 0, 180},
                 {"alignment", 90.0, "Mean angle of the bar's lines, degrees", -180, 180},
                 {"observer_noise", 0.004, "Standard deviation of the noise on the evidence", 0, 100}},
                Config("texture", preset).parameters, {"scale", "attention_gain"});
}

/// Which of two grids of bars holds a line? Both get the same motion signal. The observer sums the rates
/// along each of the four tracks through the middle, and takes the largest sum.
class Contour final : public Experiment {
 public:
  Contour(const Parameters& p, int batch, Workspace& workspace) : Experiment(p, batch, workspace) {
    const Field current = workspace.field({kSide, kSide, bar_grid::kChannels, batch});
    const Field motion = workspace.field(current.with_features(p.flag("specific") ? current.features : 1));
    network_ = bar_grid::wire(p, current, motion, workspace);
    const float* currents = workspace.table(bar_grid::bar_currents(p));
    for (int target = 0; target < 2; ++target) {
      displays_[target] = workspace.add({op::BarGrid{.current = current,
                                                     .motion = motion,
                                                     .currents = currents,
                                                     .source = noise(0),
                                                     .length = p.integer("length"),
                                                     .with_line = target == 1,
                                                     .jitter = single(p, "jitter"),
                                                     .cross_the_gap = target == 1 || p.flag("symmetric")}});
    }
    rates_ = network_->readable("v1").field;
  }

 private:
  static constexpr int kSide = op::BarGrid::kSide;

  std::vector<Outcome> play() override {
    return compare([&](bool with_target) {
      workspace_.run(displays_[with_target ? 1 : 0]);
      network_->step(nullptr);
      const std::vector<float> rates = fetch(rates_);
      std::vector<double> evidence(batch_);
      for (int plane = 0; plane < rates_.planes(); ++plane) {
        const int channel = plane % rates_.features;
        double sum = 0;
        for (int i = 0; i < kSide; ++i) {
          const int x = channel == 2 ? kSide / 2 : i, y = channel == 0   ? kSide / 2
                                                          : channel == 1 ? kSide - 1 - i
                                                                         : i;
          sum += rates[(plane * kSide + y) * kSide + x];
        }
        evidence[plane / rates_.features] = std::max(evidence[plane / rates_.features], sum);
      }
      return evidence;
    });
  }

  std::array<Routine, 2> displays_;
  Field rates_;
};

Parameters contour_parameters(const std::string& preset) {
  return merged({{"length", 10, "Bars on the line", 1, op::BarGrid::kSide},
                 {"jitter", 25.0, "eta: range of their angles round the line's, degrees", 0, 180},
                 {"symmetric", true,
                  "The rest of the line's track has crossing bars in both grids, not only in the line's"},
                 {"observer_noise", 0.0, "Standard deviation of the noise on the evidence", 0, 100}},
                Config("contour", preset).parameters,
                {"scale", "motion", "full_difference", "full_speed", "mt"});
}

}  // namespace

Kind popout_kind() {
  return {"popout",
          "Which texture holds a bar? (texture model)",
          {"fast", "paper", "fitted"},
          popout_parameters,
          make<Popout>,
          "contrast=10,15,20,25,30,40",
          1};
}
Kind contour_kind() {
  return {"contour",
          "Which grid of bars holds a line?",
          {"paper", "fitted"},
          contour_parameters,
          make<Contour>,
          "length=2,3,4,5,6,8,10",
          64,
          {{"symmetric", false}}};
}

}  // namespace bipole::trials
