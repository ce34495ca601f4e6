#pragma once

#include "graph/evaluator.h"
#include "passes/compile.h"

namespace bipole::compiler {

/// The input's grid and every axis. Those that the file does not declare come first.
Space make_space(Context& context, const Setup& setup);

}  // namespace bipole::compiler
