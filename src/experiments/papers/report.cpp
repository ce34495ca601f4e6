#include "experiments/papers/report.h"

#include <fmt/core.h>

#include <algorithm>

#include "bipole/version.h"
#include "engine/names.h"
#include "io/csv.h"
#include "io/json.h"

namespace bipole::papers {
namespace {

using io::escape_markup;

constexpr const char* kHead = R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>bipole: what reproduces</title>
<style>
body { font: 15px/1.45 sans-serif; max-width: 1180px; margin: 2em auto; padding: 0 1em; color: #222; background: white }
table { border-collapse: collapse; width: 100%; margin: 1em 0 }
th, td { text-align: left; vertical-align: top; padding: .3em .6em; border-bottom: 1px solid #ddd }
.yes { color: #00694b } .no { color: #b03a00; font-weight: bold }
.wide { overflow-x: auto }
.plots { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(520px, 100%), 1fr)); gap: 1em }
svg { width: 100%; max-width: 720px; height: auto }
</style>
<h1>What reproduces</h1>
)";

std::string section(const Lab& lab) {
  std::string html = fmt::format(
      "<h2 id=\"{0}\">{0}</h2>\n<p>{1}</p>\n<div "
      "class=\"wide\"><table><tr><th>Claim<th>Paper<th>Criterion<th>Measured<th>Holds\n",
      lab.config.model, escape_markup(lab.method));
  for (const Claim& claim : lab.claims) {
    html += "<tr>";
    for (const std::string& cell : {claim.name, claim.paper, claim.criterion, claim.measured})
      html += "<td>" + escape_markup(cell);
    html += fmt::format("<td class=\"{0}\">{0}\n", claim.holds ? "yes" : "no");
  }
  html += "</table></div>\n<div class=\"plots\">";
  for (const io::Plot& plot : lab.plots) html += io::to_svg({plot});
  return html +
         fmt::format("</div>\n<details><summary>Parameters (preset {})</summary><pre>{}</pre></details>\n",
                     lab.config.preset, [&] {
                       std::string lines;
                       const io::Json values = io::to_json(lab.config.parameters);
                       for (const auto& [key, value] : values.items())
                         lines += escape_markup(key + " = " + value.dump()) + '\n';
                       return lines;
                     }());
}

struct Paper {
  std::string name;  ///< of its model
  void (*test)(Lab&);
};

const std::vector<Paper>& all_papers() {
  static const std::vector<Paper> all{{.name = "motion", .test = test_motion},
                                      {.name = "transparency", .test = test_transparency},
                                      {.name = "texture", .test = test_texture},
                                      {.name = "contour", .test = test_contour},
                                      {.name = "figure-ground", .test = test_figure_ground}};
  return all;
}

}  // namespace

std::vector<std::string> tested_models() { return names_of(all_papers()); }

void test_claims(Lab& lab) { find_named("model with claims", lab.config.model, all_papers()).test(lab); }

void write_report(const std::vector<Lab>& labs, const io::Path& folder) {
  const Lab::Settings& settings = labs.front().settings;
  const auto backend = labs.front().backend();
  std::string table = "model,claim,paper,measured,holds\n", sections;
  std::string html = kHead + fmt::format(
                                 "<p>Computed by bipole {} on {} ({}), with seed {}{}. Each criterion is "
                                 "part of the program.</p>\n<ul>\n",
                                 version(), backend->name(), escape_markup(backend->device()), settings.seed,
                                 settings.quick ? ", in the quick form" : "");
  for (const Lab& lab : labs) {
    html += fmt::format("<li><a href=\"#{0}\">{0}</a> ({1}): {2} of {3} claims hold\n", lab.config.model,
                        lab.config.preset, std::ranges::count(lab.claims, true, &Claim::holds),
                        lab.claims.size());
    sections += section(lab);
    for (const Claim& claim : lab.claims) {
      table +=
          fmt::format("{},{},{},{},{}\n", lab.config.model, io::csv_text(claim.name),
                      io::csv_text(claim.paper), io::csv_text(claim.measured), claim.holds ? "yes" : "no");
    }
  }
  io::write_file(folder / "claims.csv", table);
  io::write_file(folder / "report.html", html + "</ul>\n" + sections + "</html>\n");
}

}  // namespace bipole::papers
