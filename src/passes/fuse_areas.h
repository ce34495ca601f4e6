// Some functions of the shipped models have fused kernels. A file gets them if it has the same function, word
// for word, and calls it with values that the kernel takes. Otherwise the function runs as it is written.
#pragma once

#include "graph/evaluator.h"

namespace bipole::compiler {

/// The function's value as a native block, if it has one. Its arguments are the evaluator's locals.
std::optional<Value> fused(Evaluator& evaluator, const Description& description, const std::string& function);

}  // namespace bipole::compiler
