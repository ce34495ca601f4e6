#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "engine/backend.h"
#include "engine/design.h"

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
  Workspace(Backend& backend, Mode mode) : backend_(backend), mode_(mode) {}

  Field field(const Shape& shape);
  /// Twice as wide, for a kernel that writes two neighbours for each cell of `shape`.
  Field pairs(const Shape& shape);
  /// A smaller field in the memory of `room`, for stages that are never live together.
  static Field reuse(const Field& room, const Shape& shape);
  /// The floats that one trial of a field takes.
  static std::int64_t floats_of(const Shape& shape);
  /// Memory for `place`, with `floats` for each trial.
  Field arena(std::int64_t floats, int trials);
  /// A field that starts `offset` floats into each trial's part of `arena`.
  static Field place(const Field& arena, std::int64_t offset, const Shape& shape);
  /// A field that is uploaded on every step.
  Field input(const Shape& shape);
  /// A field with fixed contents. `fill` writes one feature's dense values, for every trial,
  /// and is not called while planning.
  Field constant(const Shape& shape, const std::function<void(int, std::span<float>)>& fill);

  template <class T>
  const T* table(const std::vector<T>& values) {
    return static_cast<const T*>(copy(values.data(), values.size() * sizeof(T)));
  }
  Taps taps(const design::Kernel& kernel);
  RowMap row_map(const design::Matrix& matrix) { return sparse<RowMap>(matrix); }
  ColumnMap column_map(const design::Matrix& matrix) { return sparse<ColumnMap>(matrix); }

  Routine add(Program program);
  /// Takes the working memory that the steps share, and compiles them.
  void commit();
  void run(Routine step, int times = 1);

  Backend& backend() { return backend_; }
  std::size_t bytes() const { return bytes_; }

 private:
  void* allocate(std::size_t bytes);
  const void* copy(const void* values, std::size_t bytes);
  template <class Map>
  Map sparse(const design::Matrix& matrix);

  Backend& backend_;
  Mode mode_;
  std::size_t bytes_ = 0;
  std::vector<Buffer> buffers_;
  std::vector<Program> programs_;
  std::vector<Executable> executables_;
};

}  // namespace bipole
