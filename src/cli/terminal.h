#pragma once

#include "runtime/listener.h"

namespace bipole::cli {

/// Whether the pieces of work take about equally long. If not, the bar does not guess the time left.
enum class Pace { kEven, kUneven };

/// Messages and a progress bar on standard error. `unit` is as in "frames".
Listener terminal_listener(const std::string& unit, Pace pace = Pace::kEven);

/// Prints a line on standard error, clear of the progress bar.
void say(const std::string& line);

}  // namespace bipole::cli
