// A user's table of images or clips.
#pragma once

#include "io/media/array_frames.h"
#include "io/tables/table_columns.h"
#include "models/catalog.h"
#include "runtime/listener.h"

namespace bipole::trials {

/// A CSV file or, if there are any `rows`, a table that the caller holds.
struct TableSource {
  io::Path path{};
  std::vector<std::vector<std::string>> rows{};  ///< the header first
  std::map<std::string, io::RawArray> arrays{};  ///< under the names that the rows give in the place of files

  bool empty() const { return path.empty() && rows.empty(); }
};

/// The header is the first row that names one of `columns`; if none does, `otherwise` is the error.
io::Table table_with(const TableSource& source, const io::ReadOptions& options,
                     const std::vector<std::string>& columns, const std::string& otherwise);
/// The file that a cell names, with backslashes too, as Windows writes them.
std::string path_in(std::string cell, const io::Path& folder);

struct StimulusTable {
  struct Clip {
    std::string path;  ///< the first of its inputs
    std::map<std::string, std::string> inputs{};
    int frames = 0;
  };
  struct Row {
    int line = 0;
    std::vector<std::string> cells{};  ///< one for each column
    std::vector<Clip> clips{};         ///< one for each interval
    int width = 0, height = 0;
    int answer = 0;  ///< the right one, from 1; 0 if there is none
    double level = 0;
    std::string checksum{};  ///< of the cells and the frames
    /// The rows round this one that can share a batch with it.
    int first_alike = 0, end_alike = 0;
  };
  /// What the experiment asks of its table.
  struct Needs {
    const ModelKind* model;
    std::vector<io::NamedInput> inputs;
    std::vector<std::string> answers;
    int intervals = 1;
    std::string level;                  ///< a column, or empty
    bool level_is_a_parameter = false;  ///< so it need not be a column
    std::vector<std::string> by;
  };

  /// Reads every frame of every row. Throws InputError, with the line of the first bad one.
  StimulusTable(const TableSource& from, const Needs& needs, io::ReadOptions options,
                const Listener& listener);

  /// So many rows' frames are kept in memory together; longer clips are read for each batch.
  static constexpr double kKeptBytes = 256e6;
  int rows_at_once() const;
  double bytes_of(const Row& row) const;
  std::string name() const { return path.empty() ? "stimuli" : path.string(); }
  /// As in "conditions.csv: line 3".
  std::string place_of(const Row& row) const;

  std::unique_ptr<io::FrameSource> open(const Clip& clip) const;

  io::Path path;  ///< empty if it is not a file
  io::ReadOptions reading;
  std::vector<std::string> columns;
  std::vector<Row> rows;
  int level_column = -1;
  std::vector<int> by_columns;
  int longest_clip = 0;

 private:
  void look_at_frames(Row& row, const ModelKind& model) const;
  void find_alike(const ModelKind& model);

  std::map<std::string, io::RawArray> arrays_;
  std::vector<io::NamedInput> inputs_;
};

}  // namespace bipole::trials
