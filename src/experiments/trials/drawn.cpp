// Stimuli that are drawn on the back end, anew for each trial.
#include <array>

#include "experiments/bar_grid.h"
#include "experiments/stimuli/coherent_dots.h"
#include "experiments/stimuli/stimulus.h"
#include "experiments/stimuli/two_bars.h"
#include "experiments/trials/display.h"
#include "runtime/gaussian.h"
#include "runtime/names.h"

namespace bipole::trials {
namespace {

using Entries = std::vector<Parameters::Entry>;
/// Routine t draws frame t into `canvas`.
using Film = std::function<std::vector<Routine>(const Parameters&, const Screen&, const Field& canvas,
                                                bool with_target, Workspace&)>;

class Drawn final : public Display {
 public:
  Drawn(const Film& film, int intervals, const Parameters& p, const Screen& screen, Workspace& workspace)
      : workspace_(workspace) {
    frames = workspace.field(screen.frame.with_features(1));
    for (int interval = 0; interval < intervals; ++interval)
      films_[interval] = film(p, screen, frames, interval == 0, workspace);
  }

  std::vector<int> begin(std::span<const std::int64_t> trials, int interval) override {
    interval_ = interval;
    return std::vector(trials.size(), static_cast<int>(films_[interval].size()));
  }
  void draw(int frame) override { workspace_.run(films_[interval_][frame]); }

 private:
  Workspace& workspace_;
  std::array<std::vector<Routine>, 2> films_;
  int interval_ = 0;
};

Stimuli shown_by(const Film& film, Stimuli stimuli) {
  stimuli.wire = [film, intervals = stimuli.intervals](const Parameters& p, const Screen& screen,
                                                       Workspace& workspace) {
    return std::make_unique<Drawn>(film, intervals, p, screen, workspace);
  };
  return stimuli;
}

Stimuli::Extent square(const Parameters& p, int /*row*/) {
  return {.width = p.integer("size"), .height = p.integer("size"), .frames = p.integer("frames")};
}

op::NoiseSource source_of(const Parameters& p, const Screen& screen, bool is_second_draw) {
  return {.trial_numbers = screen.trial_numbers,
          .seed = static_cast<std::uint32_t>(p.integer("seed")),
          .stream = op::Stream::kStimulus,
          .part = is_second_draw ? 1U : 0U};
}

Stimuli dots() {
  const Film film = [](const Parameters& p, const Screen& screen, const Field& canvas, bool,
                       Workspace& workspace) {
    const Routine next =
        workspace.add(stimuli::coherent_dots(p, canvas, screen.trial_numbers, screen.clock, workspace));
    return std::vector(p.integer("frames"), next);
  };
  return shown_by(film, {.parameters = stimuli::coherent_dots_kind().parameters.entries(),
                         .answers = {"right", "left"},
                         .usual_level = "coherence",
                         .usual_levels = "0,0.032,0.064,0.128,0.256,0.512",
                         .extent = square});
}

Stimuli layers() {
  const Film film = [](const Parameters& p, const Screen& screen, const Field& canvas, bool with_target,
                       Workspace& workspace) {
    const int* velocities = workspace.table<int>({0, -3, 3, 0, 2, -2, -2, -2, -3, 0, -2, 2, 0, 3, 2, 2});
    std::vector<Routine> frames(p.integer("frames"));
    for (int t = 0; t < std::ssize(frames); ++t) {
      frames[t] = workspace.add({op::LayerDots{.out = canvas,
                                               .velocities = velocities,
                                               .source = source_of(p, screen, with_target),
                                               .layers = p.integer("layers"),
                                               .with_target = with_target,
                                               .frame = t,
                                               .density = as_float(p, "density")}});
    }
    return frames;
  };
  const Entries parameters{{"layers", 5, "Transparent layers, each in one of eight directions", 1, 7},
                           {"density", 0.6, "Share of the pixels that are dots, over all layers", 0, 1},
                           {"size", 80, "Side of the display, px", 8, 1024},
                           {"frames", 9, "Length of a display", 2, 100}};
  return shown_by(film, {.parameters = parameters,
                         .intervals = 2,
                         .usual_level = "layers",
                         .usual_levels = "1,2,3,4,5,6,7",
                         .extent = square});
}

Stimuli popout() {
  const Film film = [](const Parameters& p, const Screen& screen, const Field& canvas, bool with_target,
                       Workspace& workspace) {
    return std::vector{
        workspace.add({op::PopoutLines{.out = canvas,
                                       .source = source_of(p, screen, with_target),
                                       .contrast = as_float(p, with_target ? "contrast" : "noise"),
                                       .noise = as_float(p, "noise"),
                                       .alignment = as_float(p, "alignment")}})};
  };
  const Entries parameters{
      {"contrast", 30.0, "OC: step of orientation at the bar's outline, degrees", 0, 180},
      {"noise", 10.0, "BN: step between all other neighbours, degrees", 0, 180},
      {"alignment", 90.0, "Mean angle of the bar's lines, degrees", -180, 180}};
  const auto extent = [](const Parameters&, int) {
    return Stimuli::Extent{.width = 250, .height = 250, .frames = 1};
  };
  return shown_by(film, {.parameters = parameters,
                         .intervals = 2,
                         .usual_level = "contrast",
                         .usual_levels = "10,15,20,25,30,40",
                         .extent = extent});
}

Stimuli two_bars() {
  const Film film = [](const Parameters& p, const Screen& screen, const Field& canvas, bool,
                       Workspace& workspace) {
    return stimuli::wire_two_bars(p, canvas, screen.trial_numbers, workspace);
  };
  return shown_by(film, {.parameters = stimuli::two_bars_kind().parameters.entries(),
                         .shared_keys = {"size", "length", "radius"},
                         .answers = {"target"},
                         .usual_level = "coherence",
                         .usual_levels = "0.25,0.5,0.6,0.7,0.8,0.9,1",
                         .extent = square});
}

Stimuli grid_of_bars() {
  constexpr int kSide = op::BarGrid::kSide;
  const std::vector<std::string> shared{"specific", "rf", "bar_length", "bar_width", "wavelength", "drive"};
  // The currents take longer to find than a batch takes to run, and a sweep seldom changes them.
  const auto known = std::make_shared<std::map<std::vector<Parameters::Value>, std::vector<float>>>();
  const Film film = [=](const Parameters& p, const Screen& screen, const Field&, bool with_target,
                        Workspace& workspace) {
    std::vector<Parameters::Value> tuning(shared.size());
    std::ranges::transform(shared, tuning.begin(), [&](const std::string& key) { return value_of(p, key); });
    if (!known->contains(tuning)) *known = {{tuning, bar_grid::bar_currents(p)}};
    return std::vector{workspace.add({op::BarGrid{.current = screen.signals[0].field,
                                                  .motion = screen.signals[1].field,
                                                  .currents = workspace.table(known->at(tuning)),
                                                  .source = source_of(p, screen, false),
                                                  .length = p.integer("length"),
                                                  .with_line = with_target,
                                                  .jitter = as_float(p, "jitter"),
                                                  .cross_the_gap = with_target || p.flag("symmetric")}})};
  };
  Entries parameters{
      {"length", 10, "Bars on the line", 1, kSide},
      {"jitter", 25.0, "eta: range of their angles round the line's, degrees", 0, 180},
      {"symmetric", true,
       "The rest of the line's track has crossing bars in both grids, not only in the line's"}};
  const Parameters model = Config("contour", "paper").parameters;
  std::ranges::copy_if(model.entries(), std::back_inserter(parameters), [&](const Parameters::Entry& entry) {
    return std::ranges::count(shared, entry.key) > 0;
  });
  return shown_by(film, {.parameters = parameters,
                         .shared_keys = shared,
                         .intervals = 2,
                         .usual_level = "length",
                         .usual_levels = "2,3,4,5,6,8,10",
                         .trials_per_thread = 64,
                         .signal_names = {"current", "motion"},
                         .signals =
                             [](const Parameters& p, int trials, Workspace& workspace) {
                               return bar_grid::signals(p.flag("specific"), trials, workspace);
                             },
                         .extent =
                             [](const Parameters&, int) {
                               return Stimuli::Extent{kSide, kSide, 1};
                             }});
}

/// The task of Raudies et al. 2008. The dots take one row of places in MT; the other rows hold only noise.
Stimuli velocity_dots() {
  constexpr int kSpeeds = 5, kDirections = 8, kCells = kSpeeds * kDirections;
  const Film film = [](const Parameters& p, const Screen& screen, const Field&, bool, Workspace& workspace) {
    constexpr double kBumpWidth = 0.5;
    design::Matrix speed = compiler::gaussian_over_bins(kSpeeds, kBumpWidth, false);
    design::Matrix direction = compiler::gaussian_over_bins(kDirections, kBumpWidth, true);
    std::vector<float> bumps;
    for (int i = 0; i < kCells * kCells; ++i) {
      const int dot = i % kCells;
      const auto weight = [&](int cell) {
        return speed[dot / kDirections][cell / kDirections] *
               direction[dot % kDirections][cell % kDirections];
      };
      bumps.push_back(static_cast<float>(weight(i / kCells) / weight(dot)));
    }
    const Field dots = screen.signals[0].field,
                places = workspace.field({dots.width, p.integer("places_per_dot"), kCells, dots.trials});
    return std::vector{
        workspace.add({op::VelocityDots{.out = dots,
                                        .bumps = workspace.table(bumps),
                                        .source = source_of(p, screen, false),
                                        .coherent = kSpeeds / 2 * kDirections,
                                        .coherence = as_float(p, "coherence")},
                       op::AddNoise{.out = places,
                                    .source = source_of(p, screen, true),
                                    .distribution = op::Distribution::kRayleigh,
                                    .sigma = as_float(p, "noise"),
                                    .replaces = true},
                       resample(places, screen.signals[1].field, design::area_average(1, places.height),
                                design::area_average(1, places.width), workspace)}),
        workspace.add(Program())};
  };
  const auto signals = [](const Parameters& p, int trials, Workspace& workspace) {
    const auto bins = [](const char* name, int count) {
      Axis axis{.name = name, .values = std::vector<double>(count)};
      std::iota(axis.values.begin(), axis.values.end(), 0);
      return axis;
    };
    return std::vector{compiler::signal("dots", {bins("speed", kSpeeds), bins("direction", kDirections)},
                                        {p.integer("dots"), 1, 1, trials}, workspace),
                       compiler::signal("noise", {bins("velocity", kCells)}, {0, 1, 1, trials}, workspace)};
  };
  const Entries parameters{{"coherence", 0.128, "Share of the dots that go right", 0, 1},
                           {"dots", 100, "Dots in a trial", 1, 10000},
                           {"places_per_dot", 16, "Places in MT for each dot; all carry noise", 1, 1000},
                           {"noise", 0.1, "Sigma of the Rayleigh noise on every cell", 0, 100}};
  return shown_by(film, {.parameters = parameters,
                         .answers = {"right"},
                         .usual_level = "coherence",
                         .usual_levels = "0,0.032,0.064,0.128,0.256,0.512",
                         .trials_per_thread = 128,
                         .signal_names = {"dots", "noise"},
                         .signals = signals,
                         .extent = [](const Parameters& p, int) {
                           return Stimuli::Extent{p.integer("dots"), 1, 2};
                         }});
}

struct Maker {
  std::string name;
  Stimuli (*make)();
};

const std::vector<Maker>& makers() {
  static const std::vector<Maker> all{{"bar-grid", grid_of_bars}, {"coherent-dots", dots},
                                      {"layers", layers},         {"popout", popout},
                                      {"two-bars", two_bars},     {"velocity-dots", velocity_dots}};
  return all;
}

}  // namespace

std::vector<std::string> drawn_names() { return names_of(makers()); }
Stimuli drawn_stimuli(const std::string& name) { return find_named("stimulus", name, makers()).make(); }

}  // namespace bipole::trials
