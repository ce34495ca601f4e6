#include "runtime/toml_text.h"

#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"

namespace bipole {
namespace {

/// The last place of the string that opens at `at`.
std::size_t end_of_string(std::string_view text, std::size_t at) {
  const char mark = text[at];
  const std::string triple(3, mark);
  const bool is_long = text.substr(at).starts_with(triple);
  for (at += is_long ? 3 : 1; at < text.size(); ++at) {
    if (mark == '"' && text[at] == '\\') {
      ++at;
    } else if (is_long && text.substr(at).starts_with(triple)) {
      return std::min(text.find_first_not_of(mark, at), text.size()) - 1;
    } else if (!is_long && (text[at] == mark || text[at] == '\n')) {
      return at;
    }
  }
  return text.size();
}

/// What the parser does not survive: it follows the dots of a key until the stack ends, and its test for
/// white space is undefined on some letters.
void check_unquoted(std::string_view text) {
  constexpr int kMostDots = 16;
  constexpr unsigned char kLastAscii = 127;
  const auto fail = [&](std::size_t at, const std::string& cause) {
    throw InputError(
        fmt::format("line {}: {}", 1 + std::count(text.begin(), text.begin() + at, '\n'), cause));
  };
  int dots = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto letter = static_cast<unsigned char>(text[at]);
    if (letter > kLastAscii)
      fail(at,
           "not valid TOML: only ASCII can stand outside quotes; is there a special space, quote or minus?");
    if (letter == '"' || letter == '\'') at = end_of_string(text, at);
    if (letter == '#') at = std::min(text.find('\n', at), text.size()) - 1;
    if (letter == '=' || letter == ',' || letter == '\n') dots = 0;
    if (letter == '.' && ++dots > kMostDots) fail(at, fmt::format("a key has more than {} dots", kMostDots));
  }
}

}  // namespace

toml::table parse_toml(std::string_view text) {
  check_unquoted(text);
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    throw InputError(
        fmt::format("line {}: not valid TOML: {}", error.source().begin.line, error.description()));
  }
}

}  // namespace bipole
