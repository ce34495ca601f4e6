#pragma once

#include "runtime/backend.h"

namespace bipole {

/// Throws InputError unless `device` bytes on the back end and `host` more fit the machine and `cap`, where 0
/// is no cap. The message starts with `what` and ends with `remedy`.
void require_memory(const std::string& what, std::size_t device, std::size_t host, std::size_t cap,
                    const Backend& backend, const std::string& remedy);

}  // namespace bipole
