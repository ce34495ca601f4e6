// A wide blur goes through a coarse grid. A mix of channels that follows it can be done there, on few cells.
#pragma once

#include "graph/builder.h"

namespace bipole::compiler {

/// As Builder::mix.
Value mix_channels(Builder& builder, const Value& value, int from, int into,
                   const std::vector<double>& weights);

/// One axis of a node of the kinds kGather and kScatter. `size` is that of the blur's own grid.
design::Matrix half_of_blur(const Node& node, int size);

}  // namespace bipole::compiler
