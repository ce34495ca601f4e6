#include "experiments/match/figures.h"

#include <fmt/format.h>

#include "experiments/match/score.h"
#include "io/tables/csv.h"

namespace bipole::match {
namespace {

FitOptions options_for(const Found& found) {
  const double lowest = std::ranges::min(found.subject.points, {}, &Subject::Point::level).level;
  FitOptions options = found.fit;
  if (has_pse(found)) {
    if (found.design.kind.curve_answer == trials::Outcome::kNone) options = fits::for_one_answer(lowest);
    options.logarithmic = found.fit.logarithmic;
    options.threshold = 0.5;
  }
  if (lowest < 0 && options.function == "weibull") options.function = "gauss";
  options.logarithmic = options.logarithmic && lowest >= 0;
  return options;
}

io::Series dots_of(const Found& found, const Comparison& own, Half half, const std::string& label,
                   int colour) {
  std::vector<Tally> tallies;
  for (std::size_t i = own.first; i < own.end; ++i) {
    const Subject::Point& point = found.subject.points[i];
    tallies.push_back((point.*half).tally(point.level));
  }
  io::Series dots{label, {}, {}, io::Series::kDots, colour};
  for (const Tally& tally : binned(tallies)) add_share(dots, tally);
  return dots;
}

/// A staircase's levels have few trials of the model too, so a curve through them takes their place.
io::Series line_of(const Comparison& own, const std::string& label, int colour, bool is_logarithmic) {
  io::Plot smooth{.title = "", .x_label = "", .y_label = "", .log_x = is_logarithmic};
  if (own.is_pooled && own.models_fit) add_curve(smooth, "", own.model, *own.models_fit);
  io::Series line{label, {}, {}, io::Series::kLine, colour};
  if (!smooth.series.empty() &&
      std::ranges::all_of(smooth.series.back().y, [](double y) { return std::isfinite(y); })) {
    std::tie(line.x, line.y) = std::pair(smooth.series.back().x, smooth.series.back().y);
    return line;
  }
  for (const Tally& tally : own.model) add_share(line, tally);
  line.low = line.high = {};
  return line;
}

std::string values_of(const fits::Group& group) {
  std::vector<std::string> values;
  for (const auto& [column, value] : group) values.push_back(value);
  return fmt::format("{}", fmt::join(values, " · "));
}

std::string columns_of(const fits::Group& group) {
  std::vector<std::string> columns;
  for (const auto& [column, value] : group) columns.push_back(column);
  return fmt::format("{}", fmt::join(columns, " · "));
}

void add_times(io::Plot& plot, const Found& found, const Comparison& own, const std::string& prefix,
               int colour) {
  io::Series model{prefix + "model", {}, {}, io::Series::kLine, colour};
  io::Series subject{prefix + "subject", {}, {}, io::Series::kDots, colour};
  for (std::size_t i = own.first; i < own.end; ++i) {
    const Subject::Point& point = found.subject.points[i];
    trials::Times times = point.fitted.times;
    times += point.held_out.times;
    trials::add_time(model, point.level, found.model[i].times);
    trials::add_time(subject, point.level, times);
  }
  model.low = model.high = {};
  plot.series.insert(plot.series.end(), {model, subject});
}

}  // namespace

bool has_pse(const Found& found) {
  return found.subject.counted != trials::Outcome::kNone && found.design.kind.answers.size() == 2;
}

std::vector<Comparison> comparisons_of(const Found& found) {
  const std::vector<Subject::Point>& points = found.subject.points;
  FitOptions options = options_for(found), of_model = options;
  of_model.resamples = 0;
  std::vector<Comparison> all;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (all.empty() || all.back().group != points[i].group)
      all.push_back({.group = points[i].group, .first = i, .end = i});
    Sums both = points[i].fitted;
    both += points[i].held_out;
    all.back().subject.push_back(both.tally(points[i].level));
    if (found.model[i].scored > 0) all.back().model.push_back(found.model[i].tally(points[i].level));
    ++all.back().end;
  }
  for (Comparison& own : all) {
    own.is_pooled = binned(own.subject).size() < own.subject.size();
    if (has_pse(found)) own.subjects_fit = fit(own.subject, options);
    if (has_pse(found) || own.is_pooled) own.models_fit = fit(own.model, of_model);
  }
  return all;
}

std::string curves_as_svg(const Found& found, const std::vector<Comparison>& comparisons, bool holds_out,
                          const std::string& share_name) {
  constexpr std::size_t kMostTogether = 3;
  const std::string &name = found.design.kind.name, level = trials::Places(found.design).level_name();
  const bool has_panels = comparisons.size() > kMostTogether, is_logarithmic = options_for(found).logarithmic;
  io::Plot shares{.title = name + ": the subject and the model",
                  .x_label = level,
                  .y_label = share_name,
                  .log_x = is_logarithmic};
  io::Plot times{
      .title = name + ": mean reaction time", .x_label = level, .y_label = "ms", .log_x = is_logarithmic};
  std::vector<io::Plot> panels;
  for (int colour = 0; const Comparison& own : comparisons) {
    io::Plot& plot = has_panels ? panels.emplace_back(shares) : shares;
    const std::string prefix = own.group.empty() ? "" : values_of(own.group) + ": ";
    const auto label = [&](const char* whose) { return has_panels ? "" : prefix + whose; };
    add_times(times, found, own, prefix, colour);
    plot.series.push_back(line_of(own, label("model"), has_panels ? 1 : colour, is_logarithmic));
    plot.series.push_back(dots_of(found, own, &Subject::Point::fitted,
                                  label(holds_out ? "fitted trials" : "subject"), has_panels ? 0 : colour));
    ++colour;
    if (holds_out)
      plot.series.push_back(dots_of(found, own, &Subject::Point::held_out, label("held-out trials"),
                                    has_panels ? 2 : colour++));
    if (has_panels)
      std::tie(plot.title, plot.y_range) = std::pair(values_of(own.group), std::vector<double>{0, 1});
  }
  const std::string columns = columns_of(comparisons[0].group);
  if (has_panels) {
    const std::string caption =
        fmt::format("{} over {}. Dots are the subject{}, and the line is the model. Each title is {}.",
                    share_name, level, holds_out ? " (green: held out)" : "", columns);
    return io::panels_to_svg(shares.title, caption, panels);
  }
  if (!columns.empty()) shares.title += ", by " + columns;
  return found.subject.has_times ? io::to_svg({shares, times}) : io::to_svg({shares});
}

std::string pse_as_svg(const Found& found, const std::vector<Comparison>& comparisons) {
  const fits::Group& columns = comparisons[0].group;
  std::size_t along = columns.size(), most = 0;
  std::set<double> places;
  for (std::size_t column = 0; column < columns.size(); ++column) {
    std::set<double> values;
    for (const Comparison& own : comparisons)
      values.insert(io::number_in(own.group[column].second).value_or(HUGE_VAL));
    if (values.size() > most && !values.contains(HUGE_VAL))
      std::tie(along, most, places) = std::tuple(column, values.size(), values);
  }
  const bool has_numbers = along < columns.size();
  const std::string level = trials::Places(found.design).level_name();
  std::map<fits::Group, io::Plot, fits::GroupOrder> plots;
  for (const Comparison& own : comparisons) {
    fits::Group rest = has_numbers ? own.group : fits::Group();
    if (has_numbers) rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(along));
    const io::Plot empty{
        .title = "Point of subjective equality" + (rest.empty() ? "" : ": " + fits::label_of(rest)),
        .x_label = has_numbers ? columns[along].first : columns_of(columns),
        .y_label = level,
        .series = {{"subject (95%)", {}, {}, io::Series::kDots}, {"model", {}, {}}},
        .log_x = has_numbers && *places.begin() > 0 && *places.rbegin() >= 8 * *places.begin()};
    io::Plot& plot = plots.try_emplace(rest, empty).first->second;
    const double x = has_numbers ? io::number_in(own.group[along].second).value_or(0)
                                 : static_cast<double>(plot.categories.size());
    if (!has_numbers) plot.categories.push_back(values_of(own.group));
    const Estimate subject = pse_of(own.subjects_fit.value_or(Fit()));
    // An interval that the data leave open would take the whole plot.
    const auto [lowest, highest] = std::pair(own.subject.front().level, own.subject.back().level);
    plot.series[0].low.push_back(std::min(subject.value, std::max(subject.low, lowest)));
    plot.series[0].high.push_back(std::max(subject.value, std::min(subject.high, highest)));
    plot.series[0].y.push_back(subject.value);
    plot.series[1].y.push_back(pse_of(own.models_fit.value_or(Fit())).value);
    for (io::Series& series : plot.series) series.x.push_back(x);
  }
  std::vector<io::Plot> all;
  all.reserve(plots.size());
  for (const auto& [rest, plot] : plots) all.push_back(plot);
  return io::to_svg(all);
}

}  // namespace bipole::match
