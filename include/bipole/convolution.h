#pragma once

#include "bipole/array.h"
#include "bipole/border.h"
#include "bipole/resources.h"

namespace bipole {

/// Blurs each plane of the last two axes. The error is under 1e-3 of the input's range.
Array gaussian(const Array& planes, double sigma, Border border = Border::kRepeat,
               const Resources& resources = {});

/// Slides each of K × h × w `kernels`, whose sides are odd, over each plane, without mirroring them.
/// The result has an axis of K before the last two.
Array correlate(const Array& planes, const Array& kernels, Border border = Border::kRepeat,
                const Resources& resources = {});

}  // namespace bipole
