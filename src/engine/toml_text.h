#pragma once

#include <toml++/toml.h>

#include <string_view>

namespace bipole {

/// Throws InputError, with the line.
toml::table parse_toml(std::string_view text);

}  // namespace bipole
