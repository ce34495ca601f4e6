#include "experiments/trials/curves.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace bipole::trials {
namespace {

struct Curve {
  fits::Group group;
  std::map<double, Sums> levels{};
  Sums all{};
};

bool is_number(const Design::Sweep& sweep) {
  return std::holds_alternative<int>(sweep.values[0]) || std::holds_alternative<double>(sweep.values[0]);
}

/// In the order in which they were run.
std::vector<Curve> curves_of(const Places& places, const std::vector<Sums>& sums) {
  std::vector<Curve> curves;
  std::map<fits::Group, std::size_t> numbers;
  for (std::int64_t condition = 0; condition < std::ssize(sums); ++condition) {
    const auto [number, is_new] = numbers.try_emplace(places.group(condition), curves.size());
    if (is_new) curves.push_back({.group = number->first});
    curves[number->second].levels[places.level(condition)] += sums[condition];
    curves[number->second].all += sums[condition];
  }
  return curves;
}

fits::GroupCurve fit_curve(const Curve& curve, const FitOptions& options) {
  std::vector<Tally> tallies;
  for (const auto& [level, sums] : curve.levels) {
    if (sums.scored > 0) tallies.push_back(sums.tally(level));
  }
  Fit fitted = fit(tallies, options);
  const Sums& all = curve.all;
  if (all.forced > 0) {
    fitted.warnings.push_back(fmt::format(
        "in {} of {} trials the stimulus ended before the bound was reached; the largest sum was then taken",
        all.forced, all.trials));
  }
  if (const std::int64_t unscored = all.trials - all.undecided - all.scored; unscored > 0)
    fitted.warnings.push_back(
        fmt::format("{} trials have no right answer, and are left out of the fit", unscored));
  if (all.undecided > 0) {
    fitted.warnings.insert(
        fitted.warnings.begin(),
        fmt::format("{} of {} trials ended with no choice; they are not errors, and are left out of the fit",
                    all.undecided, all.trials));
  }
  return {.group = curve.group, .tallies = tallies, .fit = fitted};
}

}  // namespace

Places::Places(const Design& design)
    : design_(design), is_in_table_(design.kind.table && design.kind.table->level_column >= 0) {
  const std::vector<Design::Sweep>& sweeps = design.sweeps;
  auto sweep = std::ranges::find_if(
      sweeps, [&](const Design::Sweep& each) { return is_number(each) && each.key == design.kind.level; });
  if (sweep == sweeps.end()) sweep = std::ranges::find_if(sweeps, is_number);
  sweep_ = is_in_table_ ? sweeps.size() : sweep - sweeps.begin();
}

fits::Group Places::group(std::int64_t condition) const {
  fits::Group group;
  for (std::size_t i = 0; i < design_.sweeps.size(); ++i) {
    if (i != sweep_) group.emplace_back(design_.sweeps[i].key, to_label(design_.value(condition, i)));
  }
  if (const StimulusTable* table = design_.kind.table.get()) {
    for (const int column : table->by_columns)
      group.emplace_back(table->columns[column], table->rows[design_.row(condition)].cells[column]);
  }
  return group;
}

double Places::level(std::int64_t condition) const {
  if (is_in_table_) return design_.kind.table->rows[design_.row(condition)].level;
  return sweep_ < design_.sweeps.size() ? std::stod(to_label(design_.value(condition, sweep_))) : 0;
}

std::string Places::level_name() const {
  if (is_in_table_) return design_.kind.table->columns[design_.kind.table->level_column];
  return sweep_ < design_.sweeps.size() ? design_.sweeps[sweep_].key : "level";
}

void add_time(io::Series& series, double level, const Times& times) {
  series.x.push_back(level);
  series.y.push_back(times.mean());
  series.low.push_back(times.mean() - times.error());
  series.high.push_back(times.mean() + times.error());
}

Finished write_curves(const Design& design, const std::vector<Sums>& sums, FitOptions options,
                      const io::Path& folder) {
  const ExperimentKind& kind = design.kind;
  const Places places(design);
  const std::vector<Curve> curves = curves_of(places, sums);
  if (std::ranges::any_of(curves, [](const Curve& curve) { return curve.levels.begin()->first < 0; })) {
    if (options.function == "weibull") options.function = "gauss";
    options.logarithmic = false;
  }
  io::Plot times{kind.name + ": mean reaction time", places.level_name(), "ms"};
  std::vector<fits::GroupCurve> fitted;
  Sums all;
  for (const Curve& curve : curves) {
    fitted.push_back(fit_curve(curve, options));
    times.series.push_back({fits::label_of(curve.group), {}, {}, io::Series::kDots});
    for (const auto& [level, at_level] : curve.levels) add_time(times.series.back(), level, at_level.times);
    all += curve.all;
  }
  io::Json groups = fits::to_json(fitted);
  for (std::size_t i = 0; i < curves.size(); ++i) {
    groups["curves"][i].update({{"level", places.level_name()},
                                {"condition", fits::label_of(curves[i].group)},
                                {"undecided", curves[i].all.undecided}});
    if (kind.curve_answer != Outcome::kNone)
      groups["curves"][i]["counted"] = kind.answers[kind.curve_answer - 1];
  }
  io::Json result = groups["curves"][0];
  if (curves.size() > 1) result.update(groups);
  Finished finished{.json = io::to_text(result), .summary = fits::describe(fitted)};
  finished.summary.insert(0, fmt::format("{} over {}: {} of {} trials in all\n", kind.share_name(),
                                         places.level_name(), all.hits, all.scored));
  io::write_file(folder / "fit.json", finished.json);
  const io::Plot axes{.title = kind.name,
                      .x_label = places.level_name(),
                      .y_label = kind.share_name(),
                      .log_x = options.logarithmic};
  io::write_file(folder / "curve.svg", fits::to_svg(fitted, axes));
  if (all.times.count > 0) io::write_file(folder / "rt.svg", io::to_svg({times}));
  return finished;
}

}  // namespace bipole::trials
