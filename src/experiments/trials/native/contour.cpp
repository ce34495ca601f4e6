#include <algorithm>
#include <array>

#include "experiments/bar_grid.h"
#include "experiments/trials/native/native.h"
#include "runtime/gaussian.h"

namespace bipole::trials {
namespace {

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
                                                     .source = noise(op::Stream::kStimulus),
                                                     .length = p.integer("length"),
                                                     .with_line = target == 1,
                                                     .jitter = as_float(p, "jitter"),
                                                     .cross_the_gap = target == 1 || p.flag("symmetric")}});
    }
    rates_ = network_->readable("v1").field;
  }

 private:
  static constexpr int kSide = op::BarGrid::kSide;

  std::vector<Outcome> play() override {
    const std::vector<double> target = evidence_for(true);
    const std::vector<double> other = evidence_for(false);
    std::vector<Outcome> outcomes(batch_);
    for (int trial = 0; trial < batch_; ++trial) {
      Random random = observer_numbers(p_, trials_[trial]);
      const double lead =
          target[trial] - other[trial] + std::numbers::sqrt2 * p_.real("observer_noise") * random.normal();
      const bool takes_target = lead > 0 || (lead == 0 && random.uniform() < 0.5);
      outcomes[trial].choice = takes_target ? Outcome::kTarget : Outcome::kOther;
    }
    return outcomes;
  }

  std::vector<double> evidence_for(bool with_target) {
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
  }

  std::array<Routine, 2> displays_;
  Field rates_;
};

Parameters contour_parameters(const std::string& preset) {
  std::vector<Parameters::Entry> entries{
      {"length", 10, "Bars on the line", 1, op::BarGrid::kSide},
      {"jitter", 25.0, "eta: range of their angles round the line's, degrees", 0, 180},
      {"symmetric", true,
       "The rest of the line's track has crossing bars in both grids, not only in the line's"},
      {"observer_noise", 0.0, "Standard deviation of the noise on the evidence", 0, 100}};
  const Parameters model = Config("contour", preset).parameters;
  if (!model.has("seed")) entries.push_back(seed_entry());
  const std::vector<std::string> for_pixels{"scale", "motion", "full_difference", "full_speed", "mt"};
  std::ranges::copy_if(model.entries(), std::back_inserter(entries), [&](const Parameters::Entry& entry) {
    return std::ranges::count(for_pixels, entry.key.substr(0, entry.key.find('.'))) == 0;
  });
  return Parameters(std::move(entries));
}

}  // namespace

ExperimentKind contour_kind() {
  return {.name = "contour",
          .presets = {"paper", "fitted"},
          .parameters = contour_parameters,
          .wire = make<Contour>,
          .default_sweep = "length=2,3,4,5,6,8,10",
          .trials_per_thread = 64,
          .level = "length"};
}

}  // namespace bipole::trials
