#include "io/text.h"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>

#include "bipole/error.h"
#include "io/records/json.h"

namespace bipole::io {
namespace {

struct Converted {
  std::string text;  ///< up to the first bytes that do not fit
  bool is_whole;
};

Converted convert_text(std::string bytes, const std::string& from, const char* to) {
  iconv_t converter = iconv_open(to, from.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    throw InputError("`encoding`: '" + from + "' is unknown; 'iconv -l' lists the names");
  std::string text(sizeof(char32_t) * bytes.size(), '\0');
  char *in = bytes.data(), *out = text.data();
  std::size_t in_left = bytes.size(), out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  return {.text = text, .is_whole = in_left == 0};
}

std::string declared_encoding(std::string_view bytes, const std::string& given) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32";
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) return "UTF-16";
  return given.empty() || bytes.starts_with("\xEF\xBB\xBF") ? "UTF-8" : given;
}

std::string with_line_feeds(std::string_view rest) {
  while (rest.starts_with("\xEF\xBB\xBF")) rest.remove_prefix(3);
  if (rest.ends_with('\x1A')) rest.remove_suffix(1);
  std::string text;
  for (std::size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] != '\r') {
      text += rest[i];
    } else if (!rest.substr(i + 1).starts_with('\n') && !rest.substr(i + 1).starts_with("\r\n")) {
      text += '\n';
    }
  }
  return text;
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& source, const Encoding& encoding) {
  if (bytes.starts_with("PK\x03\x04"))
    throw InputError(source + ": this is a workbook or an archive, not text; save it as CSV");
  const std::string name = declared_encoding(bytes, encoding.value_or(""));
  const Converted converted = convert_text(std::move(bytes), name, "UTF-8");
  // UTF-16 without its mark passes for UTF-8, with a NUL in every second byte.
  const std::size_t nul = converted.text.find('\0');
  std::string text = with_line_feeds(std::string_view(converted.text).substr(0, nul));
  if (converted.is_whole && nul == std::string::npos) return text;
  throw InputError(fmt::format(
      "{}: line {} is not {}; save the file as UTF-8{}", source, std::ranges::count(text, '\n') + 1, name,
      encoding ? ", or name its encoding, as in `encoding=cp1252` for Windows in Western Europe" : ""));
}

std::string read_text(const Path& path, const Encoding& encoding, std::uintmax_t largest) {
  return decode_text(read_bytes(path, largest), path.string(), encoding);
}

std::string valid_utf8(std::string_view bytes) { return Json::parse(to_text(bytes)); }

std::vector<char32_t> characters_of(std::string_view text) {
  const std::string wide = convert_text(valid_utf8(text), "UTF-8", "WCHAR_T").text;
  std::vector<char32_t> characters(wide.size() / sizeof(char32_t));
  std::ranges::copy(wide, reinterpret_cast<char*>(characters.data()));
  return characters;
}

}  // namespace bipole::io
