// Banks whose kernels are each a row times a column.
#pragma once

#include "runtime/filter_bank.h"

namespace bipole {

/// Whether every kernel is such a product, of a size at which two passes beat the other methods.
bool is_worth_separating(const std::vector<design::Kernel2d>& kernels, Border border);

/// Planes are paired as in FilterBank.
Program filter_separably(const std::vector<design::Kernel2d>& kernels, const Field& in, const Field& out,
                         Border border, Workspace& workspace);

}  // namespace bipole
