#include "experiments/match/report.h"

#include <fmt/core.h>

#include "experiments/fits/curve.h"
#include "experiments/match/figures.h"
#include "experiments/match/score.h"

namespace bipole::match {
namespace {

using Point = Subject::Point;

io::Json to_json(const Sums& sums, bool with_times) {
  io::Json json{{"trials", sums.trials}, {"share", fits::share_of(sums.tally(0))}};
  if (with_times) json.update({{"rt", sums.times.mean()}, {"rt_error", sums.times.error()}});
  return json;
}

/// Adds the score to `json`, and returns it in words.
std::string add_score(const Score& score, const std::string& title, io::Json& json) {
  json = {{"trials", score.trials},
          {"points", score.points},
          {"deviance", score.deviance},
          {"share_rms", score.share_rms}};
  std::string text = fmt::format("{}: shares are off by {:.3f} rms (deviance {:.1f} at {} points)", title,
                                 score.share_rms, score.deviance, score.points);
  if (std::isnan(score.time_rms_ms)) return text + '\n';
  json.update({{"rt_chi_square", score.time_chi_square}, {"rt_rms", score.time_rms_ms}});
  return text + fmt::format(", mean times by {:.1f} ms (chi-square {:.1f})\n", score.time_rms_ms,
                            score.time_chi_square);
}

/// Adds them to `json`, and returns them in words.
std::string add_pses(const std::vector<Comparison>& comparisons, io::Json& json) {
  std::string text = "points of subjective equality:\n";
  for (const Comparison& own : comparisons) {
    const Estimate subject = pse_of(own.subjects_fit.value_or(Fit()));
    const double model = pse_of(own.models_fit.value_or(Fit())).value;
    json.push_back({{"group", fits::to_json(own.group)},
                    {"subject", subject.value},
                    {"interval", {subject.low, subject.high}},
                    {"model", model}});
    const auto spelled = [](double value) {
      return std::isnan(value) ? "not fixed" : fmt::format("{:.4g}", value);
    };
    text += fmt::format(
        "  {}subject {}{}, model {}\n", own.group.empty() ? "" : fits::label_of(own.group) + ": ",
        spelled(subject.value),
        subject.low < subject.high ? fmt::format(" (95%: {:.3g} to {:.3g})", subject.low, subject.high) : "",
        spelled(model));
  }
  return text;
}

}  // namespace

trials::Finished write_report(const Found& found, const io::Path& folder) {
  const Subject& subject = found.subject;
  const bool holds_out =
      std::ranges::any_of(subject.points, [](const Point& point) { return point.held_out.trials > 0; });
  std::string summary =
      found.free.empty() ? "" : fmt::format("likeliest values, after {} tries:\n", found.evaluations);
  io::Json json{{"params", io::Json::object()}, {"intervals", io::Json::object()}};
  for (std::size_t i = 0; i < found.free.size(); ++i) {
    const std::string& key = found.free[i];
    const auto [low, high] = found.intervals[i];
    json["params"][key] = found.design.base.real(key);
    json["intervals"][key] = {low, high};
    summary +=
        fmt::format("  {:16} {:.5g}  (95%: {:.4g} to {:.4g})\n", key, found.design.base.real(key), low, high);
  }
  json.update({{"log_likelihood", log_likelihood(subject, &Point::fitted, found.model)},
               {"evaluations", found.evaluations}});
  const Score fitted = score(subject, &Point::fitted, found.model);
  summary += add_score(fitted,
                       fmt::format("on the {} {}", fitted.trials,
                                   found.free.empty() ? "trials, with nothing fitted" : "fitted trials"),
                       json["fitted"]);
  if (holds_out) {
    const Score held_out = score(subject, &Point::held_out, found.model);
    summary +=
        add_score(held_out, fmt::format("on the {} held-out trials", held_out.trials), json["held_out"]);
    std::vector<Sums> own;
    for (const Point& point : subject.points) own.push_back(point.fitted);
    summary += add_score(score(subject, &Point::held_out, own), "on those, the fitted trials' own means",
                         json["baseline"]);
  }

  const trials::ExperimentKind& kind = found.design.kind;
  std::string share_name = "share correct";
  if (subject.counted != trials::Outcome::kNone) {
    json["counted"] = kind.answers[subject.counted - 1];
    share_name = fmt::format("share of '{}'", kind.answers[subject.counted - 1]);
  }
  Sums all;
  for (std::size_t i = 0; i < subject.points.size(); ++i) {
    const Point& point = subject.points[i];
    io::Json entry{{"group", fits::to_json(point.group)},
                   {"level", point.level},
                   {"model", to_json(found.model[i], subject.has_times)},
                   {"fitted", to_json(point.fitted, subject.has_times)}};
    if (holds_out) entry["held_out"] = to_json(point.held_out, subject.has_times);
    json["points"].push_back(entry);
    all += found.model[i];
  }
  const std::vector<Comparison> comparisons = comparisons_of(found);
  if (has_pse(found)) {
    summary += add_pses(comparisons, json["pse"]);
    io::write_file(folder / "pse.svg", pse_as_svg(found, comparisons));
  }
  std::vector<std::string> warnings = found.warnings;
  if (fits_poorly(subject, found.model, static_cast<int>(found.free.size())))
    warnings.emplace_back(
        found.free.empty()
            ? "the subject differs from the model by more than chance (p < 0.001)"
            : "the model fits poorly (p < 0.001), so these values and their intervals mean little");
  if (100 * all.forced > all.trials) {
    warnings.push_back(
        fmt::format("in {:.0f}% of the model's trials the stimulus ended before the bound was reached",
                    100.0 * static_cast<double>(all.forced) / static_cast<double>(all.trials)));
  }
  json["warnings"] = warnings;
  for (const std::string& warning : warnings) summary += "warning: " + warning + '\n';

  // What was found, and what the command set.
  std::vector<Parameters::Entry> best = found.design.base.entries();
  std::erase_if(best, [&](const Parameters::Entry& entry) { return !found.design.base.was_set(entry.key); });
  io::write_file(folder / "best.toml",
                 fmt::format("# For: bipole trials EXPERIMENT --preset {} --params best.toml\n{}",
                             io::Json(found.design.preset).dump(), Parameters(best).to_toml()));
  io::write_file(folder / "curve.svg", curves_as_svg(found, comparisons, holds_out, share_name));
  io::write_file(folder / "match.json", io::to_text(json));
  return {.json = io::to_text(json), .summary = summary};
}

}  // namespace bipole::match
