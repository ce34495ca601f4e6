#pragma once

#include <nlohmann/json.hpp>

#include "bipole/parameters.h"

namespace bipole::io {

using Json = nlohmann::ordered_json;

inline Json to_json(const Parameters& parameters) {
  Json json = Json::object();
  for (const auto& entry : parameters.entries())
    std::visit([&](const auto& value) { json[entry.key] = value; }, entry.value);
  return json;
}

/// The version of the stored formats.
constexpr int kFormat = 2;

/// File names need not be UTF-8, so stray bytes are replaced.
inline std::string to_text(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace bipole::io
