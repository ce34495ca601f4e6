#include <fmt/core.h>

#include "bipole/error.h"
#include "bipole/parameters.h"
#include "io/records/migrations.h"
#include "io/text.h"
#include "runtime/toml_text.h"

namespace bipole {
namespace {

void apply(Parameters& parameters, const std::string& key, const toml::node& node) {
  if (const toml::table* table = node.as_table()) {
    for (const auto& [name, child] : *table)
      apply(parameters, (key.empty() ? "" : key + ".") + std::string(name), child);
    return;
  }
  const auto number = [&](const toml::node& item) {
    if (item.is_integer()) return static_cast<double>(item.as_integer()->get());
    if (item.is_floating_point()) return item.as_floating_point()->get();
    throw InputError(fmt::format("parameter '{}' has a value that is not a number", key));
  };
  try {
    if (node.is_string()) return parameters.parse(key, node.as_string()->get());
    if (node.is_boolean()) return parameters.set(key, node.as_boolean()->get());
    if (!node.is_array()) return parameters.set(key, number(node));
    Parameters::List list;
    for (const toml::node& item : *node.as_array()) list.push_back(number(item));
    parameters.set(key, list);
  } catch (const InputError& error) {
    throw InputError(fmt::format("line {}: {}", node.source().begin.line, error.what()));
  }
}

}  // namespace

void Parameters::load(const std::filesystem::path& path, const std::optional<std::string>& encoding) {
  const std::string text = io::read_text(path, encoding);
  Parameters changed = *this;
  try {
    const toml::table table = parse_toml(text);
    apply(changed, "", table);
    std::vector<std::string> keys;
    for (const auto& [key, value] : table) keys.emplace_back(key.str());
    for (const auto& [key, value] : io::implied_parameters(keys)) {
      if (changed.has(key)) changed.set(key, value);
    }
  } catch (const InputError& error) {
    throw InputError(path.string() + ": " + error.what());
  }
  *this = std::move(changed);
}

}  // namespace bipole
