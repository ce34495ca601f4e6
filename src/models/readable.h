// A model's outputs, and where they lie.
#pragma once

#include <numeric>

#include "bipole/model.h"
#include "graph/grid_axis.h"
#include "runtime/axis.h"
#include "runtime/finite_check.h"

namespace bipole {

/// In degrees, for the axes whose names say that they are angles; otherwise 0.
inline double usual_period(const std::string& axis) {
  return axis == "orientation" ? 180 : axis == "direction" ? 360 : 0;
}

inline std::size_t bytes_of(const Output& output) {
  return std::accumulate(output.shape.begin(), output.shape.end(), sizeof(float), std::multiplies<>());
}

inline bool is_flow(const Output& output) { return output.form == Output::Form::kFlow; }
inline bool is_mask(const Output& output) { return output.form == Output::Form::kMask; }
inline bool is_table(const Output& output) { return output.form == Output::Form::kTable; }

struct Readable : Output {
  Field field;
  Routine prepare{};  ///< computes it
  FiniteCheck finite_check{};
  std::vector<Axis> channels{};  ///< what the field's features are split over
  /// Of its columns and rows, in the input's pixels, if it is a map.
  std::optional<std::array<GridAxis, 2>> places{};
  bool waits_for_decision = false;
  /// For a gradient: takes the loss's derivative by this output. That of flow has two planes, and no pairs.
  Field slope{};
};

}  // namespace bipole
