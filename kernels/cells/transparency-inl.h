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
  return square(op.input_gain * drive * read(op.gate, at, 0));
}

/// MT's cell under the place that this velocity has come from.
BIPOLE_CELL Real predicted(const op::TransparencyV1& op, At at, int velocity) {
  const Field& mt = op.feedback;
  const int x = at.x - op.moves[2 * velocity], y = at.y - op.moves[2 * velocity + 1];
  // A whole division would cost more than all the rest.
  const float scale = 1 / static_cast<float>(op.stride);
  const auto cell_of = [scale](int pixel, int cells) BIPOLE_LAMBDA {
    return fold_one(static_cast<int>((static_cast<float>(pixel) + 0.5F) * scale), cells, Border::kRepeat);
  };
  const int first = cell_of(x, mt.width);
  const Real column =
      min(max(floor((columns_from(x) + 0.5F) * scale), 0.0F), static_cast<float>(mt.width - 1));
  return permute(load(mt.row(at.trial, velocity, cell_of(y, mt.height)) + first),
                 column - static_cast<float>(first));
}

BIPOLE_CELL void respond(const op::TransparencyV1& op, At at, Crew crew) {
  blur_velocities(op.cascade, op.cascade.blur, 0, 0, crew);
  for (int v = crew.rank; v < op.cascade.cells() && op.feedback.present(); v += Crew::kSize) {
    crew.set(v, crew.get(v) * fma(op.gamma, predicted(op, at, v), 1.0F));
  }
  compete(op.cascade, crew);
}

BIPOLE_CELL void cell(const op::TransparencyDriven& op, At at, Crew crew) {
  for (int v = crew.rank; v < op.drive.features; v += Crew::kSize)
    crew.set(v, modulated_drive(op.area, at, v, read(op.drive, at, v)));
  crew.sync();
  respond(op.area, at, crew);
  write_population(op.area.out, at, crew);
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

}  // namespace bipole::BIPOLE_LANES
