#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace bipole {

/// How long work reports to its caller. `note` and `warn` may be called from any thread.
struct Observer {
  std::function<void(const std::string&)> note = [](const std::string&) {};
  std::function<void(const std::string&)> warn = [](const std::string&) {};
  /// A total of 0 is unknown.
  std::function<void(std::int64_t done, std::int64_t total)> progress = [](std::int64_t, std::int64_t) {};
  std::function<bool()> stop_requested = [] { return false; };
};

}  // namespace bipole
