#pragma once

#include <cstddef>
#include <filesystem>

namespace bipole {

/// Bytes that this process can still take: the least of free memory, the room in its control group and in
/// each group above that, and `ulimit -v`. `root` holds /proc and /sys.
std::size_t available_host_memory(const std::filesystem::path& root = "/");

/// The cores that this process may run on, or fewer if its control group or one above has a smaller quota.
int usable_cores(const std::filesystem::path& root = "/");

/// Hands freed memory back to the system, which would otherwise still count it as this process's.
void release_freed_memory();

}  // namespace bipole
