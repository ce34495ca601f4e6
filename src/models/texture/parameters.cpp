#include <array>

#include "models/area.h"
#include "models/stages.h"
#include "models/texture/texture.h"

namespace bipole::texture {
namespace {

using Entries = std::vector<Parameters::Entry>;

void add_gate(Entries& entries, const std::string& cell, double a, double b, double d) {
  entries.insert(entries.end(),
                 {{cell + ".a", a, "A: the gate's linear gain", 1e-6, 1e6},
                  {cell + ".b", b, "B: the gate's gain on the product of its subfields", 0, 1e9},
                  {cell + ".d", d, "D: the gate's floor", 1e-6, 1e6},
                  {cell + ".e", 100.0, "E: the gate's saturation", 0, 1e9}});
}

Parameters paper() {
  Entries entries{
      {"iterations", 9, "Sweeps through V1, V2 and V4", 1, 10000},
      {"feedback", true, "V4 modulates V2, and V2 modulates V1"},
      link_entry("v2", "v1"),
      link_entry("v4", "v2"),
      {"attention_gain", 1.0, "Gain (added) of an attention map on V4's input", 0, 1e6},
      {"border", "white", "What lies beyond the frame; mirror suits photographs", 0, 0, {"white", "mirror"}},
      scale_entry(),
      {"orientations", 8, "Channels over 180 degrees", 2, 16},
      {"pad", 72, "Least margin round the image on the periodic grid, px", 0, 2000},
      {"cut", 4.5, "Reach of the directly summed kernels, standard deviations", 2, 8},
      {"lgn.sigma_centre", 0.8, "Width of the LGN's centre, px", 0, 50},
      {"lgn.sigma_surround", 2.4, "Width of its surround, px", 0, 50},
      {"simple.sigma_along", 2.8, "Length of a simple cell's subfield, px", 0.3, 50},
      {"simple.sigma_across", 0.8, "Its width, px", 0.3, 50},
      {"simple.shift", 0.64, "Its offset across the axis, px", 0, 50},
      {"complex_gain", 0.1, "Ac: gain of the complex cells", 0, 1e6},
      {"bipole.sigma_along", 22.0, "Length of a bipole's lobe, px", 0.3, 100},
      {"bipole.sigma_across", 1.0, "Its width, px", 0.3, 50},
      {"bipole.shift", 2.0, "Its offset along the axis, px", 0, 100},
      {"bipole.slope", 0.8, "Ak: slope of the sigmoid that ends the lobe, 1/px", 0, 100},
      {"bipole.offset", 9.0, "Bk: offset of that sigmoid", -100, 100},
      {"bipole.psi", 0.3, "Blur of V1 over orientation, radians", 0, 100},
      {"v4.sigma_along", 22.0, "Length of V4's centre and flanks, px", 0.3, 100},
      {"v4.sigma_across", 8.0, "Their width, px", 0.3, 50},
      {"v4.shift", 16.0, "Offset of a flank, px", 0, 100},
      {"v4.flank", 1.25, "Cq: weight of a flank", 0, 100},
      {"v4.psi", 0.4, "Blur of V2 over orientation, radians", 0, 100},
      {"v4.stride", 1, "Spacing of V4's cells, px", 1, 8},
  };
  add_gate(entries, "simple", 1, 10000, 0.05);
  add_gate(entries, "bipole", 2.3, 2600, 0.15);
  add_modulation(entries, "v1", {12, 0.73, 3.7, 25});
  add_competition(entries, "v1", {2.8, 3.5, 5, 1});
  add_modulation(entries, "v2", {12, 0.85, 4.2, 20});
  add_competition(entries, "v2", {2.9, 3.1, 50, 2});
  add_competition(entries, "v4", {10.6, 9.9, 1000, 8});
  return Parameters(entries);
}

Parameters fast() { return with(paper(), {{"v4.stride", 4}, {"pad", 57}, {"cut", 4.0}}); }
Parameters photo() { return with(fast(), {{"border", "mirror"}}); }

// Fitted to V4's maxima and the threshold rule; docs/models/texture.md gives the price.
Parameters fitted() { return with(paper(), {{"v4.zeta2", 700.0}, {"v4.psi", 0.22}}); }

}  // namespace

ModelKind kind() {
  return {"texture",
          1,
          "v4",
          {{"paper", paper, wire}, {"fast", fast, wire}, {"photo", photo, wire}, {"fitted", fitted, wire}}};
}

}  // namespace bipole::texture
