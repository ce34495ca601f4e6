#pragma once

#include "graph/builder.h"

namespace bipole::compiler {

/// What a node is to the state whose rate is being read.
enum class Role { kOther, kOwn, kBelow };

/// A rate as it is without feedback. It is computed from zeros in place of the states below, and in place of
/// its own wherever that comes from another cell or channel. Both numbers are nodes.
int without_feedback(Builder& builder, int rate, const std::function<Role(int)>& role_of);

}  // namespace bipole::compiler
