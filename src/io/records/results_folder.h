#pragma once

#include <limits>
#include <optional>
#include <vector>

#include "io/records/folder_lock.h"
#include "io/records/json.h"

namespace bipole::io {

/// The files that one command writes into its folder, beside its record.
struct Manifest {
  /// Relative to the folder. In "flow/*.flo", the star stands for a number of six or more digits.
  std::vector<std::string> names;
  std::int64_t first = 0, end = std::numeric_limits<std::int64_t>::max();  ///< of those numbers

  /// As the entry "files" of a record.
  Json to_json() const;
};

/// A folder for the results of one command. A JSON record in it lists them, and nothing that the record does
/// not list is ever removed or replaced. While this object lives, other commands are kept out.
class ResultsFolder {
 public:
  /// Changes nothing. Throws InputError if the folder is in use, or `record_name` is someone else's file.
  explicit ResultsFolder(Path folder, std::string record_name = "run.json");

  const Path& path() const { return folder_; }
  /// The record of the command that used the folder before.
  const std::optional<Json>& earlier() const { return earlier_; }
  /// Throws InputError if there is one and `force` is off. `advice` names a further way out.
  void require_unused(bool force, const std::string& advice = "") const;

  /// Makes the folder, and removes what the earlier command wrote. First it throws InputError if that, or
  /// writing `planned`, would harm one of `inputs` or any other file.
  void clear_for(const Manifest& planned, const std::vector<Path>& inputs, bool force);
  /// The same checks, for a command that goes on where the earlier one stopped.
  void keep_for(const Manifest& planned, const std::vector<Path>& inputs) const;

  /// Returns when those of the files that are there are on the disk.
  void sync(const Manifest& files) const;
  /// Their sizes together, which show a result that has been lost or cut short.
  std::uintmax_t bytes_in(const Manifest& files) const;
  /// If the record says that it is complete, its files are synced first. Returns its text.
  std::string write_record(const Json& record) const;

 private:
  std::vector<Path> files_in(const Manifest& manifest) const;

  Path folder_;
  std::string record_name_;
  std::optional<FolderLock> lock_;
  std::optional<Json> earlier_;
  Manifest written_;
};

/// As in 000012.flo, for a name such as "*.flo".
std::string numbered(std::string name, std::int64_t number);

/// Creates a folder and its parents, or throws InputError.
void make_folder(const Path& folder);

}  // namespace bipole::io
