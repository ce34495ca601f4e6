#include "runtime/workspace.h"

#include <algorithm>
#include <array>

#include "bipole/error.h"
#include "runtime/memory_plan.h"

namespace bipole {
namespace {

/// Rows a multiple of 1 kB apart would fall into a few cache sets, so they get one more line.
std::int64_t row_floats(const Shape& shape) {
  const int padded = round_up(shape.width, kRowAlignment);
  return padded % 256 == 0 ? padded + kRowAlignment : padded;
}

/// An odd count of cache lines does the same for a pixel's features.
std::int64_t plane_floats(const Shape& shape) {
  return (row_floats(shape) / kRowAlignment * shape.height | 1) * kRowAlignment;
}

Field laid_out(const Shape& shape, float* data) {
  return {shape, data, row_floats(shape), shape.features > 1 ? plane_floats(shape) : 0,
          shape.trials > 1 ? plane_floats(shape) * shape.features : 0};
}

/// Each trial stays in its own part of `room`, since trials may run on different threads at different stages.
Field within(const Field& room, float* data, const Shape& shape) {
  Field field = laid_out(shape, data);
  field.trial_stride = room.trial_stride;
  return field;
}

/// See Sparse::spans. There is one for each run of `outputs`.
std::vector<int> spans_of(const std::vector<int>& start, const std::vector<float>& weight, int outputs) {
  std::vector<int> spans;
  for (std::size_t block = 0; block + 1 < start.size(); ++block) {
    for (int i = 0; i < ColumnMap::kBlock; i += outputs) {
      const auto is_zero = [&](int entry) {
        return std::ranges::count(std::span(weight).subspan(entry * ColumnMap::kBlock + i, outputs), 0.0F) ==
               outputs;
      };
      int first = start[block], end = start[block + 1];
      while (first < end && is_zero(first)) ++first;
      while (first < end && is_zero(end - 1)) --end;
      spans.insert(spans.end(), {first, end});
    }
  }
  return spans;
}

}  // namespace

void* Workspace::allocate(std::size_t bytes) {
  if (!executables_.empty()) throw std::logic_error("allocation after the memory plan was committed");
  bytes_ += bytes;
  if (mode_ == Mode::kPlan || bytes == 0) return nullptr;
  return buffers_.emplace_back(backend_.allocate(bytes)).get();
}

const void* Workspace::copy(const void* values, std::size_t bytes) {
  void* target = allocate(bytes);
  if (target != nullptr) backend_.write(target, values, bytes);
  return target;
}

std::int64_t Workspace::floats_of(const Shape& shape) { return plane_floats(shape) * shape.features; }

Field Workspace::arena(std::int64_t floats, int trials) {
  auto* data = static_cast<float*>(allocate(floats * trials * sizeof(float)));
  return {{.trials = trials}, data, 0, 0, trials > 1 ? floats : 0};
}

Field Workspace::place(const Field& arena, std::int64_t offset, const Shape& shape) const {
  const auto after = [&](std::int64_t floats) {
    return arena.data == nullptr ? nullptr : arena.data + floats;
  };
  // One call of cuFFT takes all of a field's planes only if they are evenly spaced.
  if (backend_.gpu() >= 0) return laid_out(shape, after(offset * arena.trials));
  return within(arena, after(offset), shape);
}

void Workspace::require_on_host(std::size_t bytes) const {
  // Reading the machine's limits costs more than a small kernel does.
  constexpr std::size_t kSmall = 1 << 20;
  if (bytes > kSmall)
    require_memory("computing the kernels", 0, host_bytes_ + bytes, max_memory_, backend_,
                   "lower their radii");
}

Field Workspace::field(const Shape& shape) {
  return laid_out(shape, static_cast<float*>(allocate(plane_floats(shape) * shape.planes() * sizeof(float))));
}

Field Workspace::pairs(const Shape& shape) {
  const Field padded =
      field({2 * round_up(shape.width, kRowAlignment), shape.height, shape.features, shape.trials});
  return padded.window(0, 0, 2 * shape.width, shape.height);
}

Field Workspace::reuse(const Field& room, const Shape& shape) {
  if (floats_of(shape) > floats_of(room) || shape.trials != room.trials) {
    throw std::logic_error("a field does not fit the memory that it reuses");
  }
  return within(room, room.data, shape);
}

Field Workspace::input(const Shape& shape) {
  // An ensemble draws its batches on the back end, so they need no way there.
  if (shape.trials > 1) return field(shape);
  constexpr int kFramesOnTheirWay = 2;
  if (backend_.gpu() >= 0) bytes_ += kFramesOnTheirWay * shape.cells() * sizeof(float);
  if (mode_ == Mode::kAllocate) backend_.prepare_upload(shape);
  return field(shape);
}

Field Workspace::constant(const Shape& shape, const std::function<void(int, std::span<float>)>& fill,
                          bool by_rows) {
  Field result = field(shape);
  if (by_rows) {
    result.plane_stride = result.row_stride;
    result.row_stride *= shape.features;
  }
  if (mode_ == Mode::kAllocate) {
    std::vector<float> values(shape.with_features(1).cells());
    for (int feature = 0; feature < shape.features; ++feature) {
      fill(feature, values);
      backend_.upload(result.slice(feature), values.data());
    }
  }
  return result;
}

Taps Workspace::taps(const design::Kernel& kernel) {
  std::vector<float> padded(kernel.size() + std::size_t{2} * Taps::kTapMargin);
  std::copy(kernel.begin(), kernel.end(), padded.begin() + Taps::kTapMargin);
  const float* first = table(padded);
  return {first == nullptr ? nullptr : first + padded.size() / 2, static_cast<int>(kernel.size() / 2)};
}

template <class Map>
Map Workspace::sparse(const design::Matrix& matrix, const OwnTable& own_table) {
  const int outputs = static_cast<int>(matrix.size());
  std::vector<int> start{0}, source;
  std::vector<float> weight;
  int longest_block = 0;
  for (int first = 0; first < outputs; first += Map::kBlock) {
    std::map<int, std::array<float, Map::kBlock>> block;
    for (int i = first; i < std::min(first + Map::kBlock, outputs); ++i) {
      for (const auto& [input, value] : matrix[i]) {
        if (value != 0) block[input][i - first] = static_cast<float>(value);
      }
    }
    for (const auto& [input, values] : block) {
      source.push_back(input);
      weight.insert(weight.end(), values.begin(), values.end());
    }
    longest_block = std::max(longest_block, static_cast<int>(block.size()));
    start.push_back(static_cast<int>(source.size()));
  }
  constexpr bool kHasSpans = Map::kBlock == ColumnMap::kBlock;
  const auto nonzeros = static_cast<int>(weight.size() - std::ranges::count(weight, 0.0F));
  return {.start = table(start),
          .source = table(source),
          .weight = own_table ? own_table(weight) : table(weight),
          .spans = kHasSpans ? table(spans_of(start, weight, 1)) : nullptr,
          .half_spans = kHasSpans ? table(spans_of(start, weight, Map::kBlock / 2)) : nullptr,
          .outputs = outputs,
          .nonzeros = nonzeros,
          .longest_block = longest_block};
}
template RowMap Workspace::sparse<RowMap>(const design::Matrix&, const OwnTable&);
template ColumnMap Workspace::sparse<ColumnMap>(const design::Matrix&, const OwnTable&);

op::Pointwise Workspace::pointwise(op::Bytecode bytecode, const Field& like) {
  for (op::Instruction& each : bytecode.instructions)
    each.is_plain = each.place != op::Instruction::Place::kNone && each.of_trials == nullptr &&
                    each.scale == 1 && each.offset == 0 && each.transfer == op::Transfer::kLinear;
  const auto code = std::make_shared<op::Bytecode>(std::move(bytecode));
  buffers_.push_back(code);
  op::Pointwise made{.instructions = table(code->instructions),
                     .start = table(code->start),
                     .addends = table(code->addends),
                     .on_host = code.get(),
                     .grid = like.with_features(static_cast<int>(code->start.size()) - 1),
                     .row_stride = static_cast<int>(like.row_stride)};
  for (const op::Instruction& each : code->instructions) {
    made.slots = std::max(made.slots, each.kept_in + 1);
    made.weighs_rows = made.weighs_rows || each.code == op::Instruction::Code::kWeighRows;
  }
  return made;
}

Routine Workspace::add(Program program) {
  programs_.push_back(std::move(program));
  return {static_cast<int>(programs_.size()) - 1};
}

void Workspace::commit() {
  std::size_t work_bytes = 0;
  for (const Program& program : programs_) work_bytes = std::max(work_bytes, backend_.work_bytes(program));
  void* work = allocate(work_bytes);
  if (mode_ == Mode::kPlan) return;
  for (const Program& program : programs_) executables_.push_back(backend_.compile(program, work));
}

void Workspace::run(Routine step, int times) {
  if (elsewhere_) return elsewhere_(step, times);
  while (times > 0) {
    const int now = stop_requested_ ? std::min(times, kRunsBetweenStops - runs_since_stop_) : times;
    executables_.at(step.index)(now);
    times -= now;
    if (!stop_requested_ || (runs_since_stop_ += now) < kRunsBetweenStops) continue;
    runs_since_stop_ = 0;
    backend_.wait();
    if (stop_requested_()) throw Interrupted("interrupted");
  }
}

}  // namespace bipole
