#include "language/entry.h"

#include <fmt/format.h>

#include <cmath>

#include "language/limits.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

void fill(const Entry& entry, std::size_t axis, Array& array) {
  if (axis == array.shape.size()) return array.values.push_back(static_cast<float>(entry.number()));
  const std::vector<Entry> items = entry.items();
  if (std::ssize(items) != array.shape[axis]) entry.fail("must have lists of equal length");
  for (const Entry& item : items) fill(item, axis + 1, array);
}

}  // namespace

void Entry::fail(const std::string& cause) const {
  throw Mistake(line(), fmt::format("'{:.80}' {}", key_, cause));
}

std::vector<Entry> Entry::members() const {
  if (!is_table()) fail("must be a table, as [NAME] or { KEY = VALUE }");
  std::vector<Entry> members;
  for (const auto& [key, node] : *node_->as_table()) members.emplace_back(std::string(key.str()), node);
  if (std::ssize(members) > kMostNames) fail(fmt::format("has more than {} entries", kMostNames));
  std::ranges::stable_sort(members, {}, [](const Entry& member) {
    return std::pair(member.line(), member.node_->source().begin.column);
  });
  return members;
}

void Entry::allow_only(const std::vector<std::string>& keys) const {
  for (const Entry& member : members()) {
    if (std::ranges::count(keys, member.key()) > 0) continue;
    throw Mistake(member.line(),
                  unknown(key_.empty() ? "key" : fmt::format("key of '{:.80}':", key_), member.key(), keys));
  }
}

std::optional<Entry> Entry::find(const std::string& key) const {
  const toml::node* found = is_table() ? node_->as_table()->get(key) : nullptr;
  return found == nullptr ? std::nullopt : std::optional(Entry(key, *found));
}

Entry Entry::need(const std::string& key) const {
  if (std::optional<Entry> found = find(key)) return *found;
  if (key_.empty())
    throw InputError(fmt::format("the key '{}' is missing; it belongs above the first [table]", key));
  fail(fmt::format("needs the key '{}'", key));
}

std::vector<Entry> Entry::items() const {
  if (!is_list()) fail("must be a list, in [ ]");
  std::vector<Entry> items;
  for (const toml::node& node : *node_->as_array()) items.emplace_back(key_, node);
  return items;
}

bool Entry::flag() const {
  if (!node_->is_boolean()) fail("must be true or false");
  return node_->as_boolean()->get();
}

double Entry::number() const {
  if (node_->is_integer()) return static_cast<double>(node_->as_integer()->get());
  if (!node_->is_floating_point() || !std::isfinite(node_->as_floating_point()->get()))
    fail("must be a finite number");
  return node_->as_floating_point()->get();
}

int Entry::whole(int low, int high) const {
  if (is_text()) fail("must be a number, without quotes");
  const double given = node_->is_number() ? number() : NAN;
  if (!(given >= low && given <= high && given == std::floor(given)))
    fail(fmt::format("must be a whole number from {} to {}", low, high));
  return static_cast<int>(given);
}

std::string Entry::text() const {
  if (!is_text()) fail("must be text, in quotes");
  return node_->as_string()->get();
}

int Entry::choice(const std::vector<std::string>& choices) const {
  const auto found = std::ranges::find(choices, text());
  if (found == choices.end())
    fail(fmt::format("must be one of \"{}\", not \"{:.80}\"", fmt::join(choices, "\", \""), text()));
  return static_cast<int>(found - choices.begin());
}

std::vector<double> Entry::numbers() const {
  std::vector<double> numbers;
  for (const Entry& item : items()) numbers.push_back(item.number());
  return numbers;
}

std::vector<std::string> Entry::texts() const {
  std::vector<std::string> texts;
  for (const Entry& item : items()) texts.push_back(item.text());
  return texts;
}

Array Entry::array() const {
  Array array;
  for (const toml::array* list = node_->as_array(); list != nullptr; list = list->front().as_array()) {
    if (list->empty()) fail("has an empty list");
    array.shape.push_back(static_cast<int>(list->size()));
  }
  fill(*this, 0, array);
  return array;
}

Parameters::Value Entry::value() const {
  if (node_->is_boolean()) return flag();
  if (is_text()) return text();
  if (is_list()) return numbers();
  return number();
}

Script Entry::script() const {
  if (node_->is_number()) return {fmt::format("{}", number()), line()};
  // Counted from the end, since TOML drops a line end after the opening quotes.
  const std::string source = text();
  const auto first = static_cast<int>(node_->source().end.line - std::ranges::count(source, '\n'));
  return {source, std::max(line(), first)};
}

}  // namespace bipole::compiler
