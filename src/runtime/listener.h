#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace bipole {

/// How long work reports to its caller. `note` and `warn` may be called from any thread.
struct Listener {
  std::function<void(const std::string&)> note = [](const std::string&) {};
  std::function<void(const std::string&)> warn = [](const std::string&) {};
  /// A total of 0 is unknown.
  std::function<void(std::int64_t done, std::int64_t total)> progress = [](std::int64_t, std::int64_t) {};
  std::function<bool()> stop_requested = [] { return false; };
  /// Work that is asked to stop may be in the middle of a long step. This registers how another thread can
  /// then save what is finished, before it ends the process; null withdraws it.
  std::function<void(std::function<void()>)> set_rescue = [](const std::function<void()>&) {};
};

}  // namespace bipole
