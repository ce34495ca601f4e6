// Pieces of wiring that several models share.
#pragma once

#include "models/network.h"
#include "runtime/gaussian.h"

namespace bipole {

/// The `scale` parameter.
Parameters::Entry scale_entry();

/// The `attend` parameter, and its value: empty or (vx, vy).
Parameters::Entry attend_entry();
const Parameters::List& attended_velocity(const Parameters& parameters);

/// Throws unless there is a velocity for an attention map to act on.
void require_attended_velocity(const Parameters& parameters, const Input& input);

/// The parameter `link.SOURCE_to_TARGET`, and its value.
Parameters::Entry link_entry(const std::string& source, const std::string& target);
float link_scale(const Parameters& parameters, const std::string& source, const std::string& target);

/// Between grids that cover the same frame: means on the way down, interpolation on the way up.
op::Resample resize(const Field& in, const Field& out, Workspace& workspace);

/// Takes frames in and brings them to the size that the model works at.
struct InputStage {
  InputStage(const Shape& input, double scale, Workspace& workspace);

  Field uploaded;
  Field image;
  Program program;  ///< from `uploaded` to `image`
  double spacing;   ///< input pixels a pixel of `image`
};

/// Interpolates a map to the input's size. Its cell i covers `cell` pixels of `stage.image`, from i · cell.
op::Resample to_input_size(const Field& map, const Field& out, double cell, const InputStage& stage,
                           Workspace& workspace);

/// The output "flow": `velocity` at the input's size, in input pixels, as (u, v) pairs.
/// `unit` is the length, in pixels of `stage.image`, in which `velocity` is measured; `program` computes it.
Readable flow_output(const Field& velocity, double cell, double unit, const InputStage& stage,
                     Workspace& workspace, Program program = {});

}  // namespace bipole
