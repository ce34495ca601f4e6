namespace bipole::BIPOLE_LANES {

/// From the crew's values at `from` to those at `to`, through the spare third.
BIPOLE_CELL void blur_velocities(const op::Cascade& cascade, const op::VelocityKernel& kernel, int from,
                                 int to, Crew crew) {
  const int speeds = cascade.speeds(), directions = cascade.directions(), spare = 2 * cascade.cells();
  map_lines(kernel.speed, {from, directions, 1, directions}, spare, crew);
  map_lines(kernel.direction, {spare, speeds, directions, 1}, to, crew);
}

/// The third stage, on the crew's first values.
BIPOLE_CELL void compete(const op::Cascade& cascade, Crew crew) {
  const int cells = cascade.cells();
  crew.sync();
  const Real total = crew_sum(crew, 0, cascade.speeds(), cascade.directions(), 3 * cells);
  const Real floor = fma(cascade.pool / static_cast<float>(cells), total, cascade.decay);
  blur_velocities(cascade, cascade.surround, 0, cells, crew);
  blur_velocities(cascade, cascade.centre, 0, 0, crew);
  for (int v = crew.rank; v < cells; v += Crew::kSize)
    crew.set(v, crew.get(v) / (floor + crew.get(cells + v)));
}

BIPOLE_CELL Real modulated_drive(const op::TransparencyV1& op, At at, int /*velocity*/, Real drive) {
  if (op.change.present()) drive *= clamp(read(op.change, at, 0) * (1 / op.least_change) - 1.0F, 0, 1);
  return square(op.input_gain * drive);
}

/// MT's cell under the place that this velocity has come from.
BIPOLE_CELL Real predicted(const op::TransparencyV1& op, At at, int velocity) {
  const Field& mt = op.feedback;
  const int x = at.x - op.moves[2 * velocity], y = at.y - op.moves[2 * velocity + 1];
  const int first = fold(x / op.stride, mt.width, Border::kRepeat);
  const Real column = clamp(floor((columns_from(x) + 0.5F) * (1 / static_cast<float>(op.stride))), 0,
                            static_cast<float>(mt.width - 1));
  return permute(load(mt.row(at.trial, velocity, fold(y / op.stride, mt.height, Border::kRepeat)) + first),
                 column - static_cast<float>(first));
}

BIPOLE_CELL void respond(const op::TransparencyV1& op, At at, Crew crew) {
  blur_velocities(op.cascade, op.cascade.blur, 0, 0, crew);
  for (int v = crew.rank; v < op.cascade.cells() && op.feedback.present(); v += Crew::kSize) {
    crew.set(v, crew.get(v) * fma(op.gamma, predicted(op, at, v), 1.0F));
  }
  compete(op.cascade, crew);
}

BIPOLE_CELL void cell(const op::TransparencyMt& op, At at, Crew crew) {
  for (int v = crew.rank; v < op.cascade.cells(); v += Crew::kSize) crew.set(v, read(op.in, at, v));
  crew.sync();
  blur_velocities(op.cascade, op.cascade.blur, 0, 0, crew);
  const Real share = op.attention_map.present() ? read(op.attention_map, at, 0) : Real(1.0F);
  for (int v = crew.rank; v < op.cascade.cells(); v += Crew::kSize)
    crew.set(v, crew.get(v) * fma(op.attention[v] - 1, share, 1.0F));
  compete(op.cascade, crew);
  write_population(op.out, at, crew);
}

BIPOLE_CELL void cell(const op::MstTemplates& op, At at) {
  constexpr int kCells = op::MstTemplates::kCells;
  const Real preferred = 360.0F / kCells * static_cast<float>(at.feature % kCells) +
                         (at.feature < kCells ? read(op.places, at, 0) : Real(0.0F));
  Real sum = 0.0F;
  for (int d = 0; d < op.directions.features; ++d) {
    const Real turns =
        (360.0F * static_cast<float>(d) / static_cast<float>(op.directions.features) - preferred) *
        (1 / 360.0F);
    sum = fma(exp(-0.5F * square((turns - floor(turns + 0.5F)) * (360 / op.sigma))),
              read(op.directions, at, d), sum);
  }
  write(op.out, at, sum * read(op.places, at, 1));
}

/// The mean velocity, weighted by squared activity, of the directions within `reach` of `peak`.
BIPOLE_CELL void mean_velocity(const op::FindMotions& op, At at, Real peak, float reach, Real& vx, Real& vy) {
  const int directions = op.directions.features;
  Real x = 0.0F, y = 0.0F, total = 1e-12F;
  for (int d = 0; d < directions; ++d) {
    const Real distance = abs(peak - static_cast<float>(d));
    const Mask near = min(distance, static_cast<float>(directions) - distance) < reach;
    for (int v = d; v < op.mt.features && any(near); v += directions) {
      const Real weight = select(near, square(read(op.mt, at, v)), 0.0F);
      x = fma(weight, op.velocities[2 * v], x);
      y = fma(weight, op.velocities[2 * v + 1], y);
      total += weight;
    }
  }
  vx = x / total;
  vy = y / total;
}

BIPOLE_CELL void cell(const op::FindMotions& op, At at) {
  const int directions = op.directions.features;
  Real ceiling = 1e30F, threshold = op.least, vx, vy;
  for (int motion = 0; motion < op::FindMotions::kMotions; ++motion) {
    Real height = 0.0F, peak = 0.0F;
    for (int d = 0; d < directions; ++d) {
      const Real here = read(op.directions, at, d);
      const Mask better = here > read(op.directions, at, (d + directions - 1) % directions) &&
                          here >= read(op.directions, at, (d + 1) % directions) && here < ceiling &&
                          here > height;
      peak = select(better, static_cast<float>(d), peak);
      height = select(better, here, height);
    }
    threshold = max(threshold, op.share * height);
    ceiling = height;
    const Mask found = height > threshold;
    mean_velocity(op, at, peak, static_cast<float>(directions) / 16 + 0.5F, vx, vy);
    write(op.motions, at, 3 * motion, select(found, vx, 0.0F));
    write(op.motions, at, 3 * motion + 1, select(found, vy, 0.0F));
    write(op.motions, at, 3 * motion + 2, select(found, height, 0.0F));
  }
  mean_velocity(op, at, 0.0F, static_cast<float>(directions), vx, vy);
  const Mask moving = read(op.motions, at, 2) > 0.0F;
  write(op.mean, at, 0, select(moving, vx, 0.0F));
  write(op.mean, at, 1, select(moving, vy, 0.0F));
}

}  // namespace bipole::BIPOLE_LANES
