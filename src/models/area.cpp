#include "models/area.h"

#include <numbers>

#include "engine/filter_bank.h"
#include "models/stages.h"

namespace bipole {

void add_modulation(std::vector<Parameters::Entry>& entries, const std::string& area,
                    ModulationDefaults values) {
  entries.insert(entries.end(), {{area + ".alpha1", values.alpha, "Decay of the modulation stage", 1e-6, 1e6},
                                 {area + ".beta1", values.beta, "Its gain", 0, 1e6},
                                 {area + ".gamma1", values.gamma, "Its saturation", 0, 1e6},
                                 {area + ".gain", values.gain, "C: strength of the feedback", 0, 1e6}});
}

void add_competition(std::vector<Parameters::Entry>& entries, const std::string& area,
                     CompetitionDefaults values) {
  entries.insert(entries.end(),
                 {{area + ".alpha2", 1.0, "Decay of the competition stage", 1e-6, 1e6},
                  {area + ".beta2", values.beta, "Its excitation by the centre", 0, 1e6},
                  {area + ".delta2", values.delta, "Its subtraction of the surround", 0, 1e6},
                  {area + ".zeta2", values.zeta, "Its division by the surround", 0, 1e6},
                  {area + ".sigma_on", values.sigma, "Width of the centre, px", 0, 200},
                  {area + ".sigma_off", 3 * values.sigma, "Width of the surround, px", 0, 200},
                  {area + ".psi_on", 0.2, "Width of the centre in orientation, radians", 0, 100},
                  {area + ".psi_off", 2.0, "Width of the surround in orientation, radians", 0, 100}});
}

op::Modulate ThreeStages::modulate(const std::string& area, const std::string& source, const Field& in,
                                   const Field& feedback, const Field& out, op::Gate gate) const {
  return {in,
          feedback,
          out,
          gate,
          {single(p_, area + ".alpha1"), single(p_, area + ".beta1"), single(p_, area + ".gamma1"),
           source.empty() ? 0 : single(p_, area + ".gain") * link_scale(p_, source, area)}};
}

Program ThreeStages::compete(const std::string& area, int channels, const Field& in, const Field& centre,
                             const Field& surround, const Field& out, int stride) {
  return blur(in, centre, p_.real(area + ".sigma_on") / stride) +
         blur(in, surround, p_.real(area + ".sigma_off") / stride) +
         Program{op::Shunt{centre, surround, out, ring(channels, area + ".psi_on"),
                           ring(channels, area + ".psi_off"), channels, single(p_, area + ".alpha2"),
                           single(p_, area + ".beta2"), single(p_, area + ".delta2"),
                           single(p_, area + ".zeta2")}};
}

Program ThreeStages::blur(const Field& in, const Field& out, double sigma) {
  const auto made =
      blurs_.try_emplace({sigma, in.width, in.height, in.features}, sigma, in, border_, workspace_, cut_);
  return made.first->second.apply(in, out);
}

const float* ThreeStages::ring(int channels, const std::string& psi) {
  return workspace_.table(design::ring(channels, p_.real(psi) * channels / std::numbers::pi));
}

}  // namespace bipole
