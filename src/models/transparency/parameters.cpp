#include "models/stages.h"
#include "models/transparency/transparency.h"

namespace bipole::transparency {
namespace {

using List = Parameters::List;

Parameters paper() {
  return Parameters({
      {"iterations", 5, "Cycles on a single pair of frames", 1, 10000},
      {"frame_iterations", 1, "Cycles on each new frame of a longer sequence", 1, 10000},
      {"feedback", true, "MT modulates V1"},
      link_entry("mt", "v1"),
      attend_entry(),
      {"attention_from", 5, "First cycle with attention, counting from 1", 1, INT32_MAX},
      {"attention_to", 6, "Last cycle with attention", 1, INT32_MAX},
      {"attention_gain", 5.0, "gamma times the attention signal's peak", 0, 1e6},
      {"attention_sigma", 0.25, "Width of the attention signal, bins", 0.01, 100},
      scale_entry(),
      {"wrap", true, "Frames wrap round at their borders"},
      {"least_change", 0.0, "Change of grey value between frames below which a place is still; 0 for none", 0,
       1},
      {"speeds", List{1, 1.41421, 2, 2.82843, 4, 5.65685}, "Preferred speeds, px/frame", 0.1, 16},
      {"directions", 32, "Preferred directions", 4, 64},
      {"orientations", 8, "Complex Gabor filters", 1, 16},
      {"gabor_sigma", 2.0, "Their envelope, px", 0.5, 8},
      {"wavelength", 5.0, "Their wavelength, px", 2, 100},
      {"contrast_floor", 0.01, "Floor of the contrast normalisation", 1e-9, 100},
      {"v1_sigma", 1.0, "Width of V1's pooling, px", 0, 3},
      {"input_gain", 1.0, "g: gain of the motion signal", 0, 1000},
      {"mt_sigma", 5.0, "Width of MT's pooling, px", 0, 100},
      {"mt_stride", 5, "Spacing of MT's cells, px", 1, 100},
      {"gamma", 1000.0, "Strength of the feedback", 0, 1e9},
      {"decay", 0.01, "A: floor of the competition", 1e-9, 100},
      {"blur", List{0.5, 1}, "Widths of the first stage over speed and direction, bins", 0, 100},
      {"centre", List{0.25, 0.5}, "Widths of the competition's centre, bins", 0, 100},
      {"surround", List{0.75, 4}, "Widths of its surround, bins", 0, 100},
      {"pool", 2.0, "kappa (added): inhibition by the mean over all velocities", 0, 1000},
      {"mst_sigma", 22.5, "Direction tuning of MSTd, degrees", 1, 360},
      {"mst_radius", 0.35, "Radius of its field, as a share of the shorter side", 0.01, 10},
      {"peak_share", 0.3, "A motion is present if its peak passes this share of the largest", 0, 1},
      {"least_peak", 0.0, "and passes this activity", 0, 1000},
  });
}

Parameters video() {
  return with(paper(), {{"wrap", false},
                        {"least_change", 0.004},
                        {"least_peak", 0.5},
                        {"attention_from", 1},
                        {"attention_to", INT32_MAX}});
}
Parameters dots() {
  return with(paper(), {{"speeds", List{1.5, 3, 6}}, {"centre", List{0, 0.5}}, {"surround", List{0.5, 4}}});
}
Parameters printed() { return with(paper(), {{"pool", 0.0}, {"input_gain", 0.02}}); }

}  // namespace

ModelKind kind() {
  return {.name = "transparency",
          .frames_needed = 2,
          .results = {"mt"},
          .presets = {{"video", video, wire},
                      {"paper", paper, wire},
                      {"dots", dots, wire},
                      {"printed", printed, wire}},
          .preview = {.style = PreviewPlan::Style::kMotions, .outputs = {"motions", "histogram"}}};
}

}  // namespace bipole::transparency
