#include "experiments/trials/stimulus_table.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "bipole/error.h"
#include "io/media/inputs.h"
#include "io/tables/two_answers.h"
#include "io/text.h"
#include "language/mistake.h"
#include "runtime/checksum.h"
#include "runtime/threads.h"

namespace bipole::trials {
namespace {

using Row = StimulusTable::Row;

constexpr int kMostRows = 1'000'000, kMostFrames = 1'000'000;

/// The ways to read a table: a file's delimiter is not yet known.
std::vector<std::function<std::vector<io::CsvRow>()>> readings_of(const TableSource& source,
                                                                  const io::ReadOptions& options) {
  if (!source.rows.empty()) {
    return {[&source] {
      std::vector<io::CsvRow> rows;
      for (int line = -1; const auto& cells : source.rows) rows.push_back({.line = line++, .cells = cells});
      return rows;
    }};
  }
  const auto text = std::make_shared<const std::string>(io::read_text(source.path, options.encoding));
  if (text->starts_with("PK\x03\x04"))
    throw InputError(source.path.string() + ": this is a workbook; save it as CSV");
  const auto with = [&](char delimiter) { return [=] { return io::split_csv(*text, delimiter); }; };
  return {with(','), with(';'), with('\t'), with('|')};
}

io::Table find_rows(const std::vector<std::function<std::vector<io::CsvRow>()>>& readings,
                    const std::vector<std::string>& columns, const std::string& otherwise) {
  for (const auto& reading : readings) {
    std::vector<io::CsvRow> rows = reading();
    const auto is_header = [&](const io::CsvRow& row) { return io::find_column(row, columns) >= 0; };
    const auto header = std::ranges::find_if(rows, is_header);
    if (header == rows.end()) continue;
    io::Table table{.header = *header};
    rows.erase(rows.begin(), header + 1);
    std::erase_if(rows,
                  [&](const io::CsvRow& row) { return row.is_comment || row.cells == table.header.cells; });
    if (rows.empty()) throw InputError("there are no rows below the header");
    if (std::ssize(rows) > kMostRows) throw InputError(fmt::format("it has more than {} rows", kMostRows));
    table.rows = std::move(rows);
    return table;
  }
  throw InputError(otherwise);
}

std::string missing_column(const std::string& first_file, bool has_answers) {
  if (!has_answers || (first_file != "file" && first_file != "file1"))
    return fmt::format("no column '{}' names the files for that input of the model", first_file);
  return (first_file == "file"
              ? "no column 'file' names the stimuli; two intervals, in 'file1' and 'file2', need one "
                "formula as `evidence`"
              : "one formula as `evidence` compares two intervals, which need the columns 'file1' and "
                "'file2'; for one stimulus, [evidence] has a formula for each answer");
}

int answer_in(const std::string& cell, const StimulusTable::Needs& needs) {
  for (int answer = 1; answer <= std::ssize(needs.answers); ++answer) {
    if (io::same_value(cell, needs.answers[answer - 1])) return answer;
    if (needs.intervals > 1 && io::number_in(cell) == answer) return answer;
  }
  if (io::is_missing(cell)) return 0;
  throw InputError(fmt::format("the answer '{:.40}' is not one of the experiment's: {}", cell,
                               fmt::join(needs.answers, ", ")));
}

double level_in(const std::string& cell, const std::string& column, bool commas_are_decimal) {
  const std::optional<double> level = io::number_in(cell);
  if (!level) throw InputError(fmt::format("'{:.40}' in column '{}' is not a number", cell, column));
  if (!commas_are_decimal && io::has_doubtful_comma(cell))
    throw InputError(fmt::format("'{}' could hold a decimal comma or a thousands separator", cell));
  return *level;
}

/// Says which columns set conditions apart that one curve would pool.
void warn_of_pooling(const StimulusTable& table, const std::vector<int>& explained,
                     const Listener& listener) {
  constexpr std::size_t kMostValues = 6;
  for (int column = 0; column < std::ssize(table.columns); ++column) {
    if (std::ranges::count(explained, column) > 0) continue;
    std::set<std::string> values;
    std::map<std::vector<std::string>, std::string> at_each_point;
    bool is_pooled = false;
    for (const Row& row : table.rows) {
      values.insert(row.cells[column]);
      if (values.size() > kMostValues) break;
      std::vector<std::string> point{row.cells[table.level_column], std::to_string(row.answer)};
      for (const int by : table.by_columns) point.push_back(row.cells[by]);
      is_pooled =
          is_pooled || at_each_point.try_emplace(point, row.cells[column]).first->second != row.cells[column];
    }
    if (!is_pooled || values.size() > kMostValues) continue;
    listener.warn(
        fmt::format("one curve pools the {0} values of column '{1}'; by = [\"{1}\"] tells them apart",
                    values.size(), table.columns[column]));
  }
}

}  // namespace

std::string path_in(std::string cell, const io::Path& folder) {
  if (cell.empty()) throw InputError("it names no file");
  std::error_code ignored;
  if (!std::filesystem::exists(folder / cell, ignored)) std::ranges::replace(cell, '\\', '/');
  return (folder / cell).string();
}

io::Table table_with(const TableSource& source, const io::ReadOptions& options,
                     const std::vector<std::string>& columns, const std::string& otherwise) {
  const auto readings = readings_of(source, options);
  return compiler::in_file(source.path.empty() ? "stimuli" : source.path.string(),
                           [&] { return find_rows(readings, columns, otherwise); });
}

StimulusTable::StimulusTable(const TableSource& from, const Needs& needs, io::ReadOptions options,
                             const Listener& listener)
    : path(from.path), reading(std::move(options)), arrays_(from.arrays), inputs_(needs.inputs) {
  reading.colour = needs.model->colour;
  const std::string source = name();
  std::vector<std::string> file_names;
  for (int interval = 1; interval <= needs.intervals; ++interval) {
    for (const io::NamedInput& input : inputs_)
      file_names.push_back((input.name == "input" ? "file" : input.name) +
                           (needs.intervals > 1 ? std::to_string(interval) : ""));
  }
  io::Table table =
      table_with(from, reading, {file_names[0]}, missing_column(file_names[0], !needs.answers.empty()));
  columns = table.header.cells;
  std::vector<int> file_columns;
  for (const std::string& name : file_names)
    file_columns.push_back(table.need_column(name, "the stimuli", source));
  if (!needs.level.empty()) {
    level_column = needs.level_is_a_parameter ? io::find_column(table.header, {needs.level})
                                              : table.need_column(needs.level, "the level", source);
  }
  for (const std::string& name : needs.by) by_columns.push_back(table.need_column(name, "'by'", source));
  const int answer_column = needs.answers.empty() ? -1 : io::find_column(table.header, {"answer"});
  const bool commas_are_decimal = std::ranges::any_of(table.rows, [&](const io::CsvRow& row) {
    const std::string& cell = row.cell(level_column);
    return cell.find(',') != std::string::npos && !io::has_doubtful_comma(cell);
  });

  rows.reserve(table.rows.size());
  for (io::CsvRow& given : table.rows) {
    Row& row = rows.emplace_back(Row{.line = given.line});
    compiler::in_file(place_of(row), [&] {
      if (given.cells.size() > columns.size())
        throw InputError("it has more cells than the header; decimal commas need quotes or semicolons");
      for (std::size_t i = 0; i < file_columns.size(); ++i) {
        const std::string file = path_in(given.cell(file_columns[i]), path.parent_path());
        if (i % inputs_.size() == 0) row.clips.push_back({file});
        row.clips.back().inputs[inputs_[i % inputs_.size()].name] = file;
      }
      if (answer_column >= 0) row.answer = answer_in(given.cell(answer_column), needs);
      row.cells = std::move(given.cells);
      row.cells.resize(columns.size());
      if (level_column < 0) return;
      row.level = level_in(row.cells[level_column], columns[level_column], commas_are_decimal);
      if (row.cells[level_column].find_first_of(",%") != std::string::npos)
        row.cells[level_column] = fmt::format("{}", row.level);
    });
  }
  table.rows = {};

  constexpr int kRowsBetweenReports = 32;
  const auto count = static_cast<int>(rows.size());
  for (int first = 0; first < count; first += kRowsBetweenReports) {
    if (listener.stop_requested()) throw Interrupted("interrupted before the first trial");
    listener.progress(first, count);
    in_parallel(first, std::min(count, first + kRowsBetweenReports), [&](int i) {
      compiler::in_file(place_of(rows[i]), [&] { look_at_frames(rows[i], *needs.model); });
    });
  }
  // Whatever the files warn of has now been said.
  reading.warn = [](const std::string&) {};
  find_alike(*needs.model);
  std::vector<int> explained = file_columns;
  explained.push_back(answer_column);
  if (level_column >= 0) warn_of_pooling(*this, explained, listener);
}

void StimulusTable::look_at_frames(Row& row, const ModelKind& model) const {
  Checksum checksum;
  for (const std::string& cell : row.cells) checksum.add(cell).add("\n");
  for (Clip& clip : row.clips) {
    const std::unique_ptr<io::FrameSource> source = open(clip);
    for (Array frame; source->read(frame); ++clip.frames) {
      if (clip.frames == kMostFrames)
        throw InputError(fmt::format("{} has over {} frames", clip.path, kMostFrames));
      if (row.width > 0 && (row.width != io::width_of(frame) || row.height != io::height_of(frame))) {
        throw InputError(fmt::format("its intervals differ in size: {}x{} and {}x{}", row.width, row.height,
                                     io::width_of(frame), io::height_of(frame)));
      }
      row.width = io::width_of(frame);
      row.height = io::height_of(frame);
      checksum.add(frame.values);
    }
    if (clip.frames < least_frames(model))
      throw InputError(
          fmt::format("{}: {} needs at least {} frames", clip.path, model.name, least_frames(model)));
    checksum.add(fmt::format("{}x{}x{}", clip.frames, row.height, row.width));
  }
  row.checksum = checksum.text();
}

/// Films of any length can share a batch, unless the model treats the last frame in its own way.
void StimulusTable::find_alike(const ModelKind& model) {
  const bool length_matters = model.has_time_limit || !model.still.empty();
  const auto form_of = [&](const Row& row) {
    std::vector<int> form{row.width, row.height};
    // An image, a pair and a film may each take other loops, in the model or in one that it uses.
    for (const Clip& clip : row.clips)
      form.push_back(length_matters ? clip.frames : std::min(clip.frames, 3));
    return form;
  };
  const auto count = static_cast<int>(rows.size());
  for (int first = 0, end = 0; first < count; first = end) {
    while (end < count && form_of(rows[end]) == form_of(rows[first])) ++end;
    for (int i = first; i < end; ++i) {
      rows[i].first_alike = first;
      rows[i].end_alike = end;
      for (const Clip& clip : rows[i].clips) longest_clip = std::max(longest_clip, clip.frames);
    }
  }
}

double StimulusTable::bytes_of(const Row& row) const {
  double frames = 0;
  for (const Clip& clip : row.clips) frames += clip.frames;
  return frames * row.width * row.height * io::planes_of(inputs_) * sizeof(float);
}

int StimulusTable::rows_at_once() const {
  double largest = 1;
  for (const Row& row : rows) largest = std::max(largest, bytes_of(row));
  return std::max(1, static_cast<int>(kKeptBytes / largest));
}

std::string StimulusTable::place_of(const Row& row) const {
  return fmt::format("{}{} {}", name(), path.empty() ? ", row" : ": line", row.line);
}

std::unique_ptr<io::FrameSource> StimulusTable::open(const Clip& clip) const {
  io::InputSources sources;
  for (const auto& [input, file] : clip.inputs)
    sources[input] = arrays_.contains(file) ? io::InputSource{.array = arrays_.at(file)}
                                            : io::InputSource{.paths = {file}};
  return io::open_inputs(inputs_, sources, reading);
}

}  // namespace bipole::trials
