#include "tests/twins/noise.h"

namespace bipole::twin {
namespace {

using State = std::array<double, 4>;

State moved(State x, double step, const State& rate) {
  for (int i = 0; i < 4; ++i) x[i] += step * rate[i];
  return x;
}

template <class Rate>
State midpoint(const State& x, double step, const Rate& rate) {
  return moved(x, step, rate(moved(x, step / 2, rate(x))));
}

double hill(double w, int power) { return 1 / (1 + std::pow(50 / positive(w), power)); }

double area_rate(const op::AreaStage& op, Cell c) {
  const int n = op.channels, k = c.f % n;
  const auto own = [&](int variable, int channel) { return get(op.state, c.with(variable * n + channel)); };
  const auto mixed = [&](const float* weights, const auto& value) {
    double sum = 0;
    for (int j = 0; j < n; ++j) sum += weights[std::min(std::abs(j - k), n - std::abs(j - k))] * value(j);
    return sum;
  };
  const auto pooled = [&](const float* weights, const Field& field, int variable) {
    return mixed(weights,
                 [&](int j) { return field.present() ? get(field, c.with(j)) : positive(own(variable, j)); });
  };
  const double x = get(op.state, c), clock = get(op.clock, {c.t, 0, 0, 0});
  const auto shunt = [&](op::Shunting s, double e, double i) {
    return -s.a * (x - op.rest) + (s.b - s.g * x) * e - (s.c + s.d * x) * i;
  };
  const auto drive = [&](int j) {
    if (op.state.features == 5 * n) return std::pow(own(4, j), 2);
    return op.drive.features == n ? get(op.drive, c.with(j))
                                  : get(op.drive, c.with(2 * j)) * get(op.drive, c.with(2 * j + 1));
  };
  const double feedback =
      op.feedback.present() && clock >= op.feedback_from && clock < op.feedback_to
          ? get(op.feedback, c.with(k)) + (op.more_feedback.present() ? get(op.more_feedback, c) : 0)
          : 0;
  switch (c.f / n) {
    case 0:
      return shunt(op.first, mixed(op.drive_mix, drive),
                   op.inhibition.present() ? pooled(op.drive_mix, op.inhibition, 0) : 0);
    case 1: return shunt(op.second, positive(own(0, k)) * (1 + op.feedback_gain * feedback), 0);
    case 2: return shunt(op.third, pooled(op.centre_mix, op.centre, 1), positive(own(3, k)));
    case 3: return shunt(op.inter, positive(own(2, k)), pooled(op.surround_mix, op.surround, 3));
    default: return op.buffer_rate * (-4 * x + (12 - 8 * x) * get(op.drive, c.with(k)));
  }
}

}  // namespace

void run(const op::Retina& op) {
  for_cells(op.out, [&](Cell c) {
    const double s = get(op.frames, c);
    State x = midpoint({get(op.state, c.with(2 * c.f)), get(op.state, c.with(2 * c.f + 1))}, op.step,
                       [&](const State& v) {
                         return State{-64 * v[0] + (80 - 16 * v[0]) * s,
                                      16 - 16 * v[1] - (op.gate_depletion + 32.0 / 3 * v[1]) * s};
                       });
    if (op.step == 0) x = {80 * s / (64 + 16 * s), (16 - op.gate_depletion * s) / (16 + 32.0 / 3 * s)};
    for (int i = 0; i < 2; ++i) put(op.state, c.with(2 * c.f + i), x[i]);
    put(op.out, c, std::abs(x[0]) > 5 ? NAN : 2.5 * x[0] * x[1]);
  });
}

void run(const op::MatchDirections& op) {
  for_cells(op.out, [&](Cell c) {
    const auto match = [&](int here, int there) {
      return std::exp(
          -std::pow((get(op.retina, c.with(here)) - get(op.retina, jump(c, c.f).with(there), Border::kWrap)) /
                        op.sigma,
                    2) /
          2);
    };
    put(op.out, c, positive(match(1, 0) - match(0, 1)));
  });
}

void run(const op::Normalise& op) {
  for_cells(op.out, [&](Cell c) {
    double sum = op.floor;
    for (int k = 0; k < op.in.features; ++k) sum += get(op.in, c.with(k));
    put(op.out, c, op.keep * get(op.out, c) + op.share * get(op.in, c) / sum);
  });
}

void run(const op::AreaStage& op) {
  for_cells(op.total, [&](Cell c) {
    double total = 0, size = 0;
    for (int f = 0; f < op.out.features; ++f) {
      const double value = get(op.base, c.with(f)) + op.step * area_rate(op, c.with(f));
      put(op.out, c.with(f), value);
      if (f / op.channels == 2) total += positive(value);
      size += std::abs(value);
    }
    put(op.total, c, total);
    if (size >= op::AreaStage::kLargest && get(op.alarm, c) == 0)
      put(op.alarm, {c.t, 0, 0, 0}, get(op.clock, c) + 1);
  });
}

void run(const op::Probe& op) {
  for_cells(op.extent(), [&](Cell c) {
    double sum = 0;
    for (int i = c.f * op.taps; i < (c.f + 1) * op.taps; ++i)
      sum += double{op.weights[i]} * op.area.row(c.t, 0, 0)[static_cast<int>(op.offsets[i])];
    const int sample = static_cast<int>(get(op.clock, c) / op.steps_per_sample);
    if (sample < op.traces.width) put(op.traces, c.moved(sample, 0), sum);
  });
}

void run(const op::Tick& op) {
  for_cells(op.clock, [&](Cell c) { put(op.clock, c, get(op.clock, c) + op.steps); });
}

void run(const op::Race& op) {
  const double tonic = 35 * (1 + 5 * hill(35, 10)) / 45 - 2 * hill(35, 5);
  for_cells(op.extent(), [&](Cell c) {
    const auto noise = [&](int draw) {
      const auto u = uniforms(op.source, c.with(draw));
      return State{1e-4 * normal(u, 0), 1e-4 * normal(u, 1), 5 * normal(u, 2), 5 * normal(u, 3)};
    };
    State x = moved({0.001, 0.001, 15, 15}, op.start_noise, noise(0));
    Vector outcome{-1, 0, 0};
    for (int step = 0; step < op.steps; ++step) {
      const bool decided = outcome[0] >= 0,
                 late = !decided && step >= op.deadline && std::max(x[2], x[3]) <= op.commit;
      if (late) outcome[2] = 1;
      for (int i = 0; i < 2 && c.x == 0 && op.trace.present(); ++i)
        put(op.trace, {c.t, i, 0, step}, x[2 + i]);
      const auto u = [&](int i) {
        const Cell sample{c.t, i, 0, step / op.steps_per_sample};
        return (get(op.probes, sample) + get(op.probes, sample.with(2 + i))) / 2;
      };
      x = midpoint(x, op.step, [&](const State& v) {
        State rate{};
        for (int i = 0; i < 2; ++i) {
          const double p = v[i], w = v[2 + i],
                       push = x[2 + i] > op.commit          ? 40
                              : late && x[2 + i] > x[3 - i] ? 8
                                                            : 0;
          rate[i] = -0.1 * p + (0.2 - 0.05 * p) * u(i) - (0.05 + 0.05 * p) * u(1 - i);
          rate[2 + i] = -w + (80 - w) * (op.gain * p + tonic + 2 * hill(w, 5) + push) -
                        w * (5 * hill(v[3 - i], 10) + (decided ? 30 : 0));
        }
        return rate;
      });
      x = moved(x, op.noise / 5.0 * std::sqrt(op.step), noise(step + 1));
      if (!decided && std::max(x[2], x[3]) > op.saccade && x[2] != x[3])
        outcome = {x[3] > x[2] ? 1.0 : 0.0, step + 1.0, outcome[2]};
    }
    for (int i = 0; i < 3; ++i) put(op.out, c.with(i), outcome[i]);
  });
}

}  // namespace bipole::twin
