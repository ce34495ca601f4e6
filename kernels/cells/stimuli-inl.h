// Noise and stimuli that are made where the model runs.
namespace bipole::BIPOLE_LANES {

BIPOLE_CELL void cell(const op::AddNoise& op, At at) {
  Real values[4];
  int row = at.y, layer = at.feature;
  if (op.clock_low.present()) {
    // The digits take the bits of the counter that rows and features leave free.
    row += static_cast<int>(*op.clock_low.row(at.trial, 0, 0)) << 16;
    layer += static_cast<int>(*op.clock_high.row(at.trial, 0, 0)) << 10;
  }
  if (op.short_clock.present()) layer = (layer << 20) + static_cast<int>(*op.short_clock.row(at.trial, 0, 0));
  draw_uniform(op.source, at.trial, columns_from(at.x), row, layer, values, op.out.width - at.x);
  if (op.distribution == op::Distribution::kNormal) make_normal(values);
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) {
    const int feature = 4 * at.feature + i;
    const Real noise = op.distribution == op::Distribution::kNormal ? values[i] : rayleigh(values[i]);
    if (feature < op.out.features)
      write(op.out, at, feature, fma(op.sigma, noise, op.replaces ? Real(0.0F) : read(op.out, at, feature)));
  }
}

BIPOLE_CELL void cell(const op::BarDots& op, At at) {
  constexpr int kJump = op::BarDots::kJump;
  Real random[4];
  draw_uniform(op.source, at.trial, columns_from(at.x), at.y, 0, random);
  if (!op.previous.present()) return write(op.out, at, select(random[0] > 0.5F, 1.0F, op::BarDots::kDark));
  const Real turn = select(random[0] < op.coherence, 0.0F, floor(3.0F * random[1]) + 1.0F);
  const Real direction = select(read(op.figures, at) > 0.5F, 0.0F, 2.0F) + turn;
  Real grey = 0.0F;
  BIPOLE_UNROLL
  for (int d = 0; d < 4; ++d) {
    const Real source =
        read_shifted(op.previous, at, 0, -kJump * step_x(d), -kJump * step_y(d), Border::kWrap);
    grey = select(direction == static_cast<float>(d) || direction == static_cast<float>(d + 4), source, grey);
  }
  write(op.out, at, grey);
}

BIPOLE_CELL void cell(const op::VelocityDots& op, At at) {
  const int cells = op.out.features;
  Real random[4];
  draw_uniform(op.source, at.trial, columns_from(at.x), at.y, 0, random);
  const Real velocity =
      select(random[0] < op.coherence, static_cast<float>(op.coherent),
             min(floor(random[1] * static_cast<float>(cells)), static_cast<float>(cells - 1)));
  for (int v = 0; v < cells; ++v) write(op.out, at, v, gather(op.bumps + v * cells, velocity));
}

/// Numbers that a whole trial shares.
BIPOLE_CELL void draw_for_trial(const op::NoiseSource& source, int trial, int layer, float* out) {
  Real random[4];
  draw_uniform(source, trial, 0.0F, -1, layer, random, 1);
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) out[i] = first_lane(random[i]);
}

BIPOLE_CELL void cell(const op::LayerDots& op, At at) {
  constexpr int kDirections = op::LayerDots::kDirections;
  // The directions with the lowest lots are shown.
  float lots[kDirections];
  draw_for_trial(op.source, at.trial, 0, lots);
  draw_for_trial(op.source, at.trial, 1, lots + 4);
  lots[0] = op.with_target ? 0 : 1;
  const auto width = static_cast<float>(op.out.width);
  Real lit = 0.0F;
  BIPOLE_UNROLL
  for (int d = 0; d < kDirections; ++d) {
    int rank = 0;
    BIPOLE_UNROLL
    for (const float lot : lots) rank += lot < lots[d] ? 1 : 0;
    if (rank >= op.layers) continue;
    const Real x = columns_from(at.x - op.frame * op.velocities[2 * d]);
    Real random[4];
    draw_uniform(op.source, at.trial, x - width * floor((x + 0.5F) / width),
                 fold(at.y - op.frame * op.velocities[2 * d + 1], op.out.height, Border::kWrap), d, random);
    lit = select(random[0] < op.density / static_cast<float>(op.layers), 1.0F, lit);
  }
  write(op.out, at, lit);
}

/// A line stays within its own square of 20 px, so a pixel needs only the nearest one.
BIPOLE_CELL void cell(const op::PopoutLines& op, At at) {
  const Real x = columns_from(at.x) - static_cast<float>(op.out.width - 1) / 2,
             y = static_cast<float>(at.y) - static_cast<float>(op.out.height - 1) / 2;
  const Real column = clamp(floor(x / 20.0F) + 6.0F, 0, 11), row = clamp(floor(y / 20.0F) + 6.0F, 0, 11);
  Real random[4];
  draw_uniform(op.source, at.trial, column, static_cast<int>(first_lane(row)), 0, random);
  const Real dx = x - 20.0F * (column - 5.5F) - (2.0F * random[0] - 1.0F),
             dy = y - 20.0F * (row - 5.5F) - (2.0F * random[1] - 1.0F);
  const Mask in_bar = abs(column - 5.5F) < 1.0F && abs(row - 5.5F) < 3.0F;
  const Real turns = (op.alignment + op.noise * (abs(row - 5.0F) + abs(column - 5.0F) - 2.0F) +
                      select(in_bar, 0.0F, op.contrast - op.noise)) /
                     360.0F;
  const Real c = cos_of_turns(turns), s = cos_of_turns(turns - 0.25F);
  write(op.out, at,
        1.0F - clamp(6.5F - abs(dx * c - dy * s), 0, 1) * clamp(1.5F - abs(dx * s + dy * c), 0, 1));
}

BIPOLE_CELL void cell(const op::BarGrid& op, At at) {
  constexpr float kSide = op::BarGrid::kSide, kAngles = op::BarGrid::kAngles;
  const int channel = static_cast<int>(*op.source.trial_numbers.row(at.trial, 0, 0)) % 4;
  float start[4];
  draw_for_trial(op.source, at.trial, 0, start);
  const Real x = columns_from(at.x), y = static_cast<float>(at.y);
  const Real off_track = channel == 0   ? y - 7.0F
                         : channel == 1 ? x + y - 14.0F
                         : channel == 2 ? x - 7.0F
                                        : x - y;
  const Real along = (channel == 2 ? y : x) - floor(kSide * start[0]);
  const Mask on_line =
      off_track == 0.0F && select(along < 0.0F, along + kSide, along) < static_cast<float>(op.length);
  Real random[4];
  draw_uniform(op.source, at.trial, x, at.y, op.with_line ? 1 : 0, random);
  Real degrees = 180.0F * random[0];
  const float line = 45.0F * static_cast<float>(channel);
  if (op.cross_the_gap)
    degrees = select(off_track == 0.0F && !on_line, line + (45.0F + 90.0F * random[0]), degrees);
  if (op.with_line) degrees = select(on_line, line + op.jitter * (random[0] - 0.5F), degrees);
  const Real step = floor(degrees * (kAngles / 180) + 0.5F),
             index = step - kAngles * floor((step + 0.5F) / kAngles);
  for (int k = 0; k < op.current.features; ++k)
    write(op.current, at, k, gather(op.currents + k * op::BarGrid::kAngles, index));
  for (int k = 0; k < op.motion.features; ++k)
    write(op.motion, at, k, select(on_line, op.motion.features == 1 || k == channel ? 1.0F : 0.0F, 0.0F));
}

}  // namespace bipole::BIPOLE_LANES
