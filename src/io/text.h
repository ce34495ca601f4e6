// Users' text, which is UTF-8 unless they say otherwise.
#pragma once

#include <optional>
#include <vector>

#include "io/files.h"

namespace bipole::io {

/// iconv's name for that of a file without a byte-order mark, or an empty one for UTF-8. It is absent where
/// the user has no way to name one.
using Encoding = std::optional<std::string>;

/// As UTF-8, without a byte-order mark and with LF line ends. Throws InputError, with the line, for bytes
/// that the encoding does not have.
std::string decode_text(std::string bytes, const std::string& source, const Encoding& encoding = {});
std::string read_text(const Path& path, const Encoding& encoding = {},
                      std::uintmax_t largest = 1'000'000'000);

/// With U+FFFD for stray bytes. File names need not be UTF-8.
std::string valid_utf8(std::string_view bytes);
/// The Unicode number of each character.
std::vector<char32_t> characters_of(std::string_view text);

}  // namespace bipole::io
