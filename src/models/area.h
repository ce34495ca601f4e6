// The last two stages of an area at their steady state; equation numbers are those of Thielscher & Neumann
// 2007.
#pragma once

#include <map>
#include <tuple>

#include "engine/gaussian.h"
#include "models/network.h"

namespace bipole {

struct ModulationDefaults {
  double alpha, beta, gamma, gain;
};
struct CompetitionDefaults {
  double beta, delta, zeta, sigma;
};
void add_modulation(std::vector<Parameters::Entry>& entries, const std::string& area,
                    ModulationDefaults values);
void add_competition(std::vector<Parameters::Entry>& entries, const std::string& area,
                     CompetitionDefaults values);

/// Wires areas from the parameters that are added above.
class ThreeStages {
 public:
  /// `cut` is the reach of the blurs, in standard deviations.
  ThreeStages(const Parameters& p, Border border, double cut, Workspace& workspace)
      : p_(p), border_(border), cut_(cut), workspace_(workspace) {}

  /// Gain control by `feedback`, which comes from the area `source`; with no source it has no effect.
  op::Modulate modulate(const std::string& area, const std::string& source, const Field& in,
                        const Field& feedback, const Field& out, op::Gate gate = {}) const;
  /// Eq. 11, on groups of `channels` whose cells are `stride` apart. `in` may be `out`.
  Program compete(const std::string& area, int channels, const Field& in, const Field& centre,
                  const Field& surround, const Field& out, int stride = 1);

  Program blur(const Field& in, const Field& out, double sigma);
  /// A blur over orientation, by the parameter `psi`.
  const float* ring(int channels, const std::string& psi);

 private:
  const Parameters& p_;
  Border border_;
  double cut_;
  Workspace& workspace_;
  /// Blurs of the same width and shape share their tables and their coarse grid.
  std::map<std::tuple<double, int, int, int>, Gaussian> blurs_;
};

}  // namespace bipole
