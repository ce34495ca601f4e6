#pragma once

#include <functional>

namespace bipole::cli {

/// Makes Ctrl-C, SIGTERM and a hang-up ask the work to stop. If it has not within a second, the process ends
/// anyway.
void catch_signals();
bool stop_requested();
/// As Listener::set_rescue.
void set_rescue(std::function<void()> chosen);

}  // namespace bipole::cli
