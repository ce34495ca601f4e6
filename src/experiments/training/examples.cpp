#include "experiments/training/examples.h"

#include <fmt/format.h>

#include <regex>

#include "experiments/scores/pairs.h"
#include "io/media/drawings.h"
#include "io/media/flow.h"
#include "io/npy.h"
#include "language/mistake.h"
#include "runtime/checksum.h"

namespace bipole::training {
namespace {

trials::TableSource table_from(const Data& data) {
  if (data.targets.empty()) {
    if (is_directory(data.table))
      throw InputError(data.table.string() + " is a folder; name that of its targets with `targets`");
    return {.path = data.table};
  }
  trials::TableSource source{.rows = {{"file", "target"}}};
  for (const auto& [input, target] :
       scores::pairs_by_name(scores::entries_of(data.table), scores::entries_of(data.targets))) {
    if (input.empty())
      throw InputError(
          fmt::format("{} has no input of its name in {}", target.string(), data.table.string()));
    source.rows.push_back({input.string(), target.string()});
  }
  if (source.rows.size() == 1) throw InputError(data.targets.string() + " holds no targets");
  return source;
}

Array mean_of(const std::vector<Array>& drawings) {
  Array mean(drawings.at(0).shape);
  for (const Array& drawing : drawings) {
    if (drawing.shape != mean.shape) throw InputError("its drawings differ in size");
    std::ranges::transform(mean.values, drawing.values, mean.values.begin(), [&](float sum, float one) {
      return sum + one / static_cast<float>(drawings.size());
    });
  }
  return mean;
}

/// Models hold flow as two planes.
Array planes_of(const Array& flow) {
  Array planes({2, flow.shape[0], flow.shape[1]});
  for (std::size_t i = 0; i < flow.values.size(); ++i)
    planes.values[i % 2 * flow.values.size() / 2 + i / 2] = flow.values[i];
  return planes;
}

double number_from(const std::string& cell, double number) {
  if (io::has_doubtful_comma(cell))
    throw InputError(
        fmt::format("'{}' could hold a decimal comma or a thousands separator; use a point", cell));
  return number;
}

Array target_in(const std::string& cell, const io::Path& folder) {
  Array target;
  if (io::is_missing(cell)) throw InputError("it is empty");
  if (const std::optional<double> number = io::number_in(cell)) {
    target.values = {static_cast<float>(number_from(cell, *number))};
    return target;
  }
  constexpr std::uintmax_t kLargestArray = 1ULL << 32;
  const io::Path path = trials::path_in(cell, folder);
  const std::string extension = io::extension_of(path);
  if (extension == ".mat") return mean_of(io::read_drawings(path));
  if (extension == ".flo") return planes_of(io::read_flow(path));
  if (extension == ".npy") {
    target = io::read_npy(path, kLargestArray);
  } else {
    const auto source = io::open_frames({path});
    source->read(target);
    if (source->skip()) throw InputError(path.string() + " has several frames, and a target is one picture");
  }
  if (!std::ranges::all_of(target.values, [](float value) { return std::isfinite(value); }))
    throw InputError(path.string() + " holds a value that is not finite");
  return target;
}

}  // namespace

Examples::Examples(const Data& data, const Config& config, const std::string& loss, const Listener& listener)
    : data_(data), of_the_model_(config.parameters) {
  const trials::TableSource source = table_from(data);
  if (data.stimulus.empty()) {
    files_.emplace(
        source, trials::StimulusTable::Needs{kind_of(config).get(), inputs_of(config), {}, 1, "", false, {}},
        data.reading, listener);
    columns_ = files_->columns;
    for (const auto& row : files_->rows)
      rows_.push_back({data.targets.empty() ? files_->place_of(row) : row.cells[0], row.cells});
  } else {
    std::vector<std::string> keys;
    for (const Parameters::Entry& entry : stimuli::find_kind(data.stimulus).parameters.entries())
      keys.push_back(entry.key);
    const io::Table table =
        trials::table_with(source, data.reading, keys, "no column names a parameter of " + data.stimulus);
    columns_ = table.header.cells;
    for (const io::CsvRow& row : table.rows) {
      rows_.push_back({fmt::format("{}: line {}", data.table.string(), row.line), row.cells});
      if (row.cells.size() > columns_.size())
        throw InputError(rows_.back().place + ": it has more cells than the header");
      rows_.back().cells.resize(columns_.size());
    }
  }
  // A name before = or ( is an argument's or a function's.
  const std::regex name(R"(([A-Za-z_][\w.]*)\s*(\(|=(?!=))?)");
  for (auto found = std::sregex_iterator(loss.begin(), loss.end(), name); found != std::sregex_iterator();
       ++found) {
    const int column = io::find_column({.cells = columns_}, {found->str(1)});
    if (column >= 0 && found->str(2).empty()) targets_[found->str(1)] = column;
  }

  Checksum all;
  double bytes = 0;
  for (int index = 0; index < size(); ++index) {
    if (listener.stop_requested()) throw Interrupted("interrupted before the first step");
    Example example = read(index);
    Checksum frames;
    for (const std::vector<float>& frame : example.frames) frames.add(frame);
    rows_[index].form = example.form();
    all.add(rows_[index].frames_checksum = frames.text());
    std::size_t values = example.frames.size() * example.frames[0].size();
    pixels += static_cast<double>(values);
    for (const auto& [key, target] : example.targets) {
      all.add(target.values);
      values += target.values.size();
    }
    bytes += static_cast<double>(values * sizeof(float));
    constexpr double kKeptBytes = 600e6;  // some 200 photographs of BSDS500
    if (bytes <= kKeptBytes) kept_.push_back(std::make_shared<const Example>(std::move(example)));
  }
  checksum = all.text();
}

void Examples::draw(const Row& row, Example& example) const {
  const stimuli::StimulusKind& kind = stimuli::find_kind(data_.stimulus);
  Parameters parameters = kind.parameters;
  for (const Parameters::Entry& entry : of_the_model_.entries()) {
    if (entry.key.starts_with("display.") && parameters.has(entry.key) &&
        entry.value != Parameters::Value(0.0))
      parameters.set(entry.key, entry.value);
  }
  for (const Parameters::Entry& entry : kind.parameters.entries()) {
    const int column = io::find_column({.cells = columns_}, {entry.key});
    if (column < 0) continue;
    const std::string& cell = row.cells[column];
    const std::optional<double> number =
        std::holds_alternative<double>(entry.value) ? io::number_in(cell) : std::nullopt;
    number ? parameters.set(entry.key, number_from(cell, *number)) : parameters.parse(entry.key, cell);
  }
  const stimuli::Stimulus stimulus = stimuli::make(kind, parameters);
  for (int t = 0; t < stimulus.frames; ++t) example.add(stimulus.frame(t));
}

Example Examples::read(int row) const {
  Example example;
  compiler::in_file(rows_[row].place, [&] {
    files_ ? example.read(*files_->open(files_->rows[row].clips[0])) : draw(rows_[row], example);
    for (const auto& target : targets_) {
      compiler::in_file("column '" + target.first + "'", [&] {
        example.targets[target.first] = target_in(
            rows_[row].cells[target.second], data_.targets.empty() ? data_.table.parent_path() : io::Path());
      });
    }
  });
  return example;
}

}  // namespace bipole::training
