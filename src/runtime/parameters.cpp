#include "bipole/parameters.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>

#include "bipole/error.h"
#include "runtime/names.h"

namespace bipole {
namespace {

using Entry = Parameters::Entry;
using List = Parameters::List;
using Value = Parameters::Value;

std::string spell(const Value& value) {
  if (const auto* list = std::get_if<List>(&value)) return fmt::format("[{}]", fmt::join(*list, ", "));
  if (const auto* text = std::get_if<std::string>(&value)) return '"' + *text + '"';
  if (const auto* flag = std::get_if<bool>(&value)) return *flag ? "true" : "false";
  if (const auto* whole = std::get_if<int>(&value)) return std::to_string(*whole);
  const std::string digits = fmt::format("{}", std::get<double>(value));
  return digits.find_first_of(".en") == std::string::npos ? digits + ".0" : digits;
}

std::string allowed(const Entry& entry) {
  if (std::holds_alternative<bool>(entry.value)) return "true or false";
  if (std::holds_alternative<std::string>(entry.value))
    return fmt::format("one of {}", fmt::join(entry.choices, ", "));
  const char* kind = std::holds_alternative<int>(entry.value)    ? "a whole number"
                     : std::holds_alternative<List>(entry.value) ? "a list of numbers"
                                                                 : "a number";
  return fmt::format("{} from {} to {}", kind, entry.low, entry.high);
}

[[noreturn]] void reject(const Entry& entry, const std::string& given) {
  throw InputError(fmt::format("parameter '{}' must be {}, not {}", entry.key, allowed(entry), given));
}

/// A number may stand for a number of the other kind, or for a list of one.
Value converted(const Entry& entry, const Value& value) {
  if (!std::holds_alternative<int>(value) && !std::holds_alternative<double>(value)) return value;
  const double number = std::holds_alternative<int>(value) ? std::get<int>(value) : std::get<double>(value);
  if (std::holds_alternative<List>(entry.value)) return List{number};
  const bool whole = number == std::floor(number) && std::abs(number) <= INT32_MAX;
  return std::holds_alternative<int>(entry.value) && whole ? Value(static_cast<int>(number)) : Value(number);
}

bool fits(const Entry& entry, const Value& value) {
  const auto in_range = [&](double number) { return number >= entry.low && number <= entry.high; };
  if (value.index() != entry.value.index()) return false;
  if (const auto* list = std::get_if<List>(&value)) return std::ranges::all_of(*list, in_range);
  if (const auto* text = std::get_if<std::string>(&value))
    return std::ranges::count(entry.choices, *text) > 0;
  if (const auto* whole = std::get_if<int>(&value)) return in_range(*whole);
  return std::holds_alternative<bool>(value) || in_range(std::get<double>(value));
}

template <class Type>
const Type& held(const Entry& entry, const char* accessor) {
  if (const Type* value = std::get_if<Type>(&entry.value)) return *value;
  throw InputError(
      fmt::format("parameter '{}' is {}, so {}() cannot read it", entry.key, allowed(entry), accessor));
}

std::string trimmed(const std::string& text, const char* unwanted) {
  const std::size_t first = text.find_first_not_of(unwanted);
  return first == std::string::npos ? "" : text.substr(first, text.find_last_not_of(unwanted) + 1 - first);
}

}  // namespace

Parameters::Parameters(std::vector<Entry> entries)
    : entries_(std::move(entries)), was_set_(entries_.size()) {}

std::size_t Parameters::index(const std::string& key) const {
  const auto found = std::ranges::find(entries_, key, &Entry::key);
  if (found != entries_.end()) return found - entries_.begin();
  std::vector<std::string> keys(entries_.size());
  std::ranges::transform(entries_, keys.begin(), &Entry::key);
  throw InputError(fmt::format("unknown parameter '{}'; the nearest is '{}'", key, nearest(key, keys)));
}

void Parameters::set(const std::string& key, const Value& value) {
  Entry& entry = entries_[index(key)];
  Value candidate = converted(entry, value);
  if (!fits(entry, candidate)) reject(entry, spell(value));
  entry.value = std::move(candidate);
  was_set_[index(key)] = true;
}

void Parameters::parse(const std::string& key, const std::string& text) {
  const Entry& entry = entries_[index(key)];
  std::string word = trimmed(text, " \t\"'[]");
  std::ranges::transform(word, word.begin(), [](unsigned char c) { return std::tolower(c); });
  if (std::holds_alternative<std::string>(entry.value)) return set(key, word);
  if (std::holds_alternative<bool>(entry.value)) {
    const bool yes = word == "true" || word == "1" || word == "yes" || word == "on";
    if (!yes && word != "false" && word != "0" && word != "no" && word != "off")
      reject(entry, "'" + text + "'");
    return set(key, yes);
  }
  List numbers;
  std::istringstream items(word);
  for (std::string item; std::getline(items, item, ',');) {
    item = trimmed(item, " \t+");
    const auto [end, error] = std::from_chars(item.data(), item.data() + item.size(), numbers.emplace_back());
    if (error != std::errc() || end != item.data() + item.size()) reject(entry, "'" + text + "'");
  }
  if (std::holds_alternative<List>(entry.value)) return set(key, numbers);
  if (numbers.size() != 1) reject(entry, "'" + text + "'");
  set(key, converted(entry, numbers[0]));
}

bool Parameters::has(const std::string& key) const {
  return std::ranges::count(entries_, key, &Entry::key) > 0;
}
bool Parameters::was_set(const std::string& key) const { return was_set_[index(key)]; }
bool Parameters::flag(const std::string& key) const { return held<bool>(entries_[index(key)], "flag"); }
int Parameters::integer(const std::string& key) const { return held<int>(entries_[index(key)], "integer"); }
double Parameters::real(const std::string& key) const { return held<double>(entries_[index(key)], "real"); }
const List& Parameters::list(const std::string& key) const {
  return held<List>(entries_[index(key)], "list");
}
const std::string& Parameters::text(const std::string& key) const {
  return held<std::string>(entries_[index(key)], "text");
}

std::string Parameters::to_toml() const {
  std::string toml;
  for (const Entry& entry : entries_) {
    toml +=
        fmt::format("\n# {}; {}\n{} = {}\n", entry.meaning, allowed(entry), entry.key, spell(entry.value));
  }
  return toml;
}

}  // namespace bipole
