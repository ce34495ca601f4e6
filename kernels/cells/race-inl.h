// The LIP race of Raudies & Neumann 2010.
namespace bipole::BIPOLE_LANES {

/// The pooled evidence and the decision cell, for the target and the distractor.
struct Racers {
  Real pool[2], cell[2];
};

BIPOLE_CELL Real fifth_power(Real w) {
  const Real x = rectify(w) * (1 / 50.0F);
  return square(square(x)) * x;
}
BIPOLE_CELL Real saturate(Real power) { return power / (1.0F + power); }

/// base + step · rate(state)
BIPOLE_CELL Racers race_stage(const op::Race& op, const Racers& base, const Racers& state, float step,
                              const float (&input)[2], const Real (&push)[2], Real reset) {
  // The tonic input makes w = 35 a fixed point.
  constexpr float kFifth = 0.16807F, kTenth = kFifth * kFifth;
  constexpr float kTonic = 35 * (1 + 5 * kTenth / (1 + kTenth)) / 45 - 2 * kFifth / (1 + kFifth);
  Racers next;
  BIPOLE_UNROLL
  for (int i = 0; i < 2; ++i) {
    const Real p = state.pool[i], w = state.cell[i];
    const Real excitation = op.gain * p + kTonic + 2.0F * saturate(fifth_power(w)) + push[i];
    next.pool[i] =
        base.pool[i] + step * ((0.2F - 0.05F * p) * input[i] - 0.1F * p - (0.05F + 0.05F * p) * input[1 - i]);
    next.cell[i] =
        base.cell[i] + step * ((80.0F - w) * excitation -
                               w * (1.0F + 5.0F * saturate(square(fifth_power(state.cell[1 - i]))) + reset));
  }
  return next;
}

BIPOLE_CELL void add_race_noise(const op::Race& op, At at, int draw, float to_pools, float to_cells,
                                Racers& racers) {
  Real noise[4];
  draw_uniform(op.source, at.trial, columns_from(at.x), at.y, draw, noise, op.out.width - at.x);
  make_normal(noise);
  BIPOLE_UNROLL
  for (int i = 0; i < 2; ++i) {
    racers.pool[i] += to_pools * noise[i];
    racers.cell[i] += to_cells * noise[2 + i];
  }
}

BIPOLE_CELL void cell(const op::Race& op, At at) {
  Racers now{{0.001F, 0.001F}, {15.0F, 15.0F}};
  add_race_noise(op, at, 0, 1e-4F * op.start_noise, 5 * op.start_noise, now);
  const float root = first_lane(sqrt(op.step));
  Real choice = -1.0F, time = 0.0F, forced = 0.0F;
  for (int step = 0; step < op.steps && (op.trace.present() || any(choice < 0.0F)); ++step) {
    const int sample = fold(step / op.steps_per_sample, op.probes.width, Border::kRepeat);
    const Mask undecided = choice < 0.0F;
    const Mask late = undecided && !(max(now.cell[0], now.cell[1]) > op.commit) &&
                      Real(static_cast<float>(step - op.deadline)) >= 0.0F;
    forced = select(late, 1.0F, forced);
    float input[2];
    Real push[2];
    BIPOLE_UNROLL
    for (int i = 0; i < 2; ++i) {
      if (op.trace.present() && at.x == 0) op.trace.row(at.trial, i, 0)[step] = first_lane(now.cell[i]);
      input[i] = (op.probes.row(at.trial, i, 0)[sample] + op.probes.row(at.trial, 2 + i, 0)[sample]) / 2;
      push[i] =
          select(now.cell[i] > op.commit, 40.0F, select(late && now.cell[i] > now.cell[1 - i], 8.0F, 0.0F));
    }
    const Real reset = select(undecided, 0.0F, 30.0F);
    now = race_stage(op, now, race_stage(op, now, now, op.step / 2, input, push, reset), op.step, input, push,
                     reset);
    add_race_noise(op, at, step + 1, 2e-5F * op.noise * root, op.noise * root, now);
    const Mask decides =
        undecided && max(now.cell[0], now.cell[1]) > op.saccade && !(now.cell[0] == now.cell[1]);
    choice = select(decides, select(now.cell[1] > now.cell[0], 1.0F, 0.0F), choice);
    time = select(decides, static_cast<float>(step + 1), time);
  }
  // Adding 0 · w lets a NaN through to the check for divergence.
  write(op.out, at, op::Race::kChoice, choice + 0.0F * (now.cell[0] + now.cell[1]));
  write(op.out, at, op::Race::kTime, time);
  write(op.out, at, op::Race::kForced, forced);
}

}  // namespace bipole::BIPOLE_LANES
