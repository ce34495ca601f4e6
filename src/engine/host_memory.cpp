#include "engine/host_memory.h"

#include <malloc.h>

#include <sys/resource.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <optional>
#include <string>

namespace bipole {
namespace {

using Path = std::filesystem::path;
constexpr std::size_t kUnlimited = std::numeric_limits<std::size_t>::max();

std::optional<std::size_t> number_after(const Path& path, const std::string& key) {
  std::ifstream file(path);
  std::size_t number = 0;
  for (std::string word; file >> word;) {
    if (word == key && file >> number) return number;
  }
  return std::nullopt;
}

/// The names of a control group's limit, and of what it holds and cannot give back.
struct GroupFiles {
  const char *limit, *held;
};
constexpr GroupFiles kVersion1{.limit = "memory.limit_in_bytes", .held = "total_rss"};
constexpr GroupFiles kVersion2{.limit = "memory.max", .held = "anon"};

/// A batch system limits a job, and runs the process in a group below it.
std::size_t room_in_groups(const Path& mount, Path group, GroupFiles files) {
  std::size_t room = kUnlimited;
  for (;; group = group.parent_path()) {
    if (std::size_t limit = 0; std::ifstream(mount / group / files.limit) >> limit) {
      const std::size_t held = number_after(mount / group / "memory.stat", files.held).value_or(0);
      room = std::min(room, limit - std::min(limit, held));
    }
    if (group.empty()) return room;
  }
}

}  // namespace

std::size_t available_host_memory(const Path& root) {
  constexpr std::size_t kKilobyte = 1024;
  std::size_t available =
      number_after(root / "proc/meminfo", "MemAvailable:").value_or(kUnlimited / kKilobyte) * kKilobyte;
  const Path mount = root / "sys/fs/cgroup";
  std::ifstream groups(root / "proc/self/cgroup");
  // Each line is NUMBER:CONTROLLERS:PATH, and version 2 names no controllers.
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    const Path group = Path(path).relative_path();
    if (controllers.empty()) available = std::min(available, room_in_groups(mount, group, kVersion2));
    if (controllers.find("memory") != std::string::npos)
      available = std::min(available, room_in_groups(mount / controllers, group, kVersion1));
  }
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0)
    available = std::min<std::size_t>(available, limit.rlim_cur);
  return available;
}

void release_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace bipole
