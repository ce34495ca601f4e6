#include "models/texture/kernels.h"

#include <numbers>

#include "bipole/error.h"

namespace bipole::texture {
namespace {

/// Beyond this many standard deviations a Gaussian is below float32's precision.
constexpr double kUncut = 5.5;

std::vector<design::Stencil> pairs(
    const Parameters& p, const std::string& cell,
    const std::function<design::Stencil(design::Ellipse, double shift)>& make) {
  std::vector<design::Stencil> bank;
  for (int k = 0; k < p.integer("orientations"); ++k) {
    const design::Ellipse shape{k * std::numbers::pi / p.integer("orientations"),
                                p.real(cell + ".sigma_along"), p.real(cell + ".sigma_across")};
    for (const int side : {-1, 1}) bank.push_back(make(shape, side));
  }
  return bank;
}

}  // namespace

std::vector<design::Stencil> simple_subfields(const Parameters& p, const Shape& grid) {
  return pairs(p, "simple", [&](design::Ellipse shape, double side) {
    shape.shift_v = side * p.real("simple.shift");
    return design::gaussian(shape, p.real("cut"), grid);
  });
}

std::vector<design::Stencil> bipole_lobes(const Parameters& p, const Shape& grid) {
  const double slope = p.real("bipole.slope"), offset = p.real("bipole.offset");
  return pairs(p, "bipole", [&](design::Ellipse shape, double side) {
    shape.shift_u = side * p.real("bipole.shift");
    design::Stencil lobe = design::gaussian(shape, kUncut, grid);
    for (design::Tap& tap : lobe)
      tap.weight /= 1 + std::exp(-side * slope * shape.u(tap.dx, tap.dy) - offset);
    return lobe;
  });
}

double v4_preblur(const Parameters& p) {
  return p.integer("v4.stride") == 1 ? 0 : 0.8 * p.integer("v4.stride");
}

std::vector<design::Stencil> v4_flanks(const Parameters& p, const Shape& grid) {
  const double stride = p.integer("v4.stride"), preblur = v4_preblur(p), weight = p.real("v4.flank");
  if (std::min(p.real("v4.sigma_along"), p.real("v4.sigma_across")) < 1.25 * preblur) {
    throw InputError("parameter 'v4.stride' cannot exceed v4.sigma_along or v4.sigma_across");
  }
  return pairs(p, "v4", [&](design::Ellipse shape, double side) {
    for (double* sigma : {&shape.along, &shape.across})
      *sigma = std::sqrt(*sigma * *sigma - preblur * preblur) / stride;
    design::Stencil kernel = design::gaussian(shape, kUncut, grid);
    shape.shift_v = side * p.real("v4.shift") / stride;
    for (const design::Tap& tap : design::gaussian(shape, kUncut, grid))
      kernel.push_back({tap.dx, tap.dy, -weight * tap.weight});
    return kernel;
  });
}

}  // namespace bipole::texture
