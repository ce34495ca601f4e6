#include "experiments/stimuli/coherent_dots.h"

#include "experiments/stimuli/stimulus.h"

namespace bipole::stimuli {
namespace {

/// The film of trial 0. Each frame follows from the one before, so going back starts it again.
class Film {
 public:
  explicit Film(const Parameters& p)
      : host_(make_cpu_backend(1)), workspace_(*host_, Workspace::Mode::kAllocate) {
    frame_ = workspace_.field({p.integer("size"), p.integer("size")});
    const Field trial = workspace_.field({1, 1}), clock = workspace_.field({1, 1});
    rewind_ = workspace_.add({op::Fill{.out = trial}, op::Fill{.out = clock}});
    next_ = workspace_.add(coherent_dots(p, frame_, trial, clock, workspace_) +
                           Program{op::Tick{.clock = clock}});
    workspace_.commit();
  }

  Array frame(int t) {
    if (t < drawn_) drawn_ = 0;
    if (drawn_ == 0) workspace_.run(rewind_);
    workspace_.run(next_, t + 1 - drawn_);
    drawn_ = t + 1;
    Array image({frame_.height, frame_.width});
    host_->download(frame_, image.values.data());
    return image;
  }

 private:
  std::unique_ptr<Backend> host_;
  Workspace workspace_;
  Field frame_;
  Routine rewind_, next_;
  int drawn_ = 0;
};

Stimulus film_of_dots(const Parameters& p) {
  return {.frames = p.integer("frames"),
          .frame = [film = std::make_shared<Film>(p)](int t) { return film->frame(t); }};
}

}  // namespace

Program coherent_dots(const Parameters& p, const Field& frame, const Field& trial_numbers, const Field& clock,
                      Workspace& workspace) {
  const op::Copy keep{.in = frame, .out = workspace.field(frame)};
  const op::NoiseSource source{.trial_numbers = trial_numbers,
                               .seed = static_cast<std::uint32_t>(p.integer("seed")),
                               .stream = op::Stream::kStimulus};
  return {op::CoherentDots{.previous = keep.out,
                           .out = frame,
                           .clock = clock,
                           .source = source,
                           .coherence = static_cast<float>(p.real("coherence")),
                           .density = static_cast<float>(p.real("density")),
                           .jump = p.integer("speed")},
          keep};
}

StimulusKind coherent_dots_kind() {
  return {"coherent-dots", "One-pixel dots, of which a share moves right and the rest flicker",
          Parameters({{"coherence", 0.128,
                       "Odds that a dot moves on to the next frame; the others are drawn anew", 0, 1},
                      {"speed", 2, "px/frame", 1, 64},
                      {"density", 0.1, "Share of the pixels that are dots", 0, 1},
                      {"size", 32, "Side of the display, px", 8, 4096},
                      {"frames", 20, "Length of the film", 2, 100000},
                      {"seed", 0, "Seed of the random numbers", 0, INT32_MAX}}),
          film_of_dots};
}

}  // namespace bipole::stimuli
