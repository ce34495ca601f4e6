#include "experiments/papers/replication.h"

#include <fmt/core.h>

#include <fstream>

#include "bipole/error.h"
#include "io/media/flow.h"
#include "io/media/frames.h"
#include "io/records/json.h"
#include "io/tables/trial_table.h"
#include "runtime/names.h"

namespace bipole::papers {
namespace {

struct Entry {
  std::string name;  ///< of its model
  Paper (*make)();
};

const std::vector<Entry>& all_papers() {
  static const std::vector<Entry> all{{.name = "motion", .make = motion::paper},
                                      {.name = "transparency", .make = transparency::paper},
                                      {.name = "texture", .make = texture::paper},
                                      {.name = "contour", .make = contour::paper},
                                      {.name = "figure-ground", .make = figure_ground::paper}};
  return all;
}

Paper paper_of(const Config& config) {
  return find_named("model with claims", config.model, all_papers()).make();
}

struct Reading {
  std::string name;
  Changes changes{}, displays{};
};

constexpr const char* kMain = "main";

/// The main one first. Leads are followed only in a full run of `paper`.
std::vector<Reading> readings_of(const Study& study, const Paper& paper, const Config& config,
                                 const Settings& settings) {
  if (!study.needs.empty() && !settings.data.contains(study.needs)) return {};
  std::vector<Reading> readings{{.name = kMain}};
  if (!study.is_for_all) return readings;
  if (!paper.literal.empty() && config.preset != "literal")
    readings.push_back({.name = "literal", .changes = preset_changes(paper.model, "literal")});
  for (const Variant& variant : paper.variants) {
    if (!settings.quick && config.preset == "paper" &&
        (variant.only_in.empty() || variant.only_in == study.name))
      readings.push_back({.name = variant.name, .changes = variant.changes, .displays = variant.displays});
  }
  return readings;
}

int seeds_of(const Study& study, const Settings& settings) {
  return study.has_seeds ? seed_count(settings) : 1;
}

void judge_main(const std::vector<const Measures*>& seeds, Figure& figure) {
  Findings findings = figure.study.judge(Sample(seeds));
  for (const Claim& claim : findings.claims)
    figure.verdicts.push_back({.claim = claim, .seeds = static_cast<int>(seeds.size())});
  for (const Measures* seed : seeds) {
    const Findings alone = figure.study.judge(Sample({seed}));
    for (std::size_t i = 0; i < alone.claims.size(); ++i)
      figure.verdicts.at(i).seeds_that_hold += alone.claims[i].holds ? 1 : 0;
  }
  figure.plots = std::move(findings.plots);
  figure.panels = seeds.front()->panels;
}

Measures measures_in(const io::Json& entry) {
  Measures measures;
  for (const auto& [name, list] : entry.at("values").items()) {
    for (const io::Json& value : list)
      measures.values[name].push_back(value.is_null() ? NAN : value.get<double>());
  }
  for (const io::Json& panel : entry.at("panels"))
    measures.panels.push_back({.row = panel.at("row"),
                               .title = panel.at("title"),
                               .png = panel.at("png"),
                               .is_coarse = panel.at("coarse")});
  return measures;
}

}  // namespace

std::vector<std::string> tested_models() { return names_of(all_papers()); }

void check_data(const Settings& settings) {
  for (const auto& [option, paths] : settings.data) {
    if (option == "monkeys") {
      io::read_trial_table({paths[0]});
    } else if (option == "yosemite") {
      io::read_flow(paths[0] / "flow9.flo");
      for (const char* frame : {"yos4.png", "yos10.png"}) io::require_file(paths[0] / frame);
    } else {
      for (const io::Path& path : paths) io::open_frames({path})->skip();
    }
  }
}

MeasureLog::MeasureLog(const io::Path& path) {
  file_ = std::make_unique<io::Journal>(path, "", [&](const std::string& line) {
    try {
      const io::Json entry = io::Json::parse(line);
      entries_[entry.at("key")] = measures_in(entry);
      return io::Journal::Line::kKept;
    } catch (const io::Json::exception&) {
      return io::Journal::Line::kChanged;
    }
  });
}

const Measures* MeasureLog::find(const std::string& key) const {
  return entries_.contains(key) ? &entries_.at(key) : nullptr;
}

void MeasureLog::add(const std::string& key, const Measures& measures) {
  io::Json entry{{"key", key}, {"values", measures.values}, {"panels", io::Json::array()}};
  for (const Panel& panel : measures.panels)
    entry["panels"].push_back(
        {{"row", panel.row}, {"title", panel.title}, {"coarse", panel.is_coarse}, {"png", panel.png}});
  file_->append(entry.dump() + '\n');
  // As a resumed run would read it, with infinities as NaN.
  entries_[key] = measures_in(io::Json::parse(entry.dump()));
}

std::vector<const Verdict*> Replication::verdicts() const {
  std::vector<const Verdict*> all;
  for (const Figure& figure : figures) {
    for (const Verdict& verdict : figure.verdicts) all.push_back(&verdict);
  }
  return all;
}

const Claim* Replication::literal(const Verdict& verdict) const {
  if (config.preset == "literal" || (paper.literal.empty() && config.preset == "paper"))
    return &verdict.claim;
  return verdict.others.contains("literal") ? &verdict.others.at("literal") : nullptr;
}

Count count(const Replication& replication, ClaimKind kind) {
  Count found;
  for (const Verdict* verdict : replication.verdicts()) {
    if (verdict->claim.kind == kind) found.add(verdict->claim.holds);
  }
  return found;
}

int count_measures(const Config& config, const Settings& settings) {
  const Paper paper = paper_of(config);
  int total = 0;
  for (const Study& study : paper.studies)
    total += static_cast<int>(readings_of(study, paper, config, settings).size()) * seeds_of(study, settings);
  return total;
}

Replication replicate(const Config& config, const Settings& settings, MeasureLog& log,
                      const Listener& listener, const std::function<void()>& on_measure) {
  Replication replication{.config = config, .paper = paper_of(config)};
  for (const Study& study : replication.paper.studies) {
    Figure& figure = replication.figures.emplace_back(Figure{.study = study});
    for (const Reading& reading : readings_of(study, replication.paper, config, settings)) {
      Config changed = config;
      changed.parameters = with(config.parameters, reading.changes);
      std::vector<const Measures*> seeds;
      for (int index = 0; index < seeds_of(study, settings); ++index) {
        const std::string key = fmt::format("{}/{}/{}/{}", config.model, study.name, reading.name, index);
        if (log.find(key) == nullptr) {
          Lab lab(changed, {.index = index, .is_main = reading.name == kMain, .displays = reading.displays},
                  settings, listener);
          study.measure(lab);
          log.add(key, lab.measures);
        }
        seeds.push_back(log.find(key));
        on_measure();
      }
      if (reading.name == kMain) {
        judge_main(seeds, figure);
        continue;
      }
      const Findings findings = study.judge(Sample(seeds));
      for (std::size_t i = 0; i < findings.claims.size(); ++i)
        figure.verdicts.at(i).others.emplace(reading.name, findings.claims[i]);
    }
  }
  return replication;
}

}  // namespace bipole::papers
