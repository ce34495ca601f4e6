#include "experiments/fits/intervals.h"

#include <algorithm>
#include <atomic>

#include "experiments/stimuli/random.h"
#include "runtime/threads.h"

namespace bipole::fits {
namespace {

/// Of the normal distribution, for the central 95%.
constexpr double kQuantile = 1.96;

/// Binomial, or beta-binomial by Pólya's urn.
std::int64_t draw_correct(std::int64_t total, double p, double eta, Random& random) {
  const auto n = static_cast<double>(total);
  const double correlation = eta * eta;
  if (total > 20000) {
    const double deviation = std::sqrt(n * p * (1 - p) * (1 + (n - 1) * correlation));
    return std::clamp<std::int64_t>(std::llround(n * p + deviation * random.normal()), 0, total);
  }
  const double added = correlation / (1 - correlation);
  std::int64_t count = 0;
  for (std::int64_t i = 0; i < total; ++i) {
    const double odds = (p + added * static_cast<double>(count)) / (1 + added * static_cast<double>(i));
    count += random.uniform() < odds ? 1 : 0;
  }
  return count;
}

Data simulated(Data data, const Curve& curve, Random random) {
  for (Tally& tally : data) tally.correct = draw_correct(tally.total, curve(tally.level), curve.eta, random);
  return data;
}

/// The likeliest curve for each value of one coordinate.
class Profile {
 public:
  Profile(const Data& data, const Search& search, const Optimum& optimum,
          const Search::Coordinate& coordinate)
      : data_(data),
        search_(search),
        best_(optimum.curve),
        coordinate_(coordinate),
        highest_(optimum.highest) {}

  struct Point {
    double value;
    Curve curve;
    double deviate;  ///< the root of twice the loss in log-likelihood
  };

  /// Where the deviate reaches `limit`, on one side of the best curve; or else the end of the searched range.
  Point end(int side, double limit) const {
    constexpr int kMostSteps = 20;
    constexpr double kNearEnough = 0.002;
    const Search::Range& range = search_.range_of(coordinate_);
    const double last = side < 0 ? range.low : range.high;
    Point inside{.value = search_.value_of(coordinate_, best_), .curve = best_, .deviate = 0};
    Point outside = inside;
    for (double step = range.step / 2; outside.deviate < limit; step *= 2) {
      inside = outside;
      if (side * (last - inside.value) <= 0) return inside;
      outside = at(step < side * (last - inside.value) ? inside.value + side * step : last, inside.curve);
    }
    // The deviate is nearly linear in the coordinate.
    Point found = outside;
    for (int step = 0; step < kMostSteps && std::abs(found.deviate - limit) > kNearEnough; ++step) {
      const double share =
          step % 3 == 2 ? 0.5 : (limit - inside.deviate) / (outside.deviate - inside.deviate);
      found = at(std::lerp(inside.value, outside.value, share), inside.curve);
      (found.deviate < limit ? inside : outside) = found;
    }
    return found;
  }

  double deviate_at(double value) const { return at(value, best_).deviate; }

 private:
  Point at(double value, const Curve& near) const {
    const Curve curve = search_.climb(data_, near, coordinate_, value);
    const double loss = std::isnan(curve.location) ? 1e6 : highest_ - log_likelihood(data_, curve);
    return {.value = value, .curve = curve, .deviate = std::sqrt(2 * std::max(0.0, loss))};
  }

  const Data& data_;
  const Search& search_;
  const Curve& best_;
  Search::Coordinate coordinate_;
  double highest_;
};

/// With overdispersion the scatter is itself estimated, from few blocks. This is Student's t as a deviate.
double usual_limit(const Data& data, const Search& search, const FitOptions& options) {
  // With a few hundred trials the normal quantile holds the truth for only 93 to 94% of observers.
  constexpr double kAllowance = 1.04;
  if (!options.overdispersion) return kAllowance * kQuantile;
  const auto blocks = static_cast<double>(data.size());
  const double freedom = std::max(2.0, blocks - (search.freedom() - 1));
  const double t = kQuantile + 2.372 / freedom + 2.823 / std::pow(freedom, 2) + 3.3 / std::pow(freedom, 3);
  return std::sqrt(blocks * std::log1p(t * t / freedom));
}

void set_interval(const Data& data, const Search& search, const Optimum& optimum, std::size_t index,
                  Fit& fit) {
  Estimate& estimate = fit.estimates[index];
  estimate.low = estimate.high = estimate.value;
  const std::optional<Search::Coordinate> coordinate = search.coordinate_of(estimate.name);
  if (!coordinate || std::isnan(estimate.value)) return;
  const Profile profile(data, search, optimum, *coordinate);
  for (const int side : {-1, 1}) {
    double limit = usual_limit(data, search, fit.options);
    // A rate that may be 0 rests on a few errors or none. Such counts need a longer reach upwards, as in
    // mid-p intervals, and a shorter one downwards.
    if (coordinate->index >= Search::Coordinate::kFirstRate)
      limit += side > 0 ? 0.28 * std::exp(-std::pow(profile.deviate_at(0), 2) / 2) : -0.27;
    const Profile::Point end = profile.end(side, limit);
    const double value = end.curve.estimates(fit.options)[index].value;
    estimate.low = std::min(estimate.low, value);
    estimate.high = std::max(estimate.high, value);
  }
}

void bootstrap(const Data& data, const Search& search, const Curve& curve, Fit& fit) {
  const int count = fit.options.resamples;
  fit.resampled.assign(fit.estimates.size(), std::vector<double>(count));
  std::atomic<int> as_bad = 0;
  in_parallel(0, count, [&](int i) {
    const Data trials = simulated(data, curve, Random(fit.options.seed, 0, i));
    const Curve refitted = search.polish(trials, curve);
    const std::vector<Estimate> estimates = refitted.estimates(fit.options);
    for (std::size_t k = 0; k < estimates.size(); ++k)
      fit.resampled[k][i] = std::isnan(estimates[k].value) ? INFINITY : estimates[k].value;
    as_bad += deviance(trials, refitted) >= fit.deviance - 1e-3 ? 1 : 0;
  });
  if (100 * as_bad >= count) return;
  fit.warnings.push_back(
      std::string("the curve fits poorly (p < 0.01), so its intervals are too narrow; try ") +
      (fit.options.lapse ? "`lapse=free`, " : "") + "`overdispersion` or another `function`");
}

}  // namespace

void add_intervals(const Data& data, const Search& search, const Optimum& optimum, Fit& fit) {
  if (fit.options.resamples == 0) return;
  for (std::size_t index = 0; index < fit.estimates.size(); ++index)
    set_interval(data, search, optimum, index, fit);
  bootstrap(data, search.rough(), optimum.curve, fit);
}

}  // namespace bipole::fits
