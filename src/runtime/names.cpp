#include "runtime/names.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "bipole/error.h"

namespace bipole {
namespace {

std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string nearest(const std::string& name, const std::vector<std::string>& candidates) {
  // A key that was typed without its area, as "gain" for "v1.gain", counts as very near.
  const auto distance = [&](const std::string& candidate) {
    return candidate.ends_with("." + name) ? 1 : edit_distance(name, candidate);
  };
  return candidates.empty() ? "" : *std::ranges::min_element(candidates, {}, distance);
}

void require_one_of(const std::string& what, const std::string& name,
                    const std::vector<std::string>& choices) {
  if (std::ranges::find(choices, name) != choices.end()) return;
  throw InputError(fmt::format("unknown {} '{}'; choose from {}", what, name, fmt::join(choices, ", ")));
}

std::string format_bytes(double bytes) {
  if (bytes >= 1e9) return fmt::format("{:.2f} GB", bytes / 1e9);
  return bytes >= 1e6 ? fmt::format("{:.0f} MB", bytes / 1e6) : fmt::format("{:.0f} kB", bytes / 1e3);
}

std::string respell_options(
    std::string message,
    const std::function<std::optional<std::string>(const std::string&, const std::string&)>& spell) {
  for (std::size_t open = message.find('`'); open != std::string::npos; open = message.find('`', open + 1)) {
    const std::size_t close = message.find('`', open + 1);
    if (close == std::string::npos) break;
    const std::string quoted = message.substr(open + 1, close - open - 1);
    const std::size_t equals = quoted.find('=');
    const std::optional<std::string> spelt =
        spell(quoted.substr(0, equals), equals == std::string::npos ? "" : quoted.substr(equals + 1));
    if (!spelt) continue;
    message.replace(open, close - open + 1, *spelt);
    open += spelt->size() - 1;
  }
  return message;
}

}  // namespace bipole
