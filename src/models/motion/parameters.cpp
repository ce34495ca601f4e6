#include "models/motion/motion.h"
#include "models/stages.h"

namespace bipole::motion {
namespace {

// In the video model "px" are a level's own pixels, and a site is 2×2 of them.
Parameters video() {
  using List = Parameters::List;
  return Parameters({
      {"iterations", 1, "Loops on each pair of frames", 1, 1000},
      {"feedback", true, "MT's last result modulates V1 and steadies the read-out"},
      link_entry("mt", "v1"),
      attend_entry(),
      scale_entry(),
      {"finest", 0, "Halvings of the frame before the finest level; each quarters the cost", 0, 4},
      {"coarsest_sites", 6, "Levels end before the shorter side has fewer sites than this", 2, 1000},
      {"sigma_shrink", 0.7, "Blur before each halving, px", 0, 4},
      {"sigma_edge", 0.8, "Width of the gradient filters, px", 0.4, 4},
      {"sigma_norm", 0.7, "Width of the contrast normalisation, px", 0, 8},
      {"eps_contrast", 0.005, "Floor of the contrast normalisation", 1e-6, 10},

      {"search_level", 3, "Halvings of the frame from which on every velocity is searched", 1, 12},
      {"search_radius", 10, "Reach of each search, in pixels of its size", 1, 64},
      {"search_grey", 5.0, "Weight of grey value, beside the edges, in a search", 0, 1000},
      {"search_penalty", 0.08, "Mismatch that a search adds for each pixel of shift", 1e-4, 100},
      {"reaches", List{8, 4, 1}, "One competition for each, among sites this far apart", 1, 256},
      {"middle_reaches", List{4}, "The same at the second finest level", 1, 256},
      {"fine_reaches", List{4}, "The same at the finest level", 1, 256},
      {"sharpness", 0.7, "Fall of V1's drive with the mismatch", 0.01, 20},
      {"grey_weight", 18.0, "Weight of the grey difference in the mismatch", 0, 1000},
      {"outside", 3.0, "Mismatch of a velocity that leaves the frame", 0, 100},
      {"alike", 0.2, "Candidates this near a site's own velocity are not matched again, px/frame", 0, 10},
      {"match_octaves", 2, "MT pools candidates over 1, 2, 4 .. sites: this many steps", 1, 6},
      {"match_gate", 0.05, "Step of grey value that stops this pooling", 1e-4, 1000},
      {"loyalty", 1.001, "Advantage of a site's own velocity, as a factor", 1, 100},
      {"refinements", 2, "Sub-pixel steps at each level", 0, 20},
      {"fine_refinements", 2, "The same at the finest level", 1, 20},
      {"refine_octaves", 3, "Steps of pooling in a sub-pixel step", 1, 6},
      {"fine_octaves", 3, "The same at the finest level", 1, 6},
      {"refine_gate", 0.05, "Step of grey value that stops this pooling", 1e-4, 1000},
      {"gate_motion", 0.5, "Step of velocity that stops it, px/frame", 1e-3, 1000},
      {"damping", 0.008, "Pull of a sub-pixel step towards its start", 1e-4, 100},
      {"match_noise", 0.1, "Mismatch at which a site's weight and confidence are halved", 1e-3, 100},
      {"slow_steps", 3, "Sub-pixel steps from rest that find the slowest match; 0 for none", 0, 20},
      {"slow_step", 1.3, "The longest of them, px", 0.01, 100},
      {"slow_sigma", 1.5, "Pooling in them, in sites", 0, 8},
      {"slow_gap", 0.15, "Gap from the slowest match beyond which a site votes on it, px/frame", 0.01, 100},
      {"slow_noise", 3.0, "Mismatch that halves a match's quality in that vote", 1e-3, 100},
      {"slow_preference", 0.085, "Share of its quality that the slowest match may lack and still win", 0, 10},
      {"slow_reluctance", 0.2, "Vote that a blank site needs, per unit of moving evidence round it", 0, 100},
      {"vote_sigma", 18.0, "Pooling of the votes, in sites", 0, 32},
      {"matches_exposure", true,
       "Grey values are compared after the frame's change of exposure is taken out"},
      {"exposure_agreement", 0.5, "A site shares the change if its own is within this share of it", 0.01,
       100},
      {"exposure_preference", 4.0, "Vote of a blank site for the slowest match, per unit of that change", 0,
       1000},
      {"exposure_damping", 4.5, "Further damping, per unit of that change", 0, 1000},
      {"confidence_sigma", 3.0, "Reach of the surround that confidence is judged in, in sites", 0, 16},
      {"confidence_energy", 0.05, "Mean squared edge there that halves it", 1e-6, 10},
      {"confidence_deviation", 0.25, "Difference from the mean velocity there that halves it, px/frame", 1e-3,
       1000},
      {"occlusion_tolerance", 1.0, "Gap between forward and backward motion that hides a site, px", 0.01,
       1e6},
      {"occlusion_share", 0.2, "The same, added as a share of the speed", 0, 10},
      {"leaving", 0.05, "Visibility given to a site that leaves the frame", 1e-3, 1},
      {"fill_octaves", 5, "Steps of pooling that fill hidden sites", 1, 6},
      {"fill_gate", 0.025, "Step of grey value that stops this pooling", 1e-4, 1000},
      {"feedback_levels", 2, "Levels, from the finest, that are offered the prediction", 1, 16},
      {"feedback_gain", 0.05, "Strength with which the prediction modulates V1", 0, 1000},
      {"feedback_width", 1.0, "Its width in velocity, px/frame", 0.01, 1000},
      {"feedback_tolerance", 2.0, "Gap between forward and backward motion that voids a prediction, px", 0.01,
       1000},
      {"feedback_gate", 9.0, "Squared deviations at which the read-out ignores a prediction", 0.01, 1e6},
      {"variance_gain", 0.002, "Variance of a measured velocity, per unit of mismatch over curvature", 1e-9,
       100},
      {"drift", 0.03, "Expected change of a true velocity in a frame, px/frame", 1e-4, 1000},
      {"relative_drift", 0.02, "The same, added as a share of the speed", 0, 10},
      {"attention_gain", 1.0, "Strength with which attention modulates V1", 0, 1000},
      {"attention_width", 2.8, "Its width in velocity, input px/frame", 0.01, 1000},
  });
}

Parameters fast() { return with(video(), {{"finest", 1}}); }

}  // namespace

std::vector<Preset> native_presets() {
  return {{.name = "video", .parameters = video, .wire = wire_video, .is_native = true},
          {.name = "fast", .parameters = fast, .wire = wire_video, .is_native = true}};
}

}  // namespace bipole::motion
