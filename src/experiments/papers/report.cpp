#include "experiments/papers/report.h"

#include <fmt/format.h>

#include <array>

#include "bipole/version.h"
#include "io/tables/csv.h"

namespace bipole::papers {
namespace {

using io::escape_markup;

constexpr std::array kKinds{ClaimKind::kPredicted, ClaimKind::kCalibrated, ClaimKind::kControl,
                            ClaimKind::kAdapted};

constexpr const char* kHead = R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>bipole: what reproduces</title>
<style>
body { font: 15px/1.45 sans-serif; max-width: 1320px; margin: 1.5em auto; padding: 0 .8em; color: #222; background: white }
p, li { max-width: 60em }
h2 { margin-top: 2em; border-top: 3px solid #222; padding-top: .5em }
h3 { margin: 1.6em 0 .2em; border-top: 1px solid #ccc; padding-top: .8em }
table { border-collapse: collapse; margin: 1em 0 }
th, td { text-align: left; padding: .3em .5em; border-bottom: 1px solid #ddd }
.wide, pre { overflow-x: auto } .wide td { white-space: nowrap }
@media (max-width: 500px) { th, td { font-size: 11px; padding: .4em .25em } }
.yes { color: #00694b } .no { color: #b03a00 }
.study { display: grid; gap: 0 2em; grid-template-columns: minmax(0, 1fr) }
@media (min-width: 1000px) { .study { grid-template-columns: minmax(0, 2fr) minmax(0, 1fr) } }
figure { margin: 0 }
figcaption, .small { font-size: 13px; color: #555 }
.row { font-size: 13px; font-weight: bold; margin: .7em 0 .2em }
.panels { display: grid; gap: .5em; grid-template-columns: repeat(auto-fill, minmax(min(120px, 30%), 1fr)) }
.panels img { width: 100%; display: block; outline: 1px solid #ccc } .panels .coarse { image-rendering: pixelated }
.plots { display: grid; gap: 1em; margin-top: 1em; grid-template-columns: repeat(auto-fill, minmax(min(360px, 100%), 1fr)) }
.plots figcaption { font-weight: bold; color: #222 } svg { width: 100%; max-width: 460px; height: auto }
.claim { border-left: 4px solid #aaa; padding: .1em 0 .1em .7em; margin: .9em 0; font-size: 14px }
.claim.predicted { border-color: #222 } .claim p { margin: .15em 0 } .claim i { color: #666; font-style: normal }
</style>
<h1>What reproduces</h1>
)";

constexpr const char* kKey =
    R"(<p>Only a <b>predicted</b> claim is evidence: it is the paper's own claim and experiment, and
nothing was chosen to make it come out. A <b>calibrated</b> one had a value or a reading chosen on it. A <b>control</b> is our own
check, or one that can hardly fail. An <b>adapted</b> one departs from the paper's protocol. The column <b>literal</b> is the model without
our additions and fits. Most papers state their results in words, and their figures were not at hand, so the criteria are our reading.
They were written with earlier results known.</p>
)";

const char* name_of(ClaimKind kind) {
  return std::array{"predicted", "calibrated", "control", "adapted"}.at(static_cast<int>(kind));
}
std::string text_of(const Count& count) {
  return count.all == 0 ? "–" : fmt::format("{} of {}", count.hold, count.all);
}
std::string yes_or_no(bool holds) { return holds ? "yes" : "no"; }
std::string verdict_html(bool holds) {
  return holds ? "<b class=yes>holds</b>" : "<b class=no>does not hold</b>";
}

std::string list_html(const std::vector<std::string>& items) {
  std::string html = "<ul>";
  for (const std::string& item : items) html += "<li>" + escape_markup(item);
  return html + "</ul>\n";
}

std::string claim_html(const Verdict& verdict) {
  const Claim& claim = verdict.claim;
  const auto line = [](const char* label, const std::string& text) {
    return text.empty() ? "" : fmt::format("<p><i>{}</i> {}", label, escape_markup(text));
  };
  std::string html = fmt::format("<div class=\"claim {0}\"><p><b>{1}</b><p>{0}, and {2}", name_of(claim.kind),
                                 escape_markup(claim.name), verdict_html(claim.holds));
  if (verdict.seeds > 1)
    html += fmt::format(" <i>(met by {} of {} seeds alone)</i>", verdict.seeds_that_hold, verdict.seeds);
  html +=
      line("Paper:", claim.paper) + line("Criterion:", claim.criterion) + line("Measured:", claim.measured);
  html += line("Likely cause:", claim.holds ? "" : claim.cause) + line("Note:", claim.note);
  for (const auto& [reading, other] : verdict.others) {
    html += fmt::format("<details><summary>{}: {}</summary>{}</details>", escape_markup(reading),
                        verdict_html(other.holds), escape_markup(other.measured));
  }
  return html + "</div>\n";
}

std::string panels_html(const std::vector<Panel>& panels) {
  std::string html;
  for (std::size_t i = 0; i < panels.size(); ++i) {
    const Panel& panel = panels[i];
    if (i == 0 || panel.row != panels[i - 1].row)
      html += fmt::format("{}<p class=row>{}</p><div class=panels>", i == 0 ? "" : "</div>",
                          escape_markup(panel.row));
    html += fmt::format(
        "<figure><img {2}alt=\"{0}\" "
        "src=\"data:image/png;base64,{1}\"><figcaption>{0}</figcaption></figure>\n",
        escape_markup(panel.title), escape_markup(panel.png), panel.is_coarse ? "class=coarse " : "");
  }
  return panels.empty() ? "" : html + "</div>";
}

std::string figure_html(const Figure& figure) {
  const Study& study = figure.study;
  std::string html = fmt::format("<h3>{}</h3>\n<p class=small>{}</p>\n", escape_markup(study.title),
                                 escape_markup(study.method));
  if (figure.verdicts.empty() && figure.panels.empty())
    return html + fmt::format("<p>Skipped, and not counted: it needs <code>--{}</code>.</p>\n", study.needs);
  html += "<div class=study><div>" + panels_html(figure.panels) + "<div class=plots>";
  for (const io::Plot& plot : figure.plots)
    html += fmt::format("<figure><figcaption>{}</figcaption>{}</figure>", escape_markup(plot.title),
                        io::to_compact_svg(plot));
  html += "</div></div><div>";
  for (const Verdict& verdict : figure.verdicts) html += claim_html(verdict);
  return html + "</div></div>\n";
}

std::string variant_html(const Replication& replication, const Variant& variant) {
  Count ours, theirs;
  int gained_where_chosen = 0;
  std::vector<std::string> changes;
  std::string chosen_on = variant.chosen_on;
  for (const Figure& figure : replication.figures) {
    if (figure.study.name == variant.chosen_on) chosen_on = figure.study.title;
    for (const Verdict& verdict : figure.verdicts) {
      if (!verdict.others.contains(variant.name)) continue;
      const Claim& claim = verdict.claim;
      const bool holds = verdict.others.at(variant.name).holds;
      if (holds != claim.holds)
        changes.push_back(
            fmt::format("{} ({}): {}", holds ? "Gained" : "Lost", name_of(claim.kind), claim.name));
      if (figure.study.name == variant.chosen_on || claim.name == variant.chosen_on) {
        gained_where_chosen += static_cast<int>(holds) - static_cast<int>(claim.holds);
      } else if (claim.kind == ClaimKind::kPredicted) {
        ours.add(claim.holds);
        theirs.add(holds);
      }
    }
  }
  const std::string heading = fmt::format("<h3>The variant ‘{}’</h3><p>{} ", escape_markup(variant.name),
                                          escape_markup(variant.about));
  if (ours.all == 0) return heading + "It is followed only in a full run of the preset paper.</p>\n";
  const bool wins = theirs.hold > ours.hold || (theirs.hold == ours.hold && gained_where_chosen > 0);
  return heading +
         fmt::format(
             "It was chosen on ‘{}’. Of the other predictions that it can change, {} hold with it, and {} "
             "without. It <b>{}</b>; "
             "a tie counts if it mends what it was chosen on.</p>\n",
             escape_markup(chosen_on), text_of(theirs), text_of(ours), wins ? "wins" : "does not win") +
         list_html(changes);
}

std::string section_html(const Replication& replication) {
  const Paper& paper = replication.paper;
  std::string html =
      fmt::format("<h2 id=\"{0}\">{0}</h2>\n<p>{1}. With the preset <b>{2}</b>, {3} predictions hold.</p>\n",
                  paper.model, escape_markup(paper.citation), escape_markup(replication.config.preset),
                  text_of(count(replication, ClaimKind::kPredicted)));
  html +=
      "<p>What we added, fitted or had to choose in the preset <b>paper</b>:</p>" + list_html(paper.repairs);
  html += paper.literal.empty()
              ? "<p>No value of the model is added or fitted, so <b>paper</b> is the literal model.</p>\n"
              : fmt::format("<p>The preset <b>literal</b> {}</p>\n", escape_markup(paper.literal));
  for (const Figure& figure : replication.figures) html += figure_html(figure);
  for (const Variant& variant : paper.variants) html += variant_html(replication, variant);
  if (!paper.not_run.empty()) html += "<h3>Not run</h3>" + list_html(paper.not_run);
  html += "<details><summary>All parameters</summary><pre>";
  const io::Json values = io::to_json(replication.config.parameters);
  for (const auto& [key, value] : values.items()) html += escape_markup(key + " = " + value.dump()) + '\n';
  return html + "</pre></details>\n";
}

std::string summary_html(const std::vector<Replication>& replications, const Settings& settings) {
  std::string rows;
  Count predicted;
  for (const Replication& replication : replications) {
    Count literal;
    for (const Verdict* verdict : replication.verdicts()) {
      if (verdict->claim.kind != ClaimKind::kPredicted) continue;
      predicted.add(verdict->claim.holds);
      if (const Claim* claim = replication.literal(*verdict)) literal.add(claim->holds);
    }
    rows += fmt::format("<tr><td><a href=\"#{0}\">{0}</a><td><b>{1}</b><td>{2}", replication.paper.model,
                        text_of(count(replication, ClaimKind::kPredicted)), text_of(literal));
    for (const ClaimKind kind : std::span(kKinds).subspan(1))
      rows += "<td>" + text_of(count(replication, kind));
  }
  const auto backend = make_backend(settings.resources);
  return fmt::format(
      "<p><b>{} predictions hold.</b>{}</p>\n<div "
      "class=wide><table><tr><th>Model<th>Predicted<th>Literal<th>Calibrated"
      "<th>Control<th>Adapted\n{}</table></div>\n{}<p>A claim is judged on the means over {} seeds, each "
      "with displays of its own. "
      "± and error bars are 95% intervals over the seeds, and pictures show the first. Computed by bipole {} "
      "on {} ({}), from seed {}.</p>\n",
      text_of(predicted),
      settings.quick
          ? " This is the quick form, with few trials, so close verdicts may differ in the full one."
          : "",
      rows, kKey, seed_count(settings), version(), backend->name(), escape_markup(backend->device()),
      settings.seed);
}

}  // namespace

io::Json claims_table(const std::vector<Replication>& replications) {
  io::Json rows = io::Json::array();
  for (const Replication& replication : replications) {
    for (const Verdict* verdict : replication.verdicts()) {
      const Claim& claim = verdict->claim;
      const Claim* literal = replication.literal(*verdict);
      const std::string cause = claim.holds || claim.cause.empty() ? "" : "Likely cause: " + claim.cause;
      rows.push_back({{"model", replication.paper.model},
                      {"claim", claim.name},
                      {"paper", claim.paper},
                      {"measured", claim.measured},
                      {"holds", claim.holds},
                      {"criterion", claim.criterion},
                      {"kind", name_of(claim.kind)},
                      {"seeds", verdict->seeds},
                      {"literal", literal != nullptr ? io::Json(literal->holds) : io::Json()},
                      {"note", claim.note + (claim.note.empty() || cause.empty() ? "" : " ") + cause}});
    }
  }
  return rows;
}

void write_report(const std::vector<Replication>& replications, const Settings& settings,
                  const io::Path& folder) {
  std::string table = "model,claim,paper,measured,holds,criterion,kind,seeds,literal,note\n";
  for (const io::Json& row : claims_table(replications)) {
    std::vector<std::string> cells;
    for (const io::Json& cell : row) {
      if (cell.is_string()) cells.push_back(io::csv_text(cell));
      if (cell.is_boolean()) cells.push_back(yes_or_no(cell));
      if (cell.is_number()) cells.push_back(cell.dump());
      if (cell.is_null()) cells.emplace_back();
    }
    table += fmt::format("{}\n", fmt::join(cells, ","));
  }
  std::string html = kHead + summary_html(replications, settings);
  for (const Replication& replication : replications) html += section_html(replication);
  io::write_file(folder / "claims.csv", table);
  io::write_file(folder / "report.html", html + "</html>\n");
}

}  // namespace bipole::papers
