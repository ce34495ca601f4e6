#pragma once

#include "models/files/evaluator.h"

namespace bipole::files {

/// Calls one of the language's functions. `others` are the file's own, for the error if there is none.
Value call_builtin(Evaluator& evaluator, const Expression& call,
                   const std::vector<FunctionDefinition>& others);

}  // namespace bipole::files
