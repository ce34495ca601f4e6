#include "bipole/fit.h"

#include <fmt/core.h>
#include <nlopt.h>

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <memory>

#include "bipole/error.h"
#include "engine/names.h"
#include "stimuli/random.h"

namespace bipole {
namespace {

enum class Function { kWeibull, kGauss, kLogistic };
using Data = std::vector<Tally>;
constexpr double kMostLapses = 0.2;

Function function_of(const FitOptions& options) {
  require_one_of("`function`", options.function, {"weibull", "gauss", "logistic"});
  return options.function == "weibull" ? Function::kWeibull
         : options.function == "gauss" ? Function::kGauss
                                       : Function::kLogistic;
}

/// F is a sigmoid of slope · (axis - location), where the axis is the level or, for a Weibull, its log.
struct Curve {
  Function function;
  double guess, lapse = 0, location = 0, slope = 1;

  double axis(double level) const { return function == Function::kWeibull ? std::log(level) : level; }
  double sigmoid(double z) const {
    if (function == Function::kWeibull) return -std::expm1(-std::exp(z));
    return function == Function::kGauss ? std::erfc(-z / std::numbers::sqrt2) / 2 : 1 / (1 + std::exp(-z));
  }
  double inverse(double share) const {
    double low = -50, high = 50;
    for (int i = 0; i < 60; ++i) (sigmoid((low + high) / 2) < share ? low : high) = (low + high) / 2;
    return share > 0 && share < 1 ? low : NAN;
  }
  double operator()(double level) const {
    return guess + (1 - guess - lapse) * sigmoid(slope * (axis(level) - location));
  }

  std::vector<Estimate> estimates() const {
    const double at_75 = location + inverse((0.75 - guess) / (1 - guess - lapse)) / slope;
    if (function == Function::kWeibull)
      return {
          {"threshold75", std::exp(at_75)}, {"alpha", std::exp(location)}, {"beta", slope}, {"lapse", lapse}};
    return {{"threshold75", at_75},
            {"threshold", location},
            {"width", 2 * inverse(0.95) / slope},
            {"lapse", lapse}};
  }
};

double share_of(const Tally& tally) {
  return static_cast<double>(tally.correct) / static_cast<double>(tally.total);
}

double log_likelihood(const Tally& tally, double p) {
  p = std::clamp(p, 1e-15, 1 - 1e-15);
  return static_cast<double>(tally.correct) * std::log(p) +
         static_cast<double>(tally.total - tally.correct) * std::log1p(-p);
}

template <class Probability>
double log_likelihood(const Data& data, const Probability& p) {
  double sum = 0;
  for (const Tally& tally : data) sum += log_likelihood(tally, p(tally.level));
  return sum;
}

double deviance(const Data& data, const Curve& curve) {
  double saturated = 0;
  for (const Tally& tally : data) saturated += log_likelihood(tally, share_of(tally));
  return 2 * (saturated - log_likelihood(data, curve));
}

/// The search runs in units of the tested range, so that the levels' own unit does not matter.
class Search {
 public:
  Search(const Data& data, const FitOptions& options)
      : base_{function_of(options), options.guess, options.lapse.value_or(0.02)},
        free_lapse_(!options.lapse) {
    const double first = base_.axis(data[std::isfinite(base_.axis(data[0].level)) ? 0 : 1].level),
                 last = base_.axis(data.back().level);
    middle_ = (first + last) / 2;
    range_ = last - first;
  }

  /// From the best point of a coarse grid.
  Curve best(const Data& data, int sign) const {
    Curve start = base_;
    for (int i = 0; i < 21 * 8; ++i) {
      const int steepness = i / 21;
      const Curve curve = at({(i % 21 - 10) / 12.0, steepness * 0.7, base_.lapse}, sign);
      if (i == 0 || log_likelihood(data, curve) > log_likelihood(data, start)) start = curve;
    }
    return polish(data, polish(data, start));
  }

  Curve polish(const Data& data, const Curve& start) const {
    const int sign = start.slope > 0 ? 1 : -1;
    std::function<double(const double*)> objective = [&](const double* x) {
      return log_likelihood(data, at({x[0], x[1], free_lapse_ ? x[2] : base_.lapse}, sign));
    };
    const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimiser(
        nlopt_create(NLOPT_LN_NELDERMEAD, free_lapse_ ? 3 : 2), nlopt_destroy);
    const Point low{-10, -3, 0}, high{10, 9, std::min(kMostLapses, (1 - base_.guess) / 2)},
        step{0.05, 0.2, 0.01};
    Point x{(start.location - middle_) / range_, std::log(std::abs(start.slope) * range_), start.lapse};
    // A simplex that starts on a bound stays there.
    for (int i = 0; i < (free_lapse_ ? 3 : 2); ++i)
      x[i] = std::clamp(x[i], low[i] + step[i] / 10, high[i] - step[i] / 10);
    nlopt_set_max_objective(
        optimiser.get(),
        [](unsigned, const double* at, double*, void* f) {
          return (*static_cast<decltype(objective)*>(f))(at);
        },
        &objective);
    nlopt_set_lower_bounds(optimiser.get(), low.data());
    nlopt_set_upper_bounds(optimiser.get(), high.data());
    nlopt_set_initial_step(optimiser.get(), step.data());
    nlopt_set_xtol_abs1(optimiser.get(), 1e-6);
    nlopt_set_maxeval(optimiser.get(), 1000);
    double value = 0;
    nlopt_optimize(optimiser.get(), x.data(), &value);
    return at(x, sign);
  }

 private:
  using Point = std::array<double, 3>;
  Curve at(const Point& x, int sign) const {
    return {base_.function, base_.guess, x[2], middle_ + x[0] * range_, sign * std::exp(x[1]) / range_};
  }

  Curve base_;
  bool free_lapse_;
  double middle_, range_;
};

Data pooled(const Data& data, const FitOptions& options) {
  if (!(options.guess >= 0 && options.guess < 1)) throw InputError("`guess` must be at least 0 and below 1");
  if (const double lapse = options.lapse.value_or(0); !(lapse >= 0 && lapse < 1 - options.guess)) {
    throw InputError("`lapse` must be 'free', or at least 0 and below 1 minus the guess rate");
  }
  if (options.resamples < 0 || options.resamples > 100000)
    throw InputError("`resamples` must be from 0 to 100000");
  std::map<double, Tally> levels;
  for (const Tally& tally : data) {
    if (!std::isfinite(tally.level) || tally.correct < 0 || tally.correct > tally.total) {
      throw InputError(
          fmt::format("{} correct of {} at level {} cannot be", tally.correct, tally.total, tally.level));
    }
    if (tally.level < 0 && function_of(options) == Function::kWeibull)
      throw InputError(
          "a Weibull has no negative levels; fit the share correct over |level|, or the share of one answer "
          "with `function=gauss` `guess=0`");
    if (tally.total == 0) continue;
    Tally& sum = levels[tally.level];
    sum = {tally.level, sum.correct + tally.correct, sum.total + tally.total};
  }
  Data sorted;
  for (const auto& [level, tally] : levels) sorted.push_back(tally);
  return sorted;
}

/// Why the data do not fix the curve, or nothing. `data` has no level at which every curve is the same.
std::string what_is_open(const Data& data, const Curve& curve) {
  const double fitted = log_likelihood(data, curve), ceiling = 1 - curve.lapse;
  Tally all;
  for (const Tally& tally : data) all = {0, all.correct + tally.correct, all.total + tally.total};
  if (all.correct == all.total)
    return "every answer is correct, so the threshold lies beyond the levels tested";
  constexpr double kChiSquare99 = 6.63;
  if (2 * (fitted - log_likelihood(all, std::clamp(share_of(all), curve.guess, ceiling))) < kChiSquare99) {
    return fmt::format(
        "performance does not change with the level ({:.0f}% correct overall), so no threshold is fixed",
        100 * share_of(all));
  }
  // An infinitely steep curve can pass through any one level.
  double before = 0,
         after = log_likelihood(data, [&](double) { return curve.slope > 0 ? ceiling : curve.guess; });
  for (const Tally& tally : data) {
    after -= log_likelihood(tally, curve.slope > 0 ? ceiling : curve.guess);
    if (before + after + log_likelihood(tally, std::clamp(share_of(tally), curve.guess, ceiling)) >
        fitted - 1e-3) {
      return fmt::format(
          "the data are a step near level {:g}, which fixes neither slope nor threshold; test levels closer "
          "to it",
          tally.level);
    }
    before += log_likelihood(tally, curve.slope > 0 ? curve.guess : ceiling);
  }
  return "";
}

std::int64_t draw_binomial(std::int64_t total, double p, Random& random) {
  const auto n = static_cast<double>(total);
  if (total > 20000)
    return std::clamp<std::int64_t>(std::llround(n * p + std::sqrt(n * p * (1 - p)) * random.normal()), 0,
                                    total);
  std::int64_t count = 0;
  for (std::int64_t i = 0; i < total; ++i) count += random.uniform() < p ? 1 : 0;
  return count;
}

void bootstrap(const Data& data, const Search& search, const Curve& curve, Fit& fit) {
  const int count = fit.options.resamples;
  if (count == 0) return;
  std::vector<std::vector<double>> samples(fit.estimates.size(), std::vector<double>(count));
  int as_bad = 0;
#pragma omp parallel for reduction(+ : as_bad) schedule(dynamic)
  for (int i = 0; i < count; ++i) {
    Random random(fit.options.seed, 0, i);
    Data simulated = data;
    for (Tally& tally : simulated) tally.correct = draw_binomial(tally.total, curve(tally.level), random);
    const Curve refitted = search.polish(simulated, curve);
    const std::vector<Estimate> estimates = refitted.estimates();
    for (std::size_t k = 0; k < estimates.size(); ++k)
      samples[k][i] = std::isnan(estimates[k].value) ? INFINITY : estimates[k].value;
    as_bad += deviance(simulated, refitted) >= fit.deviance ? 1 : 0;
  }
  for (std::size_t k = 0; k < samples.size(); ++k) {
    std::ranges::sort(samples[k]);
    if (std::isnan(fit.estimates[k].value)) continue;
    fit.estimates[k].low = samples[k][(count - 1) / 40];
    fit.estimates[k].high = samples[k][count - 1 - (count - 1) / 40];
  }
  if (100 * as_bad < count)
    fit.warnings.emplace_back(
        "the curve fits poorly (p < 0.01), so its intervals are too narrow; try `lapse=free` or another "
        "`function`");
}

/// Over a signed level, the share correct dips in the middle, and no rising or falling curve fits that.
void warn_of_signed_levels(const Data& data, Fit& fit) {
  if (data.front().level >= 0 || data.back().level <= 0 || fit.options.guess == 0) return;
  const Tally& weakest =
      *std::ranges::min_element(data, {}, [](const Tally& tally) { return std::abs(tally.level); });
  constexpr double kDip = 0.15;
  if (std::min(share_of(data.front()), share_of(data.back())) < share_of(weakest) + kDip) return;
  fit.warnings.emplace_back(
      "the levels are signed, and performance rises to both sides; fit it over |level|, or fit the share of "
      "one answer with `guess=0`");
}

}  // namespace

const Estimate& Fit::operator[](const std::string& name) const {
  const auto found = std::ranges::find(estimates, name, &Estimate::name);
  if (found == estimates.end()) throw InputError("a " + options.function + " fit has no '" + name + "'");
  return *found;
}

double Fit::at(double level) const {
  Curve curve{function_of(options), options.guess, (*this)["lapse"].value};
  const bool weibull = curve.function == Function::kWeibull;
  curve.location = weibull ? std::log((*this)["alpha"].value) : (*this)["threshold"].value;
  curve.slope = weibull ? (*this)["beta"].value : 2 * curve.inverse(0.95) / (*this)["width"].value;
  return curve(level);
}

Fit fit(const std::vector<Tally>& data, const FitOptions& options) {
  Curve curve{function_of(options), options.guess, options.lapse.value_or(NAN), NAN, NAN};
  const Data all = pooled(data, options);
  Data informative = all;
  std::erase_if(informative, [&](const Tally& tally) { return !std::isfinite(curve.axis(tally.level)); });
  Fit result{options, curve.estimates(), NAN, {}};
  for (Estimate& estimate : result.estimates) estimate.low = estimate.high = NAN;
  if (informative.size() < 2) {
    result.warnings.emplace_back("a curve needs at least two levels, other than a Weibull's zero");
    return result;
  }
  const Search search(all, options);
  const Curve rising = search.best(all, 1), falling = search.best(all, -1);
  curve = log_likelihood(all, falling) > log_likelihood(all, rising) ? falling : rising;
  result.deviance = deviance(all, curve);
  if (const std::string open = what_is_open(informative, curve); !open.empty()) {
    result.warnings.push_back(open);
    warn_of_signed_levels(all, result);
    return result;
  }
  for (std::size_t k = 0; k < result.estimates.size(); ++k)
    result.estimates[k].value = curve.estimates()[k].value;
  bootstrap(all, search, curve, result);
  warn_of_signed_levels(all, result);
  if (const double threshold = result["threshold75"].value;
      !(threshold >= informative.front().level && threshold <= informative.back().level)) {
    result.warnings.emplace_back(
        "the curve does not reach 75% within the levels tested, so threshold75 is an extrapolation at best");
  }
  return result;
}

}  // namespace bipole
