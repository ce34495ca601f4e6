#pragma once

#include "language/description.h"
#include "runtime/toml_text.h"

namespace bipole::compiler {

/// A key of a TOML file with its value. Each method throws Mistake if the value is of another kind.
class Entry {
 public:
  Entry(std::string key, const toml::node& node) : key_(std::move(key)), node_(&node) {}

  const std::string& key() const { return key_; }
  int line() const { return std::max(1, static_cast<int>(node_->source().begin.line)); }
  Definition definition() const { return {.name = key_, .line = line()}; }
  [[noreturn]] void fail(const std::string& cause) const;

  bool is_table() const { return node_->is_table(); }
  bool is_list() const { return node_->is_array(); }
  bool is_text() const { return node_->is_string(); }

  /// In the order of the file.
  std::vector<Entry> members() const;
  void allow_only(const std::vector<std::string>& keys) const;
  std::optional<Entry> find(const std::string& key) const;
  Entry need(const std::string& key) const;
  std::vector<Entry> items() const;

  bool flag() const;
  double number() const;
  int whole(int low, int high) const;
  std::string text() const;
  /// The place of the text among `choices`.
  int choice(const std::vector<std::string>& choices) const;
  std::vector<double> numbers() const;
  std::vector<std::string> texts() const;
  /// Lists within lists.
  Array array() const;
  Parameters::Value value() const;
  /// A number, or text with formulas.
  Script script() const;

 private:
  std::string key_;
  const toml::node* node_;
};

// What experiment files share with model files, in reader.cpp.

/// Each value of a table, under its dotted name.
std::vector<Setting> read_settings(const Entry& table);
/// [parameters], [axes], [kernels] and [functions].
void read_definitions(const Entry& file, const std::filesystem::path& folder, Description& description);
/// The file's `format`. Throws Mistake if it is above `newest`.
int read_format(const Entry& file, int newest);

/// Throws Mistake if a model file has a setting that would be ignored, or a name with two meanings.
void check_ambiguities(const Entry& file, const Description& description);

}  // namespace bipole::compiler
