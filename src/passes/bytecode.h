#pragma once

#include "passes/terms.h"

namespace bipole::compiler {

/// `budget` is the number of instructions that the model may still have.
op::Pointwise assemble(Lowering& at, const Region& region, std::vector<op::Bytecode::Source> sources,
                       std::int64_t& budget);

}  // namespace bipole::compiler
