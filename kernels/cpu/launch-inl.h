// Runs the cells of kernels/cells over a field, and exports kernels for run-time dispatch.
// Each kernel file includes this once for each instruction set.
#include <algorithm>
#include <array>
#include <bit>

#include "kernels/cpu/lanes-inl.h"
#include "kernels/cpu/team.h"

HWY_BEFORE_NAMESPACE();
namespace bipole::cpu::HWY_NAMESPACE {

/// Such a field has left the cache before it is read, so its stores should not first fetch what they replace.
inline bool outgrows_cache(const Shape& shape) { return shape.cells() > (std::int64_t{16} << 20) / 4; }
/// Such a field comes from a cache that the cores share, at best, so it pays to fetch ahead.
inline bool outgrows_own_cache(const Shape& shape) { return shape.cells() > (std::int64_t{1} << 20) / 4; }

/// About `wanted`, in whole `unit`s, and such that a short `length` falls into equal parts that threads can
/// share evenly.
inline int even_part(int length, int wanted, int unit) {
  constexpr unsigned kManyParts = 8;
  const unsigned parts = divide_up(length, round_up(wanted, unit));
  return round_up(
      parts == 1 || parts > kManyParts ? wanted : divide_up(length, static_cast<int>(std::bit_ceil(parts))),
      unit);
}

/// Cuts a field into tasks that are large enough to be worth a thread: bands of rows, or groups of planes.
struct Bands {
  static constexpr int kCellsPerTask = 16384;
  Shape shape;
  int rows, planes, per_plane;

  /// `unit` rows stay together.
  Bands(const Shape& whole, int unit, int cells_per_task = kCellsPerTask)
      : shape(whole),
        rows(even_part(whole.height, divide_up(cells_per_task, whole.width), unit)),
        planes(std::max(1, rows / whole.height)),
        per_plane(divide_up(whole.height, rows)) {}

  int count() const { return per_plane * divide_up(shape.features, planes); }

  /// Calls `body(feature, first_row, end_row)` for the task's planes.
  template <class Body>
  BIPOLE_CELL void visit(int task, const Body& body) const {
    // Bands change slowest: a thread's run of tasks is the same part of the image in every kernel.
    const int groups = divide_up(shape.features, planes);
    const int top = task / groups * rows, first = task % groups * planes;
    for (int feature = first; feature < std::min(first + planes, shape.features); ++feature) {
      body(feature, top, std::min(top + rows, shape.height));
    }
  }
};

template <class Op>
constexpr int cells_per_task() {
  if constexpr (requires { Op::kCellsPerTask; }) return Op::kCellsPerTask;
  return Bands::kCellsPerTask;
}

template <class Op>
void launch(const Op& shared, Team& team) {
  const Shape shape = shared.extent();
  const Bands bands(shape, 1, cells_per_task<Op>());
  team.for_each(shape, bands.count(), 0, [&](int trial, int task, float*) HWY_ATTR {
    bands.visit(task, [&](int feature, int top, int bottom) HWY_ATTR {
      // A private copy cannot alias the stores, so its members stay in registers.
      const Op op = shared;
      const int width = shape.width;
      for (int y = top; y < bottom; ++y) {
        for (int x = 0; x < width; x += kLanes) cell(op, At{x, y, feature, trial});
      }
    });
  });
}

}  // namespace bipole::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

// Defines cpu::run for an operation, from `launch`: the template above, or the file's own overload.
#undef BIPOLE_DISPATCH
#undef BIPOLE_KERNEL
#if HWY_ONCE
#define BIPOLE_DISPATCH(Name) \
  HWY_EXPORT(run_##Name);     \
  void run(const op::Name& operation, Team& team) { HWY_DYNAMIC_DISPATCH(run_##Name)(operation, team); }
#else
#define BIPOLE_DISPATCH(Name)
#endif
#define BIPOLE_KERNEL(Name)                                                           \
  namespace bipole::cpu {                                                             \
  namespace HWY_NAMESPACE {                                                           \
  void run_##Name(const op::Name& operation, Team& team) { launch(operation, team); } \
  }                                                                                   \
  BIPOLE_DISPATCH(Name)                                                               \
  }
