#include <complex>
#include <numeric>

#include "tests/twins/twin.h"

namespace bipole::twin {
namespace {

template <class Modulation>
void cascade(const op::Cascade& rule, const Vector& input, const Modulation& factor, const Field& out,
             Cell c) {
  Vector x = apply(rule.blur.speed, rule.blur.direction, input);
  for (int v = 0; v < rule.cells(); ++v) x[v] *= factor(v);
  const double mean = std::reduce(x.begin(), x.end()) / rule.cells();
  const Vector centre = apply(rule.centre.speed, rule.centre.direction, x),
               surround = apply(rule.surround.speed, rule.surround.direction, x);
  for (int v = 0; v < rule.cells(); ++v)
    put(out, c.with(v), centre[v] / (rule.decay + surround[v] + rule.pool * mean));
}

}  // namespace

void run(const op::TransparencyV1& op) {
  for_cells(op.out.with_features(1), [&](Cell c) {
    const double gate =
        op.change.present() ? std::clamp(get(op.change, c) / op.least_change - 1, 0.0, 1.0) : 1;
    Vector input(op.out.features);
    for (int v = 0; v < op.out.features; ++v)
      input[v] = std::pow(op.input_gain * gate * detect(op.detectors, c.with(v)), 2);
    cascade(
        op.cascade, input,
        [&](int v) {
          const auto cell = [&](int pixel) { return static_cast<int>(std::floor(1.0 * pixel / op.stride)); };
          return 1 + (op.feedback.present()
                          ? op.gamma * get(op.feedback, {c.t, v, cell(c.y - op.moves[2 * v + 1]),
                                                         cell(c.x - op.moves[2 * v])})
                          : 0);
        },
        op.out, c);
  });
}

void run(const op::TransparencyMt& op) {
  for_cells(op.extent(), [&](Cell c) {
    Vector input(op.in.features);
    for (int v = 0; v < op.in.features; ++v) input[v] = get(op.in, c.with(v));
    cascade(
        op.cascade, input,
        [&](int v) {
          return 1 + (op.attention[v] - 1) * (op.attention_map.present() ? get(op.attention_map, c) : 1);
        },
        op.out, c);
  });
}

void run(const op::MstTemplates& op) {
  for_cells(op.out, [&](Cell c) {
    double sum = 0;
    for (int d = 0; d < op.directions.features; ++d) {
      const double off = std::remainder(
          360.0 * d / op.directions.features - 45 * c.f - (c.f < 8 ? get(op.places, c.with(0)) : 0), 360);
      sum += get(op.directions, c.with(d)) * std::exp(-off * off / (2 * op.sigma * op.sigma));
    }
    put(op.out, c, sum * get(op.places, c.with(1)));
  });
}

void run(const op::FindMotions& op) {
  const int n = op.directions.features;
  for_cells(op.extent(), [&](Cell c) {
    const auto height = [&](int d) { return get(op.directions, c.with((d + n) % n)); };
    const auto put_mean = [&](const Field& out, int first, int peak, double reach) {
      std::complex<double> sum = 0;
      double total = 1e-12;
      for (int v = 0; v < op.mt.features; ++v) {
        const double weight =
            std::abs(std::remainder(v - peak, n)) < reach ? std::pow(get(op.mt, c.with(v)), 2) : 0;
        sum += weight * std::complex<double>(op.velocities[2 * v], op.velocities[2 * v + 1]);
        total += weight;
      }
      put(out, c.with(first), sum.real() / total);
      put(out, c.with(first + 1), sum.imag() / total);
    };
    std::vector<int> peaks;
    for (int d = 0; d < n; ++d) {
      if (height(d) > height(d - 1) && height(d) >= height(d + 1) && height(d) > op.least) peaks.push_back(d);
    }
    std::ranges::sort(peaks, std::greater(), height);
    for (int m = 0; m < 3; ++m) {
      const bool found = m < std::ssize(peaks) && height(peaks[m]) > op.share * height(peaks[0]);
      put_mean(op.motions, 3 * m, found ? peaks[m] : 0, found ? n / 16.0 + 0.5 : 0);
      put(op.motions, c.with(3 * m + 2), found ? height(peaks[m]) : 0);
    }
    put_mean(op.mean, 0, 0, peaks.empty() ? 0 : n);
  });
}

}  // namespace bipole::twin
