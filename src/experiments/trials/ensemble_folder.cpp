#include "experiments/trials/ensemble_folder.h"

#include <fmt/format.h>

#include <algorithm>

#include "bipole/version.h"
#include "io/records/same_run.h"

namespace bipole::trials {
namespace {

/// Everything that the trials depend on.
io::Json identity(const Design& design, const std::string& backend) {
  io::Json sweeps = io::Json::array();
  for (const Design::Sweep& sweep : design.sweeps) {
    io::Json values = io::Json::array();
    for (const Parameters::Value& value : sweep.values)
      std::visit([&](const auto& held) { values.push_back(held); }, value);
    sweeps.push_back({{"key", sweep.key}, {"values", values}});
  }
  return {{"format", io::kFormat}, {"experiment", design.kind.name},    {"preset", design.preset},
          {"sweep", sweeps},       {"trials", design.trials},           {"seed", design.base.integer("seed")},
          {"backend", backend},    {"params", io::to_json(design.base)}};
}

/// Files that a resumed ensemble must find as they were.
struct Checksums {
  std::string key;
  std::vector<std::string> values;
  std::function<std::string(std::size_t)> name_of;
};

std::vector<Checksums> checksums_of(const ExperimentKind& kind) {
  Checksums sources{"checksums", {}, [&kind](std::size_t i) { return kind.sources[i].path.string(); }};
  for (const SourceFile& source : kind.sources) sources.values.push_back(source.checksum);
  Checksums stimuli{"stimulus_checksums", {}, [&kind](std::size_t i) {
                      const StimulusTable::Row& row = kind.table->rows[i];
                      const std::string second = row.clips.size() > 1 ? " or " + row.clips[1].path : "";
                      return fmt::format("{}, or its {}{},", kind.table->place_of(row), row.clips[0].path,
                                         second);
                    }};
  if (kind.table) {
    for (const StimulusTable::Row& row : kind.table->rows) stimuli.values.push_back(row.checksum);
  }
  return {sources, stimuli};
}

void require_unchanged(const io::Json& record, const Checksums& now, const io::Path& folder) {
  const io::Json stored = record.value(now.key, io::Json::array());
  const std::string advice =
      fmt::format("since {} was begun; choose another folder, or add `force`", folder.string());
  for (std::size_t i = 0; i < std::min(stored.size(), now.values.size()) && stored.is_array(); ++i) {
    if (stored[i] != now.values[i])
      throw InputError(fmt::format("{} has changed {}", now.name_of(i), advice));
  }
  if (stored.size() != now.values.size())
    throw InputError("the experiment's files or its table's rows have changed in number " + advice);
}

}  // namespace

EnsembleFolder::EnsembleFolder(const io::Path& path, const Design& asked, bool force)
    : folder_(path), resumes_(!force && folder_.earlier()) {
  if (!resumes_) {
    asked.check_columns();
    return;
  }
  const io::Json stored = folder_.earlier().value_or(io::Json());
  for (const std::string key : stored.value("inherited", io::Json::array())) {
    if (key == "sweep" && asked.omits_usual_sweep) inherited_[key] = asked.kind.default_sweep;
    if (asked.base.has(key) && !asked.base.was_set(key)) inherited_[key] = stored.at("params").at(key);
  }
}

int EnsembleFolder::earlier_batch() const {
  const io::Json stored = resumes_ ? folder_.earlier()->value("batch", io::Json()) : io::Json();
  return stored.is_number_unsigned() ? stored.get<int>() : 0;
}

void EnsembleFolder::open(const Design& design, const io::Json& more, Runner& runner,
                          const io::Manifest& files, std::vector<io::Path> inputs) {
  const ExperimentKind& kind = design.kind;
  for (const SourceFile& source : kind.sources) inputs.push_back(source.path);
  if (kind.table && !kind.table->path.empty()) inputs.push_back(kind.table->path);
  record_ = identity(design, runner.backend().name());
  record_.update(more);
  const std::vector<Checksums> checksums = checksums_of(kind);
  if (resumes_) {
    const io::Json& stored = *folder_.earlier();
    for (const Checksums& each : checksums) {
      if (stored.value("experiment", io::Json()) == kind.name) require_unchanged(stored, each, path());
    }
    io::require_same_run(stored, record_, io::to_json(kind.parameters(design.preset)), path());
    folder_.keep_for(files, inputs);
  } else {
    folder_.clear_for(files, inputs, true);
  }
  for (const auto& [key, value] : more.items()) {
    if (value.is_null()) record_.erase(key);
  }
  record_.update({{"version", version()}, {"files", files.to_json()}, {"complete", false}});
  if (runner.backend().gpu() >= 0) record_["batch"] = earlier_batch() > 0 ? earlier_batch() : runner.batch();
  for (const Checksums& each : checksums) {
    if (!each.values.empty()) record_[each.key] = each.values;
  }
  for (const auto& [key, value] : inherited_.items()) record_["inherited"].push_back(key);
  folder_.write_record(record_);
}

void EnsembleFolder::mark_complete() {
  record_["complete"] = true;
  folder_.write_record(record_);
}

void require_one_command(const Ranks& ranks, const Design& design, const Request& request,
                         const io::Json& more) {
  io::Json command{identity(design, request.resources.backend),
                   absolute(request.folder).lexically_normal(),
                   request.batch,
                   request.force,
                   request.saves_traces,
                   more};
  for (const Checksums& each : checksums_of(design.kind)) command.push_back(each.values);
  ranks.require_same(io::to_text(command));
}

Design design_to_go_on(const EnsembleFolder* folder, Design asked, const Ranks& ranks,
                       const Listener& listener) {
  const io::Json inherited =
      io::Json::parse(ranks.share_text(ranks.rank() == 0 ? folder->inherited().dump() : ""));
  std::vector<std::string> keys;
  for (const auto& [key, value] : inherited.items()) {
    key == "sweep" ? asked.add_sweep(value) : asked.base.parse(key, value.dump());
    keys.push_back(key);
  }
  if (ranks.rank() > 0 || keys.empty()) return asked;
  listener.warn(fmt::format(
      "an earlier version began this ensemble, so it goes on with that version's setting of '{}'; "
      "`force` starts it again with today's",
      fmt::join(keys, "' and '")));
  return asked;
}

int batch_to_go_on(const EnsembleFolder* folder, int asked, const Ranks& ranks, const Listener& listener) {
  const std::vector<double> batch = ranks.on_the_first([&] {
    const int earlier = folder->earlier_batch();
    if (asked > 0 && earlier > 0 && asked != earlier) {
      listener.warn(fmt::format(
          "the ensemble began in batches of {}; on a GPU another `batch` may change the last bits", earlier));
    }
    return std::vector{static_cast<double>(asked > 0 ? asked : earlier)};
  });
  return static_cast<int>(batch[0]);
}

}  // namespace bipole::trials
