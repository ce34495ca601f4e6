#include "io/results_folder.h"

#include <algorithm>

#include "bipole/error.h"

namespace bipole::io {
namespace {

namespace fs = std::filesystem;

std::vector<Path> results_in(const Path& folder) {
  std::vector<Path> found;
  std::error_code missing;
  for (const char* name : {"run.json", "preview.png", "preview.mp4", "traces.csv", "lip.csv", "episodes.svg",
                           "trials.csv", "fit.json", "curve.svg", "rt.svg", "claims.csv", "report.html"}) {
    if (fs::exists(folder / name, missing)) found.push_back(folder / name);
  }
  for (const char* area :
       {"flow", "confidence", "v1", "mt", "v2", "v4", "input", "orientation", "motion", "mst", "mst_spiral",
        "mst_translation", "directions", "histogram", "motions", "traces", "decision", "lip"}) {
    for (const auto& entry : fs::directory_iterator(folder / area, missing)) {
      if (is_numbered_file(entry.path(), {".flo", ".npy"})) found.push_back(entry.path());
    }
  }
  return found;
}

}  // namespace

bool is_numbered_file(const Path& path, const std::vector<std::string>& extensions) {
  const std::string stem = path.stem().string();
  return stem.size() >= 6 && stem.find_first_not_of("0123456789") == std::string::npos &&
         std::ranges::count(extensions, path.extension().string()) > 0;
}

void make_folder(const Path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) throw InputError("cannot make the folder '" + folder.string() + "': " + error.message());
}

void check_results_folder(const Path& folder, bool force) {
  std::error_code missing;
  if (fs::exists(folder, missing) && !fs::is_directory(folder))
    throw InputError("-o " + folder.string() + ": not a folder");
  if (!force && !results_in(folder).empty()) {
    throw InputError(folder.string() +
                     " holds the results of another run; choose another folder, or add --force");
  }
}

void clear_results_folder(const Path& folder, const std::vector<Path>& inputs) {
  const std::vector<Path> results = results_in(folder);
  for (const Path& input : inputs) {
    for (const Path& result : results) {
      if (fs::equivalent(input, result) ||
          (fs::equivalent(input, result.parent_path()) && !fs::equivalent(input, folder))) {
        throw InputError(input.string() + " would be overwritten by this run; choose another folder");
      }
    }
  }
  make_folder(folder);
  for (const Path& result : results) {
    fs::remove(result);
    std::error_code not_empty;
    if (!fs::equivalent(result.parent_path(), folder)) fs::remove(result.parent_path(), not_empty);
  }
}

}  // namespace bipole::io
