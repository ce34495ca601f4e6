#include "bipole/fit.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "bipole/error.h"
#include "experiments/fits/intervals.h"

namespace bipole {
namespace {

using fits::Curve;
using fits::Data;
using fits::log_likelihood;
using fits::Search;
using fits::share_of;
using fits::operator+;

void check_options(const FitOptions& options) {
  if (!(options.guess >= 0 && options.guess < 1)) throw InputError("`guess` must be at least 0 and below 1");
  const double lapse = options.lapse.value_or(0);
  const double guess = std::isnan(Curve(options).guess) ? 0 : Curve(options).guess;
  if (!(lapse >= 0 && lapse < 1 - guess))
    throw InputError("`lapse` must be 'free', or at least 0 and below 1 minus the guess rate");
  if (options.resamples < 0 || options.resamples > 100000)
    throw InputError("`resamples` must be from 0 to 100000");
  if (options.threshold && !(*options.threshold > guess && *options.threshold < 1 - lapse)) {
    throw InputError(fmt::format("`threshold` is a share on the curve, so it must lie between {:g} and {:g}",
                                 guess, 1 - lapse));
  }
}

void check_data(const Data& data, const Curve& curve) {
  for (const Tally& tally : data) {
    if (!std::isfinite(tally.level) || tally.correct < 0 || tally.correct > tally.total) {
      throw InputError(
          fmt::format("{} correct of {} at level {} cannot be", tally.correct, tally.total, tally.level));
    }
    if (tally.level >= 0 || curve.function != Curve::Function::kWeibull) continue;
    throw InputError(
        "a Weibull has no negative levels. If they are logarithms, such as dB, give `function=gumbel`; if "
        "they "
        "are signed, fit the share correct over |level|, or the share of one answer with `function=gauss` "
        "`guess=0`");
  }
}

/// A staircase may stray below zero, where there is no logarithm. A signed level is another matter.
Data without_negative_levels(Data data, std::vector<std::string>& warnings) {
  std::int64_t all = 0, negative = 0;
  for (const Tally& tally : data) {
    all += tally.total;
    negative += tally.level < 0 ? tally.total : 0;
  }
  if (negative == 0) return data;
  const std::string count = fmt::format("{} of {} trials have a negative level", negative, all);
  if (10 * negative > all) throw InputError(count + ", which `log` cannot take");
  warnings.push_back(count + ", which has no logarithm; they are left out");
  std::erase_if(data, [](const Tally& tally) { return tally.level < 0; });
  return data;
}

/// Sorted by level. With `keeps_blocks`, only single trials are pooled.
Data pooled(const Data& data, bool keeps_blocks) {
  Data sorted;
  std::map<double, Tally> levels;
  for (const Tally& tally : data) {
    if (tally.total == 0) continue;
    if (keeps_blocks && tally.total > 1) {
      sorted.push_back(tally);
    } else {
      levels[tally.level] = levels[tally.level] + tally;
    }
  }
  for (const auto& [level, tally] : levels) sorted.push_back(tally);
  std::ranges::stable_sort(sorted, {}, &Tally::level);
  return sorted;
}

/// Why the data do not fix the curve, or nothing. `data` has no level at which every curve is the same.
std::string what_is_open(const Data& data, Curve curve) {
  curve.eta = 0;
  const double fitted = log_likelihood(data, curve), ceiling = 1 - curve.lapse;
  Tally all;
  for (const Tally& tally : data) all = all + tally;
  if (all.correct == all.total)
    return "every answer is correct, so the threshold lies beyond the levels tested";
  constexpr double kChiSquare99 = 6.63;
  if (2 * (fitted - log_likelihood(all, std::clamp(share_of(all), curve.guess, ceiling))) < kChiSquare99) {
    return fmt::format(
        "performance does not change with the level ({:.0f}% correct overall), so no threshold is fixed",
        100 * share_of(all));
  }
  // An infinitely steep curve can pass through any one level.
  double before = 0;
  double after = log_likelihood(all, curve.slope > 0 ? ceiling : curve.guess);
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

/// Over a signed level, the share correct dips in the middle, and no rising or falling curve fits that.
void warn_of_signed_levels(const Data& data, Fit& fit) {
  if (data.front().level >= 0 || data.back().level <= 0 || fit.options.guess == 0 ||
      fit.options.guess_rule != FitOptions::Guess::kFixed)
    return;
  const Tally& weakest =
      *std::ranges::min_element(data, {}, [](const Tally& tally) { return std::abs(tally.level); });
  constexpr double kDip = 0.15;
  if (std::min(share_of(data.front()), share_of(data.back())) < share_of(weakest) + kDip) return;
  fit.warnings.emplace_back(
      "the levels are signed, and performance rises to both sides; fit it over |level|, or fit the share of "
      "one answer with `response`, or with `guess=0`");
}

void warn_of_extrapolation(const Data& data, const std::string& name, double share, Fit& fit) {
  const double threshold = fit[name].value;
  if (threshold >= data.front().level && threshold <= data.back().level) return;
  fit.warnings.push_back(fmt::format(
      "the curve does not reach {:g}% within the levels tested, so {} is an extrapolation at best",
      100 * share, name));
}

}  // namespace

const Estimate& Fit::operator[](const std::string& name) const {
  const auto found = std::ranges::find(estimates, name, &Estimate::name);
  if (found == estimates.end()) throw InputError("a " + options.function + " fit has no '" + name + "'");
  return *found;
}

double Fit::at(double level) const {
  Curve curve(options);
  curve.lapse = (*this)["lapse"].value;
  if (options.guess_rule != FitOptions::Guess::kFixed) curve.guess = (*this)["guess"].value;
  const bool weibull = curve.function == Curve::Function::kWeibull;
  curve.location = curve.axis((*this)[weibull ? "alpha" : "threshold"].value);
  curve.slope = weibull ? (*this)["beta"].value : curve.unit_width() / (*this)["width"].value;
  return curve(level);
}

Fit fit(const std::vector<Tally>& data, const FitOptions& options) {
  Curve curve(options);
  check_options(options);
  check_data(data, curve);
  Fit result{.options = options, .estimates = curve.estimates(options), .deviance = NAN};
  const Data usable = curve.is_logarithmic ? without_negative_levels(data, result.warnings) : data;
  const Data levels = pooled(usable, false);
  Data informative = levels;
  std::erase_if(informative, [&](const Tally& tally) { return !std::isfinite(curve.axis(tally.level)); });
  for (Estimate& estimate : result.estimates) estimate.low = estimate.high = NAN;
  if (informative.size() < 2) {
    result.warnings.emplace_back("a curve needs at least two levels, other than a Weibull's zero");
    return result;
  }
  const Data blocks = pooled(usable, options.overdispersion);
  const Search search(blocks, options);
  curve = search.best(blocks);
  const double highest = log_likelihood(blocks, curve);
  const auto doubt_of = [&](const Curve& found) {
    // Level zero tells a free guess rate from the rest of the curve.
    const bool zero_informs = options.guess_rule != FitOptions::Guess::kFixed && found.slope > 0;
    return what_is_open(zero_informs ? levels : informative, found);
  };
  if (!options.lapse && !doubt_of(curve).empty()) {
    // Among few trials, a step with many lapses often fits a little better than the true curve.
    constexpr double kChiSquare95 = 3.84;
    FitOptions strict = options;
    strict.lapse = 0;
    const Curve smooth = Search(blocks, strict).best(blocks);
    if (doubt_of(smooth).empty() && 2 * (highest - log_likelihood(blocks, smooth)) < kChiSquare95) {
      curve = smooth;
      result.warnings.emplace_back(
          "a step with lapses fits about as well, so these values are for no lapses");
    }
  }
  result.deviance = deviance(blocks, curve);
  if (const std::string open = doubt_of(curve); !open.empty()) {
    result.warnings.push_back(open);
    warn_of_signed_levels(levels, result);
    return result;
  }
  const std::vector<Estimate> found = curve.estimates(options);
  for (std::size_t k = 0; k < found.size(); ++k) result.estimates[k].value = found[k].value;
  fits::add_intervals(blocks, search, {.curve = curve, .highest = highest}, result);
  warn_of_signed_levels(levels, result);
  warn_of_extrapolation(informative, "threshold75", 0.75, result);
  if (options.threshold) warn_of_extrapolation(informative, "threshold_at", *options.threshold, result);
  return result;
}

std::vector<Estimate> difference(const Fit& first, const Fit& second) {
  if (!std::ranges::equal(first.estimates, second.estimates, {}, &Estimate::name, &Estimate::name))
    throw InputError("two fits can be compared only if they were made with the same options");
  std::vector<Estimate> differences;
  for (std::size_t k = 0; k < first.estimates.size(); ++k) {
    // Zou & Donner 2008: the distances to the ends add as standard errors do.
    const Estimate &ours = first.estimates[k], &theirs = second.estimates[k];
    const double value = ours.value - theirs.value;
    differences.push_back({.name = ours.name,
                           .value = value,
                           .low = value - std::hypot(ours.value - ours.low, theirs.high - theirs.value),
                           .high = value + std::hypot(ours.high - ours.value, theirs.value - theirs.low)});
  }
  return differences;
}

}  // namespace bipole
