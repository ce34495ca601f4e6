#pragma once

#include "graph/lowering.h"

namespace bipole::compiler {

/// One kernel that computes the pointwise node `root`, and on the way all its inputs that `fields` lacks.
/// `budget` is the number of instructions that the model may still have.
op::Pointwise assemble(Lowering& at, int root, const std::map<int, Field>& fields, std::int64_t& budget);

}  // namespace bipole::compiler
