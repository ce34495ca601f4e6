// The little of `io` that model files need. It is declared here because models do not otherwise see `io`.
#pragma once

#include <filesystem>
#include <string>

#include "bipole/array.h"

namespace bipole {

/// Both take a plain file of up to `largest` bytes, and throw InputError with its name.
std::string read_user_text(const std::filesystem::path& path, std::uintmax_t largest);
Array read_user_array(const std::filesystem::path& path, std::uintmax_t largest);

void write_user_text(const std::filesystem::path& path, const std::string& text);

}  // namespace bipole
