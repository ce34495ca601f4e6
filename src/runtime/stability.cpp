#include "runtime/stability.h"

#include <fmt/core.h>

#include <bit>
#include <complex>

namespace bipole {
namespace {

/// The products of three successive changes.
struct Changes {
  std::array<double, Stability::kMoments> moments{};

  double operator()(int first, int second) const { return moments[Stability::moment_of(first, second)]; }
  /// What a change is multiplied by from `step` to the next.
  double factor(int step) const { return (*this)(step, step + 1) / (*this)(step, step); }
  bool swing_wider() const { return factor(0) < -1 && factor(1) < -1; }
  bool grow() const { return (*this)(0, 0) < (*this)(1, 1) && (*this)(1, 1) < (*this)(2, 2); }
  /// An instability that a nonlinearity holds in: the third change is the first again.
  bool swing_evenly() const {
    return factor(0) < -0.9 && (*this)(0, 0) - 2 * (*this)(0, 2) + (*this)(2, 2) < 1e-4 * (*this)(0, 0);
  }

  /// The rate of an oscillation, times the step, if the changes are those of one (Prony's method).
  std::optional<std::complex<double>> oscillation() const {
    const Changes& m = *this;
    const double determinant = m(0, 0) * m(1, 1) - m(0, 1) * m(0, 1);
    const double a = (m(0, 0) * m(1, 2) - m(0, 1) * m(0, 2)) / determinant;
    const double b = (m(1, 1) * m(0, 2) - m(0, 1) * m(1, 2)) / determinant;
    const bool fits =
        determinant > 1e-4 * m(0, 0) * m(1, 1) && m(2, 2) - a * m(1, 2) - b * m(0, 2) < 1e-3 * m(2, 2);
    if (!fits || a * a + 4 * b >= 0) return std::nullopt;
    return std::complex(a / 2 - 1, std::sqrt(-a * a - 4 * b) / 2);
  }
};

/// Mean squares of a change, over the peak's square. Smaller ones may be rounding, or a threshold's chatter.
constexpr double kLeastGrowing = 1e-10, kLeastEven = 1e-5;

/// The share of the step that would do, if the step has made an oscillation grow a thousandfold. Every
/// explicit step lets one grow a little, and a cycle may pass through places where it grows faster.
std::optional<double> share_for_oscillation(const Changes& all, double peak, bool is_midpoint, double steps) {
  constexpr double kGreat = 1e3;
  const std::optional<std::complex<double>> z = all.oscillation();
  if (!z || peak < kGreat) return std::nullopt;
  const double growth = std::log(std::abs(1.0 + *z + (is_midpoint ? *z * *z / 2.0 : 0.0)));
  if (growth * steps < std::log(kGreat) || z->real() > growth / 4) return std::nullopt;
  return std::max(-z->real(), 1 / steps) / std::norm(*z);
}

/// With two digits.
double rounded_down(double value) {
  const double unit = std::pow(10, std::floor(std::log10(value)) - 1);
  return std::floor(value / unit + 1e-3) * unit;
}

}  // namespace

Stability::Stability(Wiring wiring, Workspace& workspace)
    : workspace_(&workspace), wiring_(std::move(wiring)), judged_peaks_(wiring_.states.size()) {
  if (wiring_.states.empty()) return;
  find_peaks_ = workspace.add(wiring_.find_peaks);
  find_moments_ = workspace.add(wiring_.find_peaks + wiring_.find_moments);
}

void Stability::reset() {
  std::ranges::fill(judged_peaks_, 0);
  results_ = 0;
  found_.reset();
}

Future<std::optional<Divergence>> Stability::check(Scrutiny scrutiny, std::int64_t steps_taken) {
  if (wiring_.states.empty()) return [] { return std::nullopt; };
  workspace_->run(find_peaks_);
  const auto moments = std::make_shared<std::vector<float>>(wiring_.moments.cells());
  return [=, this, future = workspace_->backend().fetch(wiring_.moments, moments->data())] {
    future();
    if (!found_ && is_due(scrutiny, *moments)) found_ = judge(steps_taken);
    return found_;
  };
}

bool Stability::is_due(Scrutiny scrutiny, const std::vector<float>& moments) {
  constexpr std::uint64_t kMostResultsApart = 256;
  if (scrutiny == Scrutiny::kForResult) {
    const auto count = static_cast<std::uint64_t>(++results_);
    if (std::has_single_bit(count) || count % kMostResultsApart == 0) return true;
  }
  for (std::size_t each = 0; each < moments.size() / kMoments; ++each) {
    const float judged = judged_peaks_[each % judged_peaks_.size()];
    const float limit = scrutiny == Scrutiny::kForResult ? 1.5F * judged : 1000 * std::max(judged, 1.0F);
    if (moments[each * kMoments + kPeak] > limit) return true;
  }
  return false;
}

std::optional<Divergence> Stability::judge(std::int64_t steps_taken) {
  workspace_->run(find_moments_);
  std::vector<float> values(wiring_.moments.cells());
  workspace_->backend().download(wiring_.moments, values.data());
  const auto unstable = [&](std::size_t state, double share) {
    return Divergence{
        .area = wiring_.states[state],
        .advice = fmt::format(
            "its time step of {:g} is unstable, and dt = {:g} would do, with {:.2g} times the steps",
            wiring_.dt, rounded_down(share * wiring_.dt), wiring_.dt / rounded_down(share * wiring_.dt))};
  };
  auto next = values.begin();
  for (int trial = 0; trial < wiring_.moments.trials; ++trial) {
    std::vector<Changes> states(wiring_.states.size());
    Changes all;
    std::size_t busiest = 0;
    double most_change = 0;
    for (std::size_t state = 0; state < states.size(); ++state, next += kMoments) {
      std::copy_n(next, kMoments, states[state].moments.begin());
      judged_peaks_[state] = std::max(judged_peaks_[state], next[kPeak]);
      const double weight = std::pow(next[kPeak] + kLeastPeak, 2);
      for (int moment = 1; moment < kMoments; ++moment) all.moments[moment] += weight * next[moment];
      if (weight * states[state](0, 0) <= most_change) continue;
      most_change = weight * states[state](0, 0);
      busiest = state;
    }
    // One state alone may be passing on a flickering input, but then the changes of all together do not grow.
    for (std::size_t state = 0; state < states.size(); ++state) {
      const Changes& own = states[state];
      const bool is_steady = std::abs(own.factor(1) / own.factor(0) - 1) < 0.05;
      if (own(0, 0) > kLeastGrowing && own.swing_wider() && (all.swing_wider() || (is_steady && all.grow())))
        return unstable(state, 1 / (1 - std::min(own.factor(0), own.factor(1))));
    }
    if (states[busiest](0, 0) > kLeastEven && all.swing_evenly()) return unstable(busiest, 0.25);
    const std::optional<double> share = share_for_oscillation(
        all, states[busiest].moments[kPeak], wiring_.is_midpoint, static_cast<double>(steps_taken));
    if (share) return unstable(busiest, *share);
  }
  return std::nullopt;
}

}  // namespace bipole
