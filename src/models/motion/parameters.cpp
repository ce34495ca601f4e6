#include <numbers>

#include "bipole/error.h"
#include "models/motion/motion.h"
#include "models/stages.h"

namespace bipole::motion {
namespace {

Parameters paper() {
  return Parameters({
      {"iterations", 8, "Loops on a single pair of frames", 1, 10000},
      {"frame_iterations", 1, "Loops on each new frame of a longer sequence", 1, 10000},
      {"feedback", true, "MT modulates V1"},
      {"attend", Parameters::List{}, "Attended velocity [vx, vy] in px/frame, or [] for none", -1000, 1000},
      {"subpixel", true, "Read-out fits a parabola round the most active cell"},
      scale_entry(),
      {"radius", 5, "Velocities run from -R to R on both axes, px/frame", 1, 16},
      {"orientations", 8, "Channels of oriented contrast", 1, 32},
      {"sigma_contrast", std::numbers::sqrt2, "Width of the contrast filters, px", 0.3, 16},
      {"sigma_norm", 1.0, "Width of the contrast normalisation, px", 0, 32},
      {"eps_contrast", 0.01, "Floor of the contrast normalisation", 1e-9, 100},
      {"signed", false, "Contrast keeps its sign, as in the 2004 form"},
      {"sigma_match", 1.0, "Width of the detectors' pooling, px", 0, 3},
      {"opponency", 0.0, "Share of the opposite half-detector that is subtracted", 0, 10},
      {"v1.baseline", 0.0, "A: activity added to V1's input", 0, 100},
      {"v1.semisaturation", 0.001, "B: floor of V1's normalisation", 1e-9, 100},
      {"v1.gain", 500.0, "C: strength of MT's feedback", 0, 1e6},
      {"v1.sigma_velocity", 1.0, "Width of V1's pooling over velocity, px/frame", 0, 16},
      {"v1.subtract", 0.0, "Share of the mean that V1's competition subtracts", 0, 10},
      {"mt.baseline", 0.025, "A: activity added to MT's input", 0, 100},
      {"mt.semisaturation", 0.001, "B: floor of MT's normalisation", 1e-9, 100},
      {"mt.gain", 1.0, "C: strength of attention", 0, 1e6},
      {"mt.sigma_space", 7.0, "Width of MT's pooling over space, px", 0, 100},
      {"mt.sigma_velocity", 1.0, "Width of MT's pooling over velocity, px/frame", 0, 16},
      {"mt.subtract", 0.0, "Share of the mean that MT's competition subtracts", 0, 10},
      {"attention_peak", 0.2, "Height of the attention signal", 0, 1000},
      {"attention_sigma", 2.0, "Width of the attention signal, px/frame", 0.01, 1000},
  });
}

Parameters paper_2004() {
  return with(paper(), {{"sigma_contrast", 1.0},
                        {"signed", true},
                        {"opponency", 0.5},
                        {"v1.semisaturation", 0.01},
                        {"v1.gain", 100.0},
                        {"v1.sigma_velocity", 0.75},
                        {"v1.subtract", 0.5},
                        {"mt.baseline", 0.0},
                        {"mt.semisaturation", 0.01},
                        {"mt.gain", 0.0},
                        {"mt.sigma_velocity", 0.75},
                        {"mt.subtract", 0.5}});
}

}  // namespace

ModelKind kind() {
  return {"motion", 2, "flow", {{"paper", paper, wire_dense}, {"2004", paper_2004, wire_dense}}};
}

const Parameters::List& attended_velocity(const Parameters& parameters) {
  const Parameters::List& velocity = parameters.list("attend");
  if (!velocity.empty() && velocity.size() != 2) throw InputError("--attend takes two numbers, VX,VY");
  return velocity;
}

}  // namespace bipole::motion
