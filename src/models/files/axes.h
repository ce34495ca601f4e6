#pragma once

#include "models/files/compiler.h"
#include "models/files/evaluator.h"

namespace bipole::files {

/// The input's grid and every axis. Those that the file does not declare come first.
Space make_space(Context& context, const Setup& setup);

}  // namespace bipole::files
