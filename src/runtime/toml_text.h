#pragma once

// toml++ 3.3 asserts, or assumes, things that a mistyped table header makes false. Without that it reports
// them.
#pragma push_macro("NDEBUG")
#undef NDEBUG
#define TOML_ASSERT(condition) static_cast<void>(0)
#include <toml++/toml.h>
#pragma pop_macro("NDEBUG")

#include <string_view>

namespace bipole {

/// Throws InputError, with the line.
toml::table parse_toml(std::string_view text);

}  // namespace bipole
