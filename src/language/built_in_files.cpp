// The files of data/, which the build puts into the library as text.
#include <map>

#include "language/description.h"

namespace bipole::compiler {
namespace {

const std::map<std::string, std::string_view>& compiled_files() {
  static const std::map<std::string, std::string_view> files{
#include "model_files.inc"
  };
  return files;
}

}  // namespace

std::string compiled_file(const std::string& name) { return std::string(compiled_files().at(name)); }

std::vector<std::string> compiled_names(const std::string& folder) {
  std::vector<std::string> names;
  for (const auto& [path, text] : compiled_files()) {
    if (path.starts_with(folder + "/")) names.push_back(path.substr(folder.size() + 1));
  }
  return names;
}

}  // namespace bipole::compiler
