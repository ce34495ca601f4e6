#include "experiments/trials/ensemble_folder.h"

#include <algorithm>

#include "bipole/version.h"
#include "io/same_run.h"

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

Inheritance inheritance_from(const io::Json& stored, const Design& asked) {
  const io::Json listed = stored.value("inherited", io::Json::array());
  const auto is_listed = [&](const std::string& name) {
    return std::count(listed.begin(), listed.end(), name) > 0;
  };
  const bool is_ensemble = stored.contains("experiment");
  // Version 0.1.0, whose records list no files, swept the usual key even if a parameter file set it.
  const bool swept_anyway =
      is_ensemble && !stored.contains("files") && !stored.value("sweep", io::Json()).empty();
  Inheritance inheritance{
      .kept = {asked.omits_usual_sweep && (swept_anyway || is_listed("sweep")) ? 1.0 : 0.0}};
  for (const auto& [key, value] : asked.kind.earlier_rules) {
    const bool predates = is_ensemble && !stored.value("params", io::Json()).contains(key);
    inheritance.kept.push_back((predates || is_listed(key)) && !asked.base.was_set(key) ? 1 : 0);
  }
  return inheritance;
}

}  // namespace

Design Inheritance::applied_to(Design design) const {
  if (kept[0] != 0) design.add_sweep(design.kind.default_sweep);
  for (std::size_t i = 0; const auto& [key, value] : design.kind.earlier_rules) {
    if (kept[++i] != 0) design.base.set(key, value);
  }
  return design;
}

std::vector<std::string> Inheritance::names(const Kind& kind) const {
  std::vector<std::string> found;
  for (std::size_t i = 0; i <= kind.earlier_rules.size(); ++i) {
    if (kept[i] != 0) found.push_back(i == 0 ? "sweep" : kind.earlier_rules[i - 1].first);
  }
  return found;
}

EnsembleFolder::EnsembleFolder(const io::Path& path, const Design& asked, bool force)
    : folder_(path),
      resumes_(!force && folder_.earlier()),
      inheritance_(inheritance_from(resumes_ ? *folder_.earlier() : io::Json::object(), asked)) {}

int EnsembleFolder::earlier_batch() const {
  const io::Json stored = resumes_ ? folder_.earlier()->value("batch", io::Json()) : io::Json();
  return stored.is_number_unsigned() ? stored.get<int>() : 0;
}

void EnsembleFolder::open(const Design& design, const std::string& backend, int batch,
                          const std::vector<io::Path>& inputs) {
  const io::Manifest files{.names = {"trials.csv", "fit.json", "curve.svg", "rt.svg"}};
  record_ = identity(design, backend);
  if (resumes_) {
    const Parameters earlier = with(design.kind.parameters(design.preset), design.kind.earlier_rules);
    io::require_same_run(*folder_.earlier(), record_, {{"params", io::to_json(earlier)}}, path());
    folder_.keep_for(files, inputs);
  } else {
    folder_.clear_for(files, inputs, true);
  }
  record_.update({{"version", version()}, {"files", files.to_json()}, {"complete", false}});
  if (backend != "cpu") record_["batch"] = earlier_batch() > 0 ? earlier_batch() : batch;
  if (const std::vector<std::string> names = inheritance_.names(design.kind); !names.empty())
    record_["inherited"] = names;
  if (!resumes_) io::write_file(path() / "run.json", io::to_text(record_));
}

void EnsembleFolder::mark_complete() {
  record_["complete"] = true;
  io::write_file(path() / "run.json", io::to_text(record_));
}

}  // namespace bipole::trials
