#include "io/records/results_folder.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <set>
#include <utility>

#include "io/records/migrations.h"
#include "io/text.h"

namespace bipole::io {
namespace {

namespace fs = std::filesystem;

bool is_there(const Path& path) {
  std::error_code missing;
  return fs::exists(fs::symlink_status(path, missing));
}

bool is_temporary(const Path& path) { return path.filename().string().starts_with('.'); }

/// A record may have been edited, and must not lead out of its folder.
bool stays_inside(const Path& name) {
  return name.is_relative() && std::ranges::count(name, Path("..")) == 0;
}

Manifest manifest_of(const Json& record) {
  const Json& files = record.at("files");
  Manifest manifest{.names = files.at("names")};
  manifest.first = files.value("first", manifest.first);
  manifest.end = files.value("end", manifest.end);
  return manifest;
}

/// Whether `file` is one of the series `name`, or the temporary form of one.
bool is_in_series(const Path& file, const Path& name, const Manifest& manifest) {
  const std::string text = file.filename().string();
  std::int64_t number = -1;
  std::from_chars(text.data() + (text.starts_with('.') ? 1 : 0), text.data() + text.size(), number);
  const Path whole = numbered(name.filename().string(), number);
  return number >= manifest.first && number < manifest.end &&
         (text == whole || text == temporary_name(whole));
}

}  // namespace

Json Manifest::to_json() const {
  Json json{{"names", names}};
  if (first > 0) json["first"] = first;
  if (end != Manifest().end) json["end"] = end;
  return json;
}

ResultsFolder::ResultsFolder(Path folder, std::string record_name)
    : folder_(std::move(folder)), record_name_(std::move(record_name)) {
  std::error_code missing;
  if (!fs::exists(folder_, missing)) return;
  if (!fs::is_directory(folder_)) throw InputError("-o " + folder_.string() + ": not a folder");
  const Path record = folder_ / record_name_;
  lock_.emplace(folder_);
  if (!is_there(record)) return;
  try {
    earlier_ = upgraded(Json::parse(read_text(record)));
    if (!earlier_->at("version").is_string() || !earlier_->at("format").is_number()) throw InputError("");
    written_ = manifest_of(*earlier_);
    std::erase_if(written_.names, [](const std::string& name) { return !stays_inside(name); });
  } catch (const std::exception&) {
    throw InputError(record.string() +
                     " is damaged or was not written by bipole; move it, or choose another folder");
  }
  if (earlier_->at("format") > kFormat)
    throw InputError(record.string() + " needs a newer bipole; choose another folder");
}

std::vector<Path> ResultsFolder::files_in(const Manifest& manifest) const {
  std::vector<Path> found;
  for (const std::string& name : manifest.names) {
    const Path path = folder_ / name;
    if (name.find('*') == std::string::npos) {
      for (const Path& form : {path, temporary_name(path)}) {
        if (is_there(form)) found.push_back(form);
      }
      continue;
    }
    std::error_code missing;
    for (const auto& entry : fs::directory_iterator(path.parent_path(), missing)) {
      if (is_in_series(entry.path(), name, manifest)) found.push_back(entry.path());
    }
  }
  return found;
}

void ResultsFolder::require_unused(bool force, const std::string& advice) const {
  if (force || (!earlier_ && written_.names.empty())) return;
  throw InputError(folder_.string() +
                   " holds the results of another run; choose another folder, or add `force`" + advice);
}

void ResultsFolder::keep_for(const Manifest& planned, const std::vector<Path>& inputs) const {
  const std::vector<Path> written = files_in(written_), targets = files_in(planned);
  std::set<Path> at_risk{fs::weakly_canonical(folder_ / record_name_)};
  for (const std::vector<Path>& files : {written, targets}) {
    for (const Path& file : files) at_risk.insert(fs::canonical(file.parent_path()) / file.filename());
  }
  for (const Path& input : inputs) {
    std::error_code is_a_pipe;
    if (at_risk.contains(fs::canonical(input, is_a_pipe)))
      throw InputError(input.string() +
                       " is an input, and would be overwritten by this run; choose another folder");
  }
  const std::set<Path> ours(written.begin(), written.end());
  for (const Path& target : targets) {
    if (ours.contains(target) || is_temporary(target)) continue;
    throw InputError(
        fmt::format("{} is in the way, and no {} lists it as a result, so not even `force` replaces it; "
                    "move it, or choose another folder",
                    target.string(), record_name_));
  }
}

void ResultsFolder::clear_for(const Manifest& planned, const std::vector<Path>& inputs, bool force) {
  if (!lock_) {
    make_folder(folder_);
    lock_.emplace(folder_);
    if (is_there(folder_ / record_name_))
      throw FolderInUse(folder_.string() + " has just been used by another run");
  }
  if (!earlier_) written_ = unrecorded_results(folder_, planned);
  require_unused(force);
  keep_for(planned, inputs);
  // The record stays until the new one replaces it, so a kill on the way leaves nothing unlisted.
  for (const Path& file : files_in(written_)) {
    if (!fs::is_directory(fs::symlink_status(file))) fs::remove(file);
  }
  for (const Path name : written_.names) {
    std::error_code not_empty;
    const Path place = folder_ / name.parent_path();
    if (name.has_parent_path() && !fs::is_symlink(place) && fs::is_directory(place))
      fs::remove(place, not_empty);
  }
}

void ResultsFolder::sync(const Manifest& files) const {
  std::set<Path> folders;
  for (const Path& file : files_in(files)) {
    if (is_temporary(file)) continue;
    sync_file(file);
    folders.insert(file.parent_path());
  }
  for (const Path& folder : folders) sync_file(folder);
}

std::uintmax_t ResultsFolder::bytes_in(const Manifest& files) const {
  std::uintmax_t bytes = 0;
  for (const Path& file : files_in(files))
    bytes += is_temporary(file) || !is_regular_file(file) ? 0 : file_size(file);
  return bytes;
}

std::string ResultsFolder::write_record(const Json& record) const {
  if (record.at("complete") == true) sync(manifest_of(record));
  std::string text = to_text(record);
  write_durably(folder_ / record_name_, text);
  return text;
}

std::string numbered(std::string name, std::int64_t number) {
  return name.replace(name.rfind('*'), 1, fmt::format("{:06}", number));
}

void make_folder(const Path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  if (error) throw InputError("cannot make the folder '" + folder.string() + "': " + error.message());
}

}  // namespace bipole::io
