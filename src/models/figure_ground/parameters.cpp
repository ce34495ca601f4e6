#include "models/figure_ground/figure_ground.h"
#include "models/stages.h"

namespace bipole::figure_ground {
namespace {

using List = Parameters::List;

struct AreaConstants {
  std::string name;
  List stage1, stage2, stage3, inter, feedback, centre, surround, start;
  double rest;
};

void add_area(std::vector<Parameters::Entry>& entries, const AreaConstants& area) {
  const std::string& name = area.name;
  entries.insert(
      entries.end(),
      {{name + ".stage1", area.stage1, "A, B, G, C, D of the input stage", 0, 1e6},
       {name + ".stage2", area.stage2, "A, B, G of the modulation stage", 0, 1e6},
       {name + ".stage3", area.stage3, "A, B, G, C, D of the output stage", 0, 1e6},
       {name + ".inter", area.inter, "A, B, G, C, D of the interneurons", 0, 1e6},
       {name + ".gain", area.feedback[0], "F: strength of the feedback or attention", 0, 1e6},
       {name + ".sigma_feedback", area.feedback[1], "Its blur, cells", 0, 100},
       {name + ".centre", area.centre, "Widths of the centre, in cells and in channels", 0, 100},
       {name + ".surround", area.surround, "Widths of the surround, in cells and in channels", 0, 100},
       {name + ".start", area.start, "Mean and standard deviation of the first activity", 0, 100},
       {name + ".rest", area.rest, "Resting level (fitted)", 0, 100}});
}

Parameters paper() {
  std::vector<Parameters::Entry> entries{
      {"steps", 1600, "Length of a trial in the cortex, steps of 0.375 ms", 40, 100000},
      {"feedback", true, "Higher areas modulate lower ones"},
      link_entry("mt", "v1"),
      link_entry("v2", "v1"),
      link_entry("mst", "mt"),
      link_entry("v2", "mt"),
      link_entry("v4", "v2"),
      {"seed", 0, "Seed of the start values and of LIP's noise", 0, INT32_MAX},
      {"start_noise", 1.0, "Factor on the spread of all start values; 0 starts every cell at its mean", 0,
       100},
      {"size", 128, "Side of the display, px", 32, 1024},
      {"length", 64.0, "From the centre to a bar's far end, px; it places the probes", 1, 1024},
      {"radius", 13.0, "Half the width of a bar, px", 1, 1024},
      {"substeps", 1, "Steps that the cortex takes at once", 1, 8},
      {"bipole_period", 1, "Cortical steps from one evaluation of the bipoles to the next", 1, 5},
      {"tau", 25.0, "Time unit of the retina and the cortex (fitted), ms", 0.1, 10000},
      {"tau_buffer", 100.0, "Time unit of the motion buffer (fitted), ms", 0.1, 10000},
      {"gate_c", 16.0, "Depletion of the retina's gate by light", -100, 100},
      {"match_sigma", 0.01, "Tolerance of the motion detectors", 1e-4, 100},
      {"direction_sigma", 0.5, "Blur over direction at the input of V1, MT and MST, channels", 0, 100},
      {"v1.spacing", 1.0, "Display pixels in one of V1's cells; its widths stay in display pixels", 1, 16},
      {"mt.spacing", 5.0, "Display pixels in a cell of MT and of V2", 1, 16},
      {"mst.spacing", 6.25, "Display pixels in a cell of MST", 1, 16},
      {"v4.spacing", 10.0, "Display pixels in a cell of V4 (fitted)", 1, 16},
      {"mt.sigma_input", 5.0, "Blur of V1 on its way to MT, display px", 0, 100},
      {"mst.sigma_input", 0.5, "Blur of MT on its way to MST, cells", 0, 100},
      {"v4.sigma_input", 3.5, "Blur of V2 on its way to V4, cells", 0, 100},
      {"mt.contrast", List{2.5, 4.5}, "Widths of the centre and the surround of MT's input, cells", 0, 100},
      {"v2.bipole", List{3, 2, 0.6}, "Length, width and offset of V2's lobes, cells", 0.1, 20},
      {"v4.bipole", List{1.5, 0.75, 0.4}, "Length, width and offset of V4's lobes, cells", 0.1, 20},
      {"attention", 10.0, "Height of the attention signal", 0, 1e6},
      {"attention_sigma", 2.5, "Its width (fitted), cells of V4", 0.01, 1000},
      {"attention_offset", List{0, 0}, "Its place [x, y], display px from the centre", -1024, 1024},
      {"attention_steps", List{100, 600}, "Its first step, and the first without it", 0, 1e6},
      {"lip.tau", 1000.0, "Time unit of LIP, ms", 0.1, 1e6},
      {"lip.gain", 20.0, "Weight of the pooled evidence", 0, 1e6},
      {"lip.noise", 5.0, "Noise of the decision cells, per root of lip.tau", 0, 1000},
      {"lip.commit", 55.0, "Activity at which a cell commits", 0, 80},
      {"lip.saccade", 70.0, "Activity at which the choice is made", 0, 80},
      {"lip.deadline", 1000.0, "Time from which a choice is forced, ms", 0, 1e6},
      {"lip.steps", 4000, "Length of the race, steps", 1, 100000},
      {"lip.samples", 1, "Races with different noise on the same trial", 1, 10000},
  };
  add_area(entries, {.name = "v1",
                     .stage1 = {2, 6, 2, 0, 0},
                     .stage2 = {2, 6, 2},
                     .stage3 = {1, 5, 1, 0, 9},
                     .inter = {1, 4, 4, 4, 8},
                     .feedback = {1, 2},
                     .centre = {1, 0.25},
                     .surround = {3, 0.5},
                     .start = {0.03, 0.005},
                     .rest = 0.0016});
  add_area(entries, {.name = "mt",
                     .stage1 = {1.5, 7, 0.5, 8, 0.5},
                     .stage2 = {1.5, 3.5, 2},
                     .stage3 = {1.5, 3, 1.5, 3, 1.5},
                     .inter = {1, 1, 2, 1, 2},
                     .feedback = {2, 1},
                     .centre = {1, 0.25},
                     .surround = {3, 0.5},
                     .start = {0.03, 0.005},
                     .rest = 0.005});
  add_area(entries, {.name = "mst",
                     .stage1 = {1.5, 2.5, 1, 0, 0},
                     .stage2 = {1.5, 2, 1},
                     .stage3 = {1, 2, 0.5, 0, 0.5},
                     .inter = {1, 1, 0.5, 0.5, 1},
                     .feedback = {0, 0},
                     .centre = {0, 0.25},
                     .surround = {0, 0.5},
                     .start = {0.03, 0.005},
                     .rest = 0.005});
  add_area(entries, {.name = "v2",
                     .stage1 = {1.5, 2, 2, 0, 0},
                     .stage2 = {1.25, 1.75, 1},
                     .stage3 = {1, 1.5, 0.25, 1.25, 0.5},
                     .inter = {1, 1, 1, 0.1, 1},
                     .feedback = {4, 2.5},
                     .centre = {0, 0.5},
                     .surround = {0, 1.5},
                     .start = {0.01, 0.005},
                     .rest = 0.01});
  add_area(entries, {.name = "v4",
                     .stage1 = {1.25, 2, 1, 0, 0},
                     .stage2 = {1, 1.5, 1},
                     .stage3 = {1, 1, 0.25, 0.5, 0.25},
                     .inter = {1, 1, 1, 0.1, 1},
                     .feedback = {4, 1.5},
                     .centre = {0, 0.5},
                     .surround = {0, 1.5},
                     .start = {0.01, 0.001},
                     .rest = 0.01});
  // Nothing feeds back to MST.
  std::erase_if(entries, [](const Parameters::Entry& entry) {
    return entry.key == "mst.gain" || entry.key == "mst.sigma_feedback";
  });
  return Parameters(entries);
}

Parameters long_figure() {
  return with(paper(), {{"size", 200},
                        {"length", 109.0},
                        {"v2.bipole", List{5, 3, 0.7}},
                        {"v2.stage1", List{1.5, 3.75, 2, 0, 0}}});
}
Parameters wide_figure() { return with(paper(), {{"size", 200}, {"length", 81.0}, {"radius", 27.0}}); }
// Fitted to the time of a forced decision.
Parameters fitted() { return with(paper(), {{"lip.deadline", 1080.0}}); }
Parameters fast() { return with(paper(), {{"v1.spacing", 5.0}, {"substeps", 4}, {"bipole_period", 2}}); }

}  // namespace

ModelKind kind() {
  return {.name = "figure-ground",
          .frames_needed = 1,
          .results = {"traces"},
          .presets = {{"paper", paper, wire},
                      {"standard", paper, wire},
                      {"long", long_figure, wire},
                      {"wide", wide_figure, wire},
                      {"fast", fast, wire},
                      {"fitted", fitted, wire}},
          .preview = {.style = PreviewPlan::Style::kHeat, .outputs = {"v1", "mt", "mst", "v2", "v4"}},
          .trial_clock = trial_clock,
          .step_ms = kStepMs};
}

}  // namespace bipole::figure_ground
