#include "run/clips.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "bipole/version.h"
#include "io/media/image_folder.h"
#include "io/records/same_run.h"
#include "io/tables/csv.h"
#include "run/record.h"

namespace bipole::run {
namespace {

constexpr const char* kSummary = "summary.csv";

/// Each clip's path below the folder that holds them all, without its extension unless another has that name.
std::vector<io::Path> folders_for(const std::vector<io::Path>& clips) {
  std::vector<io::Path> paths;
  for (const io::Path& clip : clips) paths.push_back((absolute(clip) / ".").lexically_normal().parent_path());
  io::Path common = paths[0].parent_path();
  for (const io::Path& path : paths) {
    while (*path.parent_path().lexically_relative(common).begin() == "..") common = common.parent_path();
  }
  std::map<io::Path, int> uses, stems;
  for (io::Path& path : paths) {
    if (++uses[path] > 1) throw InputError(path.string() + " is given twice");
    path = path.lexically_relative(common);
    ++stems[io::Path(path).replace_extension()];
  }
  for (io::Path& path : paths) {
    if (stems[io::Path(path).replace_extension()] == 1 && !is_directory(common / path))
      path.replace_extension();
  }
  return paths;
}

/// Those of the clips' files that lie below the folder, where a result might replace them.
std::vector<io::Path> inputs_within(const io::Path& folder, const std::vector<io::Path>& clips) {
  const io::Path place = weakly_canonical(absolute(folder));
  std::vector<io::Path> inputs;
  for (const io::Path& clip : clips) {
    if (*weakly_canonical(absolute(clip)).lexically_relative(place).begin() == "..") continue;
    std::ranges::copy(is_directory(clip) ? io::contents_of(clip, "").images : std::vector{clip},
                      std::back_inserter(inputs));
  }
  return inputs;
}

/// A row of the summary.
io::Json run_clip(Request request, const io::Path& clip, const io::Path& folder, const Listener& listener) {
  // The pattern has chosen the clips, unless they are folders themselves.
  if (request.inputs.size() == 1) request.reading.pattern.clear();
  request.inputs = {clip};
  request.folder /= folder;
  io::Json row{{"input", clip}, {"folder", folder}, {"complete", false}};
  try {
    const io::Json record = io::Json::parse(run_model(request, listener));
    for (const char* key :
         {"complete", "width", "height", "frames", "results", "choice", "reaction_time_ms"}) {
      if (record.contains(key)) row[key] = record[key];
    }
    row["seconds"] = record["seconds"]["total"];
  } catch (const Interrupted&) {
    throw;
  } catch (const std::exception& error) {
    listener.warn(fmt::format("{} failed: {}", clip.string(), error.what()));
    row["error"] = error.what();
    row["status"] = dynamic_cast<const InputError*>(&error) != nullptr ? 2 : 1;
  }
  return row;
}

std::string summary_of(const io::Json& rows) {
  std::vector<std::string> columns{"input",  "folder", "complete", "width",
                                   "height", "frames", "results",  "seconds"};
  if (std::any_of(rows.begin(), rows.end(), [](const io::Json& row) { return row.contains("choice"); }))
    columns.insert(columns.end(), {"choice", "reaction_time_ms"});
  std::string text;
  for (const std::string& column : columns) text += column + ',';
  text += "error\n";
  columns.emplace_back("error");
  for (const io::Json& row : rows) {
    for (const std::string& column : columns) {
      const io::Json cell = row.value(column, io::Json());
      text += cell.is_string() ? io::csv_text(cell) : cell.is_null() ? "" : cell.dump();
      text += column == "error" ? '\n' : ',';
    }
  }
  return text;
}

void throw_for_failures(const io::Json& rows, const io::Path& folder) {
  int failures = 0;
  bool all_are_input = true;
  for (const io::Json& row : rows) {
    failures += row.contains("error") ? 1 : 0;
    all_are_input = all_are_input && row.value("status", 2) == 2;
  }
  if (failures == 0) return;
  const std::string message =
      fmt::format("{} of {} clips failed; {} says why", failures, rows.size(), (folder / kSummary).string());
  if (all_are_input) throw InputError(message);
  throw std::runtime_error(message);
}

}  // namespace

std::string run_clips(const Request& request, const std::vector<io::Path>& clips, const trials::Ranks& ranks,
                      const Listener& listener) {
  const std::vector<io::Path> folders = folders_for(clips);
  io::Json record{{"format", io::kFormat},
                  {"version", version()},
                  {"model", request.config.model},
                  {"preset", request.config.preset},
                  {"params", io::to_json(request.config.parameters)}};
  ranks.require_same(io::to_text({record, clips, absolute(request.folder).lexically_normal(), request.save,
                                  request.frames.first, request.frames.end, to_json(request.reading),
                                  request.force, request.resume, request.every, request.recorded.size()}));
  Request each = request;
  each.first_device = ranks.local_rank();
  std::ranges::copy(inputs_within(request.folder, clips), std::back_inserter(each.other_inputs));
  const io::Manifest files{.names = {kSummary}};
  std::unique_ptr<io::ResultsFolder> folder;
  ranks.on_the_first([&] {
    folder = std::make_unique<io::ResultsFolder>(request.folder);
    const io::Json earlier = folder->earlier().value_or(io::Json::object());
    const bool resumes = request.resume && earlier.contains("clips");
    if (resumes)
      io::require_same_run(
          earlier, {{"model", record["model"]}, {"preset", record["preset"]}, {"params", record["params"]}},
          record["params"], request.folder);
    folder->require_unused(request.force || resumes, "; `resume` goes on with an unfinished one");
    folder->clear_for(files, each.other_inputs, true);
    record.update({{"clips", io::Json::array()}, {"files", files.to_json()}, {"complete", false}});
    folder->write_record(record);
    return std::vector<double>();
  });

  std::string own;
  ranks.together([&] {
    for (auto i = static_cast<std::size_t>(ranks.rank()); i < clips.size(); i += ranks.count()) {
      listener.note(fmt::format("[{}/{}] {}", i + 1, clips.size(), clips[i].string()));
      own += io::to_text({i, run_clip(each, clips[i], folders[i], listener)});
    }
    return std::vector<double>();
  });
  std::istringstream all(ranks.share_text(own));
  if (ranks.rank() > 0) return "";
  for (io::Json numbered; (all >> std::ws).peek() != EOF;) {
    all >> numbered;
    record["clips"][numbered[0].get<std::size_t>()] = numbered[1];
  }
  const io::Json& rows = record["clips"];
  io::write_file(request.folder / kSummary, summary_of(rows));
  record["complete"] =
      std::none_of(rows.begin(), rows.end(), [](const io::Json& row) { return row.contains("error"); });
  std::string text = folder->write_record(record);
  throw_for_failures(rows, request.folder);
  return text;
}

}  // namespace bipole::run
