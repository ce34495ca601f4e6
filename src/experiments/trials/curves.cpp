#include "experiments/trials/curves.h"

#include <fmt/core.h>

#include <algorithm>

#include "experiments/fit_output.h"

namespace bipole::trials {
namespace {

struct Curve {
  std::string label;
  std::vector<Tally> tallies{};
  io::Series times;
  std::int64_t trials = 0, undecided = 0;

  void add(double level, const Sums& sums, std::int64_t count) {
    trials += count;
    undecided += sums.undecided;
    if (sums.undecided < count)
      tallies.push_back({.level = level, .correct = sums.correct, .total = count - sums.undecided});
    const auto timed = static_cast<double>(sums.timed);
    const double mean = sums.time / timed;
    const double error = std::sqrt(std::max(0.0, sums.squared_time / timed - mean * mean) / timed);
    times.x.push_back(level);
    times.y.push_back(mean);
    times.low.push_back(mean - error);
    times.high.push_back(mean + error);
  }
};

bool is_number(const Design::Sweep& sweep) {
  return std::holds_alternative<int>(sweep.values[0]) || std::holds_alternative<double>(sweep.values[0]);
}

std::vector<Curve> curves_along(std::size_t axis, const Design& design, const std::vector<Sums>& sums) {
  std::vector<Curve> curves;
  for (std::int64_t condition = 0; condition < design.conditions(); ++condition) {
    std::string label;
    for (std::size_t i = 0; i < design.sweeps.size(); ++i) {
      if (i != axis)
        label +=
            (label.empty() ? "" : ", ") + design.sweeps[i].key + "=" + to_label(design.value(condition, i));
    }
    if (std::ranges::count(curves, label, &Curve::label) == 0)
      curves.push_back({.label = label, .times = {label, {}, {}, io::Series::kDots}});
    const double level = axis < design.sweeps.size() ? std::stod(to_label(design.value(condition, axis))) : 0;
    std::ranges::find(curves, label, &Curve::label)->add(level, sums[condition], design.trials);
  }
  return curves;
}

Fit fit_curve(const Curve& curve, FitOptions options) {
  if (options.function == "weibull" && std::ranges::min(curve.times.x) < 0) options.function = "gauss";
  Fit fitted = fit(curve.tallies, options);
  if (curve.undecided > 0) {
    fitted.warnings.insert(
        fitted.warnings.begin(),
        fmt::format("{} of {} trials ended with no choice; they are not errors, and are left out of the fit",
                    curve.undecided, curve.trials));
  }
  return fitted;
}

}  // namespace

Finished write_curves(const Design& design, const std::vector<Sums>& sums, const FitOptions& options,
                      const io::Path& folder) {
  const std::size_t axis = std::ranges::find_if(design.sweeps, is_number) - design.sweeps.begin();
  const std::string level_name = axis < design.sweeps.size() ? design.sweeps[axis].key : "level";
  io::Plot accuracy{design.kind.name, level_name, "share correct"};
  io::Plot times{design.kind.name + ": mean reaction time", level_name, "ms"};
  Finished finished;
  io::Json fits;
  for (const Curve& curve : curves_along(axis, design, sums)) {
    const Fit fitted = fit_curve(curve, options);
    add_curve(accuracy, curve.label, curve.tallies, fitted);
    times.series.push_back(curve.times);
    finished.summary += (curve.label.empty() ? "" : curve.label + ": ") + describe(fitted);
    fits.emplace_back(to_json(fitted))
        .update({{"level", level_name}, {"condition", curve.label}, {"undecided", curve.undecided}});
  }
  io::Json result = fits[0];
  if (fits.size() > 1) result["curves"] = fits;
  finished.json = io::to_text(result);
  io::write_file(folder / "fit.json", finished.json);
  io::write_file(folder / "curve.svg", io::to_svg({accuracy}));
  if (std::ranges::any_of(sums, [](const Sums& one) { return one.timed > 0; }))
    io::write_file(folder / "rt.svg", io::to_svg({times}));
  return finished;
}

}  // namespace bipole::trials
