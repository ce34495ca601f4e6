#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace bipole {

/// Named, range-checked settings of a model or a stimulus. Every mistake throws InputError.
class Parameters {
 public:
  using List = std::vector<double>;
  using Value = std::variant<bool, int, double, std::string, List>;

  struct Entry {
    std::string key;
    Value value;
    std::string meaning;  ///< with its unit
    double low = 0;       ///< range of a number, or of each number in a list
    double high = 0;
    std::vector<std::string> choices{};  ///< the words that a text may be
  };

  Parameters() = default;
  explicit Parameters(std::vector<Entry> entries);

  void set(const std::string& key, const Value& value);
  /// Takes the value as typed: `0.5`, `true`, `white`, `3,-2`.
  void parse(const std::string& key, const std::string& text);
  /// Applies a TOML file.
  /// It is UTF-8, unless a byte-order mark or `encoding`, such as "cp1252", says otherwise.
  void load(const std::filesystem::path& path, const std::optional<std::string>& encoding = {});

  bool has(const std::string& key) const;
  /// Whether `set`, `parse` or `load` has given this key a value, even the one that it had.
  bool was_set(const std::string& key) const;
  bool flag(const std::string& key) const;
  int integer(const std::string& key) const;
  double real(const std::string& key) const;
  const std::string& text(const std::string& key) const;
  const List& list(const std::string& key) const;

  const std::vector<Entry>& entries() const { return entries_; }
  /// Every entry with its meaning and range, in a form that `load` reads.
  std::string to_toml() const;

 private:
  std::size_t index(const std::string& key) const;

  std::vector<Entry> entries_;
  std::vector<bool> was_set_;
};

}  // namespace bipole
