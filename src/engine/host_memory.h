#pragma once

#include <cstddef>

namespace bipole {

/// Bytes that this process can still take: the least of free memory, its container's limit and `ulimit -v`.
std::size_t available_host_memory();

}  // namespace bipole
