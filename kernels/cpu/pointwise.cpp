#include "runtime/ops/pointwise.h"

#include <cmath>

#include "kernels/cpu/sources.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/pointwise.cpp"
#include <hwy/foreach_target.h>

#include "kernels/cpu/launch-inl.h"

HWY_BEFORE_NAMESPACE();
#include "kernels/cells/functions-inl.h"

#include "kernels/cells/machine-inl.h"

namespace bipole::cpu::HWY_NAMESPACE {
namespace {

/// Half of the registers: wide enough that choosing an instruction costs less than running it.
constexpr int kWidest = 8;
constexpr int kStrip = Machine<kWidest>::kStrip;

/// The cells whose slots fit the second cache together.
int cells_at_once(const op::Pointwise& op) {
  constexpr int kCachedFloats = 32768, kMostStrips = 32;
  return kStrip * std::clamp(kCachedFloats / kStrip / std::max(1, op.slots), 1, kMostStrips);
}
std::size_t slot_floats(const op::Pointwise& op) { return std::size_t{1} * cells_at_once(op) * op.slots; }

/// Some instructions, and the slots that each cell keeps for those that follow.
struct Stretch {
  int first, last;
  int kept_slots = 0;
};

/// Takes as many strips as there are, and moves `from` past them. Returns the cells that are left.
template <int Width>
HWY_NOINLINE int run_strips(const op::Pointwise& op, Strip& from, int cells, Stretch stretch) {
  constexpr int kCells = Machine<Width>::kStrip;
  Strip at = from;
  at.slot_stride = kCells;
  for (; cells > kCells - kLanes; cells -= kCells) {
    Machine<Width>::run(op, at, stretch.first, stretch.last);
    at.advance(kCells);
    at.slots += kCells * stretch.kept_slots;
  }
  from = at;
  return cells;
}

void run_stretch(const op::Pointwise& op, Strip at, int cells, Stretch stretch) {
  cells = run_strips<kWidest>(op, at, cells, stretch);
  if (cells > 3 * kLanes) cells = run_strips<4>(op, at, cells, stretch);
  if (cells > 0) run_strips<1>(op, at, cells, stretch);
}

/// After a few new planes, at an instruction that does not read the accumulator.
int end_of_stretch(const op::Pointwise& op, int first, int last) {
  using Code = op::Instruction::Code;
  constexpr int kFewPlanes = 4;
  for (int planes = 0; first < last; planes += op.instructions[first++].fetches ? 1 : 0) {
    const Code code = op.instructions[first].code;
    if (planes >= kFewPlanes && (code <= Code::kSpread || code == Code::kWeigh || code == Code::kWeighRows))
      break;
  }
  return first;
}

/// Main memory serves a few long runs twice as fast as many short ones. So where a part has many planes, a
/// stretch of its instructions crosses many strips before the next begins.
void run_cells(const op::Pointwise& op, Strip at, int cells, int part) {
  constexpr double kMostCachedCells = 8e6;
  const int begin = op.start[part], end = op.start[part + 1];
  if (cells <= kStrip || op.on_host->planes_moved * op.length() <= kMostCachedCells ||
      end_of_stretch(op, begin, end) == end)
    return run_stretch(op, at, cells, {begin, end});
  for (const int at_once = cells_at_once(op); cells > 0; cells -= at_once, at.advance(at_once)) {
    for (int first = begin, last = 0; first < end; first = last) {
      last = end_of_stretch(op, first, end);
      run_stretch(op, at, std::min(cells, at_once), {first, last, op.slots});
    }
  }
}

/// Costly cells make shorter tasks, so that even one small plane is shared among the threads.
int cells_of_a_task(const op::Pointwise& op) {
  constexpr int kUsualInstructions = 16;
  const auto instructions = static_cast<int>(op.on_host->instructions.size()) / op.grid.features;
  return Bands::kCellsPerTask / std::max(1, instructions / kUsualInstructions);
}

/// A plane is one run of cells.
void launch_flat(const op::Pointwise& op, Team& team) {
  const int length = op.length(),
            run = even_part(length, std::max(cells_of_a_task(op), cells_at_once(op)), kStrip);
  const int parts = std::max(1, run / length), groups = divide_up(op.grid.features, parts);
  team.for_each(op.grid, groups * divide_up(length, run), slot_floats(op),
                [&](int trial, int task, float* scratch) HWY_ATTR {
                  const int offset = task / groups * run, first = task % groups * parts;
                  for (int part = first; part < std::min(first + parts, op.grid.features); ++part)
                    run_cells(op, {trial, 0, 0, offset, scratch, 0, scratch, 0, kStrip},
                              std::min(run, length - offset), part);
                });
}

/// Computes a part in some rows. `at` is their first cell.
void run_rows(const op::Pointwise& op, Strip at, int rows, int part) {
  const int stride = op.row_stride;
  if (!op.weighs_rows) return run_cells(op, at, (rows - 1) * stride + op.grid.width, part);
  // With its padding, the end of a row may be one strip in the place of three.
  const int padded = round_up(op.grid.width, kRowAlignment);
  const int width = padded % (4 * kLanes) == 0 ? padded : op.grid.width;
  // Neighbouring rows weigh the same inputs. If those of a whole row outgrow the cache, columns go down.
  constexpr int kMostCachedCells = 16384;
  const int instructions = op.start[part + 1] - op.start[part];
  const int columns = round_up(std::max(1, kMostCachedCells / instructions), kStrip);
  if (columns == kStrip && columns < width) at.ahead = stride;
  for (int x = 0; x < width; x += columns) {
    for (int row = 0; row < rows; ++row) {
      Strip own = at;
      own.advance(row * stride + x);
      own.x = x;
      own.y += row;
      run_cells(op, own, std::min(columns, width - x), part);
    }
  }
}

/// A task takes a band of rows. Its filters run a few rows ahead of the arithmetic, into scratch memory.
void launch_bands(const op::Pointwise& op, Team& team) {
  const op::Bytecode& code = *op.on_host;
  constexpr int kTallest = 32, kCachedFloats = 32768;
  std::size_t filter_scratch = 0, planes = 0, most_at_once = 1;
  for (const op::Bytecode::Source& source : code.sources) {
    filter_scratch = std::max(filter_scratch, filter_floats(std::get<op::Filter>(source)));
    planes += op::out_of(source).features;
  }
  for (const std::vector<int>& own : code.source_planes) most_at_once = std::max(most_at_once, own.size());
  const int fitting = kCachedFloats / op.row_stride / static_cast<int>(most_at_once) / kPassRows * kPassRows;
  const int at_once = planes == 0 ? kTallest : std::clamp(fitting, kPassRows, kTallest);
  const int stride = at_once * op.row_stride | kRowAlignment;
  const Bands bands(op.grid, round_up(kTallest, at_once), cells_of_a_task(op));
  team.for_each(
      op.grid, bands.count(), slot_floats(op) + planes * stride + filter_scratch,
      [&](int trial, int task, float* slots) HWY_ATTR {
        float* const sources = slots + slot_floats(op);
        bands.visit(task, [&](int part, int top, int bottom) HWY_ATTR {
          for (int y = top; y < bottom; y += at_once) {
            const int rows = std::min(at_once, bottom - y);
            for (int i = 0; planes > 0 && i < std::ssize(code.source_planes[part]); ++i) {
              int plane = code.source_planes[part][i];
              const Rows to{sources + std::ptrdiff_t{plane} * stride, op.row_stride};
              auto source = code.sources.begin();
              for (; plane >= op::out_of(*source).features; ++source) plane -= op::out_of(*source).features;
              filter_rows(std::get<op::Filter>(*source), trial, plane, y, y + rows, to,
                          sources + planes * stride);
            }
            run_rows(op, {trial, y, 0, y * op.row_stride, slots, 0, sources, stride, kStrip}, rows, part);
          }
        });
      });
}

void launch_after(const op::Detect& detectors, const op::Pointwise& op, Team& team) {
  constexpr int kColumns = DetectedRow::kColumns;
  const auto take = [&](const DetectedRow& row) HWY_ATTR {
    const int offset = row.y * op.row_stride + row.x;
    for (int part = 0; part < op.grid.features; ++part)
      run_cells(op, {row.trial, row.y, row.x, offset, row.scratch, 0, row.values, kColumns, op.row_stride},
                std::min(kColumns, op.grid.width - row.x), part);
  };
  detect_rows(detectors, team, slot_floats(op), std::cref(take));
}

}  // namespace

void launch(const op::Pointwise& op, Team& team) {
  const std::vector<op::Bytecode::Source>& sources = op.on_host->sources;
  if (sources.empty() && !op.weighs_rows) return launch_flat(op, team);
  const op::Detect* detectors = sources.empty() ? nullptr : std::get_if<op::Detect>(&sources.front());
  detectors != nullptr ? launch_after(*detectors, op, team) : launch_bands(op, team);
}

}  // namespace bipole::cpu::HWY_NAMESPACE

BIPOLE_KERNEL(Pointwise)
HWY_AFTER_NAMESPACE();
