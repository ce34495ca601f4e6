#include "engine/host_memory.h"

#include <sys/resource.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>

namespace bipole {

std::size_t available_host_memory() {
  std::size_t available = std::numeric_limits<std::size_t>::max(), number = 0;
  std::ifstream meminfo("/proc/meminfo");
  for (std::string word; meminfo >> word;) {
    if (word == "MemAvailable:" && meminfo >> number) available = number * 1024;
  }
  for (const char* path : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (std::ifstream limit(path); limit >> number) available = std::min(available, number);
  }
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0)
    available = std::min<std::size_t>(available, limit.rlim_cur);
  return available;
}

}  // namespace bipole
