#include "engine/bar.h"
#include "models/contour/contour.h"
#include "models/stages.h"

namespace bipole::contour {
namespace {

Parameters paper() {
  return Parameters({
      {"steps", 200, "Euler steps from rest, on each frame", 1, 10000},
      {"feedback", true, "The lateral connections act"},
      {"wiring",
       "recurrent",
       "How motion reaches the cells, if at all",
       0,
       0,
       {"feedforward", "recurrent", "additive", "multiplicative"}},
      {"specific", false, "Motion reaches only the moving edge's channel, not all four"},
      {"motion",
       "uniform",
       "Source of the motion signal: 1 everywhere, frame differences, or the motion model",
       0,
       0,
       {"uniform", "difference", "flow"}},
      {"additive", 0.3, "m: current that a full motion signal adds", 0, 1000},
      {"multiplicative", 5.0, "m: gain that a full motion signal adds", 0, 1000},
      {"full_difference", 0.03, "Mean frame difference that gives a full signal", 1e-6, 1},
      {"full_speed", 1.0, "Speed that gives a full signal, px/frame", 1e-3, 1000},
      scale_entry(),
      {"rf", 61, "Side of a cell's receptive field, px", 3, 512},
      {"bar_length", Bar::kLength, "sigma_G: length of the filters and their bar, as a share of rf", 0.05,
       10},
      {"bar_width", Bar::kWidth, "beta: their width, as a share of rf", 0.02, 10},
      {"wavelength", 41.0 / 61, "lambda (fitted): their wavelength, as a share of rf", 0.02, 10},
      {"drive", 0.75, "Current for a matched white bar (fitted)", 0, 1000},
      {"w0", 0.3, "Strength of the lateral connections (fitted)", 0, 100},
      {"sigma", 1.5, "Their fall-off, cells", 0.1, 100},
      {"reach", 5, "Their radius, cells", 0, 16},
      {"gamma", 4, "Their tuning: the cosine's power is twice this", 0, 100},
      {"a0", 0.45, "A0: their inhibition", 0, 10},
      {"wrap", true, "The grid is a torus; otherwise cells beyond it are silent"},
      {"g0", 3.0, "Gain of the logistic function", 0, 1000},
      {"s0", 0.08, "Its threshold", -100, 100},
      {"tau", 5.0, "Time constant, ms", 0.01, 1000},
      {"dt", 0.5, "Time step, ms", 0.001, 1000},
  });
}

// Fitted to the recurrent error of Fig. 3; docs/models/contour.md gives the price.
Parameters fitted() { return with(paper(), {{"w0", 0.12}}); }

Parameters video() {
  return with(paper(), {{"rf", 7}, {"drive", 3.0}, {"wiring", "multiplicative"}, {"motion", "difference"}});
}
Parameters video_flow() {
  return with(video(), {{"motion", "flow"}, {"specific", true}, {"full_speed", 4.0}});
}

}  // namespace

ModelKind kind() {
  return {.name = "contour",
          .frames_needed = 1,
          .results = {"v1"},
          .presets = {{"video", video, wire},
                      {"video-flow", video_flow, wire},
                      {"paper", paper, wire},
                      {"fitted", fitted, wire}},
          .preview = {.style = PreviewPlan::Style::kBars, .outputs = {"orientation", "confidence"}}};
}

}  // namespace bipole::contour
