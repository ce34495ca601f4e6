// The screen and the observer of an experiment.
namespace bipole::BIPOLE_LANES {

BIPOLE_CELL int whole_of(const Field& field, int trial, int feature = 0) {
  return static_cast<int>(*field.row(trial, feature, 0));
}

BIPOLE_CELL void cell(const op::Tick& op, At at) { write(op.clock, at, read(op.clock, at) + 1.0F); }

BIPOLE_CELL void cell(const op::Present& op, At at) {
  const int plane = (op.slots.present() ? whole_of(op.slots, at.trial) : 0) + at.feature;
  Real noise[op::kRowsPerDraw] = {0.0F, 0.0F, 0.0F, 0.0F};
  if (op.sigma > 0) {
    const int layer = whole_of(op.clock, at.trial) * op.out.features + at.feature;
    draw_uniform(op.source, at.trial, columns_from(at.x), at.y, layer, noise, op.out.width - at.x);
    make_normal(noise);
  }
  BIPOLE_UNROLL
  for (int i = 0; i < op::kRowsPerDraw; ++i) {
    const At place{at.x, op::kRowsPerDraw * at.y + i, at.feature, at.trial};
    if (place.y >= op.out.height) continue;
    const Real value = fma(op.sigma, noise[i], read(op.frames, place, plane));
    write(op.out, place, op.clips ? clamp(value, 0, 1) : value);
  }
}

BIPOLE_CELL void cell(const op::CoherentDots& op, At at) {
  const int frame = whole_of(op.clock, at.trial);
  const int jump = trial_number(op.source, at.trial) % 2 == 0 ? op.jump : -op.jump;
  const float moving = frame > 0 ? op.coherence : 0;
  const float lit = moving + (1 - moving) * op.density;
  Real random[op::kRowsPerDraw];
  draw_uniform(op.source, at.trial, columns_from(at.x), at.y, frame, random, op.out.width - at.x);
  BIPOLE_UNROLL
  for (int i = 0; i < op::kRowsPerDraw; ++i) {
    const At place{at.x, op::kRowsPerDraw * at.y + i, 0, at.trial};
    if (place.y >= op.out.height) continue;
    const Real moved = read_shifted(op.previous, place, 0, -jump, 0, Border::kWrap);
    write(op.out, place, select(random[i] < moving, moved, select(random[i] < lit, 1.0F, 0.0F)));
  }
}

/// Normal noise for two answers, and a lot that settles ties.
struct ObserverDraw {
  Real first, second, lot;
};

/// The counter's order and the eighth of a turn give the choices that released ensembles were begun with.
BIPOLE_CELL ObserverDraw draw_for_pair(const op::Decide& op, At at, int step, int pair) {
  const Counter rest{static_cast<std::uint32_t>(step), trial_number(op.source, at.trial),
                     static_cast<std::uint32_t>(pair)};
  Real random[4];
  draw_at(op.source, columns_from(at.x + 1), rest, random, op.verdict.width - at.x);
  const Real radius = rayleigh(random[0]);
  return {radius * cos_of_turns(random[1] - 0.125F), radius * cos_of_turns(random[1] - 0.375F), random[2]};
}

/// Adds a step's evidence for one answer where the trial is still `open`, and returns the sum.
BIPOLE_CELL Real gather_evidence(const op::Decide& op, At at, int answer, int step, Real noise, Mask open) {
  const int length = whole_of(op.lengths, at.trial, answer);
  Real sum = step > 0 ? read(op.verdict, at, op::Decide::kSums + answer) : Real(0.0F);
  if (step < length) {
    const float evidence = op.trace.row(at.trial, answer, 0)[op.bound > 0 ? step : length - 1];
    sum = select(open, sum + fma(op.noise, noise, evidence + op.urgency), sum);
  }
  write(op.verdict, at, op::Decide::kSums + answer, sum);
  return sum;
}

/// One of the answers whose sum is `best`, by lot.
BIPOLE_CELL Real winner(const op::Decide& op, At at, Real best, Real lot) {
  Real tied = 0.0F;
  for (int answer = 0; answer < op.trace.features; ++answer)
    tied += select(read(op.verdict, at, op::Decide::kSums + answer) == best, 1.0F, 0.0F);
  Real ahead = floor(lot * tied);
  Real choice = 0.0F;
  for (int answer = 0; answer < op.trace.features; ++answer) {
    const Mask is_tied = read(op.verdict, at, op::Decide::kSums + answer) == best;
    choice = select(is_tied && ahead == 0.0F, static_cast<float>(answer), choice);
    ahead = select(is_tied, ahead - 1.0F, ahead);
  }
  return choice;
}

BIPOLE_CELL void cell(const op::Decide& op, At at) {
  const int answers = op.trace.features;
  int steps = 1;
  for (int answer = 0; answer < answers && op.bound > 0; ++answer) {
    const int length = whole_of(op.lengths, at.trial, answer);
    steps = length > steps ? length : steps;
  }
  Mask open = in_row(op.verdict, at);
  Real best = 0.0F, taken = 0.0F, lot = 0.0F;
  for (int step = 0; step < steps && any(open); ++step) {
    best = -FLT_MAX;
    for (int answer = 0; answer < answers; answer += 2) {
      const ObserverDraw draw = draw_for_pair(op, at, step, answer / 2);
      if (step == 0 && answer == 0) lot = draw.lot;
      best = max(best, gather_evidence(op, at, answer, step, draw.first, open));
      if (answer + 1 < answers)
        best = max(best, gather_evidence(op, at, answer + 1, step, draw.second, open));
    }
    taken += select(open, 1.0F, 0.0F);
    open = open && best < op.bound;
  }
  write(op.verdict, at, op::Decide::kChoice, winner(op, at, best, lot));
  write(op.verdict, at, op::Decide::kSteps, taken);
  write(op.verdict, at, op::Decide::kReached, op.bound > 0 ? select(open, 0.0F, 1.0F) : Real(0.0F));
}

}  // namespace bipole::BIPOLE_LANES
