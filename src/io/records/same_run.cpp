#include "io/records/same_run.h"

#include <fmt/core.h>

#include "bipole/error.h"

namespace bipole::io {
namespace {

Json entry_of(const Json& object, const std::string& key) {
  return object.is_object() && object.contains(key) ? object.at(key) : Json();
}

std::string spell(const Json& value) { return value.dump(-1, ' ', false, Json::error_handler_t::replace); }

}  // namespace

void require_same_run(const Json& stored, const Json& wanted, const Json& defaults, const Path& folder) {
  const auto compare = [&](const std::string& name, Json there, const Json& usual, const Json& here) {
    if (there.is_null()) there = usual;
    // A name that is not UTF-8 is stored as it is spelt.
    if (there == here || spell(there) == spell(here)) return;
    throw InputError(fmt::format(
        "{} holds another run: its {} is {:.200}, not {:.200}; choose another folder, or add `force`",
        folder.string(), name, spell(there), spell(here)));
  };
  for (const auto& [key, value] : wanted.items()) {
    const Json unrecorded = entry_of(stored, "unrecorded");
    if (std::count(unrecorded.begin(), unrecorded.end(), key) > 0) continue;
    if (key != "params") {
      compare(key, entry_of(stored, key), {}, value);
      continue;
    }
    for (const auto& [name, setting] : value.items())
      compare("parameter '" + name + "'", entry_of(entry_of(stored, key), name), entry_of(defaults, name),
              setting);
  }
}

}  // namespace bipole::io
