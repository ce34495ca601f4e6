#include <fmt/core.h>

#include <set>

#include "python/bindings.h"
#include "runtime/names.h"

namespace bipole::python {
namespace {

std::string as_literal(const std::string& value) {
  const bool is_number = value.find_first_not_of("0123456789.-N") == std::string::npos;
  return is_number || value.starts_with('\'') ? value : "'" + value + "'";
}

std::optional<std::string> as_argument(const std::string& name, const std::string& value) {
  static const std::set<std::string> reading{"axes",  "bits",    "pattern", "pixel_aspect",
                                             "track", "channel", "ground",  "slice"};
  static const std::set<std::string> with_values{"backend", "device", "function", "guess", "lapse"};
  static const std::set<std::string> switches{"force", "overdispersion"};
  if (reading.contains(name)) {
    return value.empty() ? fmt::format("`reading['{}']`", name)
                         : fmt::format("`reading={{'{}': {}}}`", name, as_literal(value));
  }
  if (name == "input" && !value.empty())
    return fmt::format("a dict's entry '{}'", value.substr(0, value.find('=')));
  if (name == "set" && value.find('=') != std::string::npos)
    return fmt::format("`params={{'{}': {}}}`", value.substr(0, value.find('=')),
                       value.substr(value.find('=') + 1));
  if (name == "join") return "`reading={'join': True}`";
  if (switches.contains(name)) return fmt::format("`{}=True`", name);
  if (with_values.contains(name) && !value.empty()) return fmt::format("`{}={}`", name, as_literal(value));
  if (name == "frames")
    return value.empty() ? "`span`" : fmt::format("`span=({}, None)`", value.substr(0, value.find(':')));
  if (name == "response") return "`correct`";
  return std::nullopt;
}

}  // namespace

std::string with_arguments(const std::string& message) { return respell_options(message, as_argument); }

}  // namespace bipole::python
