// The texture model's receptive fields. Each bank holds a pair of kernels for every orientation.
#pragma once

#include "bipole/parameters.h"
#include "engine/filter_bank.h"

namespace bipole::texture {

std::vector<design::Stencil> simple_subfields(const Parameters& p, const Shape& grid);
std::vector<design::Stencil> bipole_lobes(const Parameters& p, const Shape& grid);
/// On V4's grid, for input that `v4_preblur` has already smoothed.
std::vector<design::Stencil> v4_flanks(const Parameters& p, const Shape& grid);
/// The Gaussian that keeps V4's subsampled input from aliasing, px.
double v4_preblur(const Parameters& p);

}  // namespace bipole::texture
