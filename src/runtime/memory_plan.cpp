#include "runtime/memory_plan.h"

#include <fmt/core.h>

#include "bipole/error.h"
#include "runtime/host_limits.h"
#include "runtime/names.h"

namespace bipole {

void require_memory(const std::string& what, std::size_t device, std::size_t host, std::size_t cap,
                    const Backend& backend, const std::string& remedy) {
  const auto require = [&](std::size_t needed, std::size_t limit, const char* name) {
    if (needed <= limit) return;
    throw InputError(fmt::format("{} needs {} of memory, but {} is {}; {}", what,
                                 format_bytes(static_cast<double>(needed)), name,
                                 format_bytes(static_cast<double>(limit)), remedy));
  };
  const bool on_host = backend.name() == "cpu";
  if (cap > 0) require(device + host, cap, "`max_memory`");
  require(on_host ? device + host : host, available_host_memory(), "this machine's free memory");
  if (!on_host) require(device, backend.available_memory(), "the GPU's free memory");
}

}  // namespace bipole
