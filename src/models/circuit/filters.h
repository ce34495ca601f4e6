// Convolutions with the caller's own kernels, and the checks on them.
#pragma once

#include "bipole/array.h"
#include "engine/filter_bank.h"

namespace bipole {

/// Each throws InputError, naming `what`.
void check_within(const std::string& what, double value, double low, double high);
void check_array(const std::string& what, const Array& array);
inline void check_sigma(double sigma) { check_within("sigma", sigma, 0, 1000); }

std::vector<design::Stencil> to_stencils(const Array& kernels);

/// As FilterBank, at any size and border: for long kernels the planes are first padded to suit the FFT.
Program wire_bank(const std::vector<design::Stencil>& kernels, const Field& in, const Field& out,
                  Border border, Workspace& workspace);

}  // namespace bipole
