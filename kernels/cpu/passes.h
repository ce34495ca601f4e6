// The two passes of a separable filter, which Filter and the detectors share. Even taps of a small radius
// have kernels of their own, which add mirrored inputs first and multiply no zeros.
#pragma once

#include <cstdint>

#include "runtime/field.h"

namespace bipole::cpu {

/// Rows that lie `stride` floats apart.
struct Rows {
  float* first;
  std::int64_t stride;
};

constexpr int kPassRows = 4;
/// For a list of rows in scratch memory.
constexpr int kFloatsPerAddress = sizeof(std::uintptr_t) / sizeof(float);

/// Makes `kPassRows` rows from the 2 · radius + `kPassRows` that `in` points to.
using ColumnPass = void (*)(const float* const* in, Rows out, int width, Taps taps);
/// Correlates `count` rows along. Each of `in` is aligned, and has the first tap's input at `skipped`, which
/// is less than `kRowAlignment`. Up to two vectors beyond the last tap are loaded and ignored.
using RowPass = void (*)(Rows in, int skipped, Rows out, int count, int width, Taps taps);

ColumnPass column_pass(Taps taps, bool rectifies);
/// With `past_cache`, the stores do not first read what they replace.
RowPass row_pass(Taps taps, bool past_cache);

}  // namespace bipole::cpu
