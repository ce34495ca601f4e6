#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace bipole {

/// A message names an option as `name` or `name=value`. `spell(name, value)` may give what replaces that.
std::string respell_options(
    std::string message,
    const std::function<std::optional<std::string>(const std::string&, const std::string&)>& spell);

/// The candidate with the smallest edit distance from `name`.
std::string nearest(const std::string& name, const std::vector<std::string>& candidates);

/// Throws InputError, listing the choices, unless `name` is one of them. `what` is as in "model".
void require_one_of(const std::string& what, const std::string& name,
                    const std::vector<std::string>& choices);

template <class Item>
std::vector<std::string> names_of(const std::vector<Item>& items) {
  std::vector<std::string> names(items.size());
  std::ranges::transform(items, names.begin(), &Item::name);
  return names;
}

/// The item with this name; the error is that of `require_one_of`.
template <class Item>
const Item& find_named(const std::string& what, const std::string& name, const std::vector<Item>& items) {
  require_one_of(what, name, names_of(items));
  return *std::ranges::find(items, name, &Item::name);
}

/// As in "1.25 GB".
std::string format_bytes(double bytes);

}  // namespace bipole
