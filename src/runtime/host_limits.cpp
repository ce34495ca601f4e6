#include "runtime/host_limits.h"

#include <malloc.h>
#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <limits>
#include <optional>
#include <string>
#include <thread>
#include <vector>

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

struct Group {
  Path folder;
  bool is_version_2;
};

/// This process's control groups for one controller, and all above them: a batch system limits a job, and
/// runs the process in a group below it.
std::vector<Group> groups_of(const Path& root, const std::string& controller) {
  std::vector<Group> found;
  std::ifstream groups(root / "proc/self/cgroup");
  // Each line is NUMBER:CONTROLLERS:PATH, and version 2 names no controllers.
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    const bool is_version_2 = controllers.empty();
    if (!is_version_2 && ("," + controllers + ",").find("," + controller + ",") == std::string::npos)
      continue;
    for (Path group = Path(path).relative_path();; group = group.parent_path()) {
      found.push_back({.folder = root / "sys/fs/cgroup" / controllers / group, .is_version_2 = is_version_2});
      if (group.empty()) break;
    }
  }
  return found;
}

/// In cores; not positive without one.
double quota_of(const Group& group) {
  double quota = 0, period = 0;
  if (group.is_version_2) {
    std::ifstream(group.folder / "cpu.max") >> quota >> period;
  } else {
    std::ifstream(group.folder / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group.folder / "cpu.cfs_period_us") >> period;
  }
  return period > 0 ? quota / period : 0;
}

}  // namespace

int usable_cores(const Path& root) {
  cpu_set_t allowed;
  double cores = sched_getaffinity(0, sizeof(allowed), &allowed) == 0
                     ? CPU_COUNT(&allowed)
                     : 1.0 * std::thread::hardware_concurrency();
  for (const Group& group : groups_of(root, "cpu")) {
    if (const double quota = quota_of(group); quota > 0) cores = std::min(cores, std::ceil(quota));
  }
  return std::max(1, static_cast<int>(cores));
}

std::size_t available_host_memory(const Path& root) {
  constexpr std::size_t kKilobyte = 1024;
  std::size_t available =
      number_after(root / "proc/meminfo", "MemAvailable:").value_or(kUnlimited / kKilobyte) * kKilobyte;
  for (const Group& group : groups_of(root, "memory")) {
    std::size_t limit = 0;
    if (!(std::ifstream(group.folder / (group.is_version_2 ? "memory.max" : "memory.limit_in_bytes")) >>
          limit))
      continue;
    // What the group holds and cannot give back.
    const std::size_t held =
        number_after(group.folder / "memory.stat", group.is_version_2 ? "anon" : "total_rss").value_or(0);
    available = std::min(available, limit - std::min(limit, held));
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
