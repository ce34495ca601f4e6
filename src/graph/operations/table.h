#pragma once

#include "graph/evaluator.h"

namespace bipole::compiler {

/// Calls one of the language's functions. `others` are the file's own, for the error if there is none.
Value call_builtin(Evaluator& evaluator, const Expression& call,
                   const std::vector<FunctionDefinition>& others);

}  // namespace bipole::compiler
