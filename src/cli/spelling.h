#pragma once

#include <string>

namespace bipole::cli {

/// Below the front ends a message names an option as `max_memory` or `bits=10`. This spells those as flags.
std::string with_flags(const std::string& message);

}  // namespace bipole::cli
