#include "experiments/stimuli/two_bars.h"

#include "experiments/stimuli/stimulus.h"
#include "experiments/stimuli/two_bars_layout.h"

namespace bipole::stimuli {
namespace {

TwoBars layout_of(const Parameters& p) { return {p.integer("size"), p.real("length"), p.real("radius")}; }

Stimulus two_bars(const Parameters& p) {
  const TwoBars layout = layout_of(p);
  const auto host = make_cpu_backend(1);
  Workspace workspace(*host, Workspace::Mode::kAllocate);
  const Field frame = workspace.field({layout.size, layout.size});
  const std::vector<Routine> steps = wire_two_bars(
      p, frame, workspace.constant({1, 1}, [](int, std::span<float> first) { first[0] = 0; }), workspace);
  workspace.commit();
  std::vector<Array> frames(steps.size(), Array({layout.size, layout.size}));
  for (std::size_t t = 0; t < steps.size(); ++t) {
    workspace.run(steps[t]);
    host->download(frame, frames[t].values.data());
  }
  return {.frames = p.integer("frames"),
          .frame = [frames](int t) { return frames[t]; },
          .regions =
              [=] {
                return draw(layout.size, layout.size, [&](int x, int y) {
                  return layout.figure(x, y) == 0 ? 0 : 1.0 / layout.figure(x, y);
                });
              }};
}

}  // namespace

std::vector<Routine> wire_two_bars(const Parameters& p, const Field& frame, const Field& trial_numbers,
                                   Workspace& workspace) {
  const TwoBars layout = layout_of(p);
  const Field figures = workspace.constant({layout.size, layout.size}, [&](int, std::span<float> values) {
    for (int i = 0; i < std::ssize(values); ++i)
      values[i] = layout.figure(i % layout.size, i / layout.size) > 0 ? 1 : 0;
  });
  const op::Copy keep{.in = frame, .out = workspace.field(frame)};
  std::vector<Routine> steps(p.integer("frames"));
  for (std::uint32_t t = 0; t < steps.size(); ++t) {
    const op::NoiseSource source{.trial_numbers = trial_numbers,
                                 .seed = static_cast<std::uint32_t>(p.integer("seed")),
                                 .stream = op::Stream::kStimulus,
                                 .part = t};
    steps[t] = workspace.add({op::BarDots{.previous = t == 0 ? Field{} : keep.out,
                                          .figures = figures,
                                          .out = frame,
                                          .source = source,
                                          .coherence = static_cast<float>(p.real("coherence"))},
                              keep});
  }
  return steps;
}

StimulusKind two_bars_kind() {
  return {"two-bars", "Two bars that only a pulse of dot motion reveals",
          Parameters(
              {{"size", 128, "Side of the display, px; 200 for the long and wide figures", 16, 1024},
               {"length", 64.0, "From the centre to a bar's far end, px; long 109, wide 81", 1, 1024},
               {"radius", 13.0, "Half the width of a bar, px; wide 27", 1, 1024},
               {"coherence", 1.0, "Share of the dots that follow their region; 0.25 carries no signal", 0, 1},
               {"frames", 3, "Length of the clip", 1, 40},
               {"seed", 0, "Seed of the random numbers", 0, INT32_MAX}}),
          two_bars};
}

}  // namespace bipole::stimuli
