#pragma once

#include "engine/listener.h"

namespace bipole::cli {

/// Messages and a progress bar on standard error. `unit` is as in "frames".
Listener terminal_listener(const std::string& unit);

/// Prints a line on standard error, clear of the progress bar.
void say(const std::string& line);

}  // namespace bipole::cli
