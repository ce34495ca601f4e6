#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "runtime/backend.h"
#include "runtime/design.h"

namespace bipole {

/// A program that the workspace has compiled.
struct Routine {
  int index = -1;
};

/// Owns a model's memory and schedules its steps.
///
/// A model is wired twice: first in a planning workspace, which only adds up bytes, and then, if they fit,
/// in a real one. After `commit` nothing more is allocated.
class Workspace {
 public:
  enum class Mode { kPlan, kAllocate };
  /// `max_memory` limits only what `require_on_host` is asked for; 0 is no limit.
  Workspace(Backend& backend, Mode mode, std::size_t max_memory = 0)
      : backend_(backend), mode_(mode), max_memory_(max_memory) {}

  /// For kernels, which even a plan must compute. Throws InputError if so many more bytes do not fit.
  void require_on_host(std::size_t bytes) const;
  void count_on_host(std::size_t bytes) { host_bytes_ += bytes; }

  Field field(const Shape& shape);
  /// Twice as wide, for a kernel that writes two neighbours for each cell of `shape`.
  Field pairs(const Shape& shape);
  /// A smaller field in the memory of `room`, for stages that are never live together.
  static Field reuse(const Field& room, const Shape& shape);
  /// The floats that one trial of a field takes.
  static std::int64_t floats_of(const Shape& shape);
  /// Memory for `place`, with `floats` for each trial.
  Field arena(std::int64_t floats, int trials);
  /// A field that takes the floats from `offset` on, of those that `arena` has for each trial.
  Field place(const Field& arena, std::int64_t offset, const Shape& shape) const;
  /// A field that is uploaded on every step.
  Field input(const Shape& shape);
  /// A field with fixed contents. `fill` writes one feature's dense values, for every trial,
  /// and is not called while planning. With `by_rows`, each row of all planes lies together.
  Field constant(const Shape& shape, const std::function<void(int, std::span<float>)>& fill,
                 bool by_rows = false);

  template <class T>
  const T* table(const std::vector<T>& values) {
    return static_cast<const T*>(copy(values.data(), values.size() * sizeof(T)));
  }
  Taps taps(const design::Kernel& kernel);
  /// Is given a map's weights, and returns the table that is to stand for them.
  using OwnTable = std::function<const float*(const std::vector<float>&)>;
  RowMap row_map(const design::Matrix& matrix, const OwnTable& own_table = nullptr) {
    return sparse<RowMap>(matrix, own_table);
  }
  ColumnMap column_map(const design::Matrix& matrix) { return sparse<ColumnMap>(matrix, nullptr); }
  /// A region on the planes of `like`, with its instructions in the back end's memory.
  op::Pointwise pointwise(op::Bytecode bytecode, const Field& like);

  Routine add(Program program);
  /// Takes the working memory that the steps share, and compiles them.
  void commit();
  void run(Routine step, int times = 1);
  /// From now on `run` calls this in its place, until that is null.
  void divert(std::function<void(Routine, int)> elsewhere) { elsewhere_ = std::move(elsewhere); }
  /// From now on `run` asks this every few steps, and throws Interrupted. It first waits for the back end, so
  /// a GPU never has much work queued.
  void interrupt_if(std::function<bool()> stop_requested) { stop_requested_ = std::move(stop_requested); }

  Backend& backend() { return backend_; }
  std::size_t bytes() const { return bytes_; }
  std::size_t host_bytes() const { return host_bytes_; }
  std::size_t max_memory() const { return max_memory_; }

 private:
  static constexpr int kRunsBetweenStops = 16;

  void* allocate(std::size_t bytes);
  const void* copy(const void* values, std::size_t bytes);
  template <class Map>
  Map sparse(const design::Matrix& matrix, const OwnTable& own_table);

  Backend& backend_;
  Mode mode_;
  std::size_t max_memory_;
  std::size_t bytes_ = 0, host_bytes_ = 0;
  std::vector<Buffer> buffers_;
  std::vector<Program> programs_;
  std::vector<Executable> executables_;
  std::function<void(Routine, int)> elsewhere_;
  std::function<bool()> stop_requested_;
  int runs_since_stop_ = 0;
};

}  // namespace bipole
