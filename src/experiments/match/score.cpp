#include "experiments/match/score.h"

#include "experiments/fits/curve.h"
#include "io/tables/table_columns.h"

namespace bipole::match {
namespace {

/// Half a trial either way keeps a share of 0 or 1 from ruling the data out.
double share_in(const Sums& model) {
  return (static_cast<double>(model.hits) + 0.5) / (static_cast<double>(model.scored) + 1);
}

/// Fewer times give no standard error worth the name.
bool has_mean_time(const Sums& data) {
  constexpr int kLeastTimes = 5;
  return data.times.count >= kLeastTimes && data.times.error() > 0;
}

double time_chi_square(const Sums& data, const Sums& model) {
  constexpr double kNoAnswer = 1e9;
  if (!has_mean_time(data)) return 0;
  if (model.times.count == 0) return kNoAnswer;
  return std::pow((data.times.mean() - model.times.mean()) / data.times.error(), 2);
}

}  // namespace

double log_likelihood(const Subject& subject, Half half, const std::vector<Sums>& model) {
  double sum = 0;
  for (std::size_t i = 0; i < model.size(); ++i) {
    const Sums& data = subject.points[i].*half;
    sum += fits::log_likelihood(data.tally(0), share_in(model[i])) - time_chi_square(data, model[i]) / 2;
  }
  return sum;
}

double inflation(const Subject& subject, const std::vector<Sums>& model) {
  double observed = 0, simulated = 0;
  for (std::size_t i = 0; i < model.size(); ++i) {
    observed += static_cast<double>(subject.points[i].fitted.trials);
    simulated += static_cast<double>(model[i].trials);
  }
  return 1 + observed / simulated;
}

bool fits_poorly(const Subject& subject, const std::vector<Sums>& model, int free) {
  double chi_square = 0, freedom = -free;
  for (std::size_t i = 0; i < model.size(); ++i) {
    const Sums& data = subject.points[i].fitted;
    if (data.trials == 0) continue;
    const double share = share_in(model[i]), count = static_cast<double>(data.scored);
    // One lapse where the model is sure says little.
    const double variance = count * share * (1 - share) + 0.25;
    chi_square += std::pow(static_cast<double>(data.hits) - count * share, 2) / variance +
                  time_chi_square(data, model[i]);
    freedom += has_mean_time(data) ? 2 : 1;
  }
  return io::is_unlikely(chi_square / inflation(subject, model), std::max(1.0, freedom));
}

Score score(const Subject& subject, Half half, const std::vector<Sums>& model) {
  Score result;
  double share_squares = 0, time_squares = 0, chi_square = 0;
  int timed = 0;
  for (std::size_t i = 0; i < model.size(); ++i) {
    const Sums& data = subject.points[i].*half;
    if (data.trials == 0) continue;
    const Tally tally = data.tally(0);
    const double share = share_in(model[i]);
    result.trials += data.trials;
    ++result.points;
    result.deviance +=
        2 * (fits::log_likelihood(tally, fits::share_of(tally)) - fits::log_likelihood(tally, share));
    share_squares += std::pow(fits::share_of(tally) - share, 2);
    if (!has_mean_time(data)) continue;
    ++timed;
    chi_square += time_chi_square(data, model[i]);
    time_squares += std::pow(data.times.mean() - model[i].times.mean(), 2);
  }
  result.share_rms = std::sqrt(share_squares / result.points);
  if (timed == 0) return result;
  result.time_chi_square = chi_square;
  result.time_rms_ms = std::sqrt(time_squares / timed);
  return result;
}

}  // namespace bipole::match
