namespace bipole::BIPOLE_LANES {

/// From the crew's values at `from` to those at `to`, through the spare third.
BIPOLE_CELL void blur_velocities(const op::Cascade& cascade, const op::VelocityKernel& kernel, int from,
                                 int to, Crew crew) {
  const int speeds = cascade.speeds(), directions = cascade.directions(), spare = 2 * cascade.cells();
  map_lines(kernel.speed, {from, directions, 1, directions}, spare, crew);
  map_lines(kernel.direction, {spare, speeds, directions, 1}, to, crew);
}

/// The third stage, on the crew's first values.
BIPOLE_CELL void compete(const op::Cascade& cascade, int trial, Crew crew) {
  const int cells = cascade.cells();
  crew.sync();
  const Real total = crew_sum(crew, 0, cascade.speeds(), cascade.directions(), 3 * cells);
  const Real floor = fma(cascade.pool[trial] / static_cast<float>(cells), total, cascade.decay[trial]);
  blur_velocities(cascade, cascade.surround, 0, cells, crew);
  blur_velocities(cascade, cascade.centre, 0, 0, crew);
  for (int v = crew.rank; v < cells; v += Crew::kSize)
    crew.set(v, crew.get(v) / (floor + crew.get(cells + v)));
}

BIPOLE_CELL Real modulated_drive(const op::TransparencyV1& op, At at, int /*velocity*/, Real drive) {
  return square(op.input_gain[at.trial] * drive * read(op.gate, at, 0));
}

/// MT's cell over a pixel of one axis.
BIPOLE_CELL int cell_over(const op::TransparencyV1& op, int pixel, int cells) {
  // A whole division would cost more than all the rest.
  const float scale = 1 / static_cast<float>(op.stride);
  return fold_one(static_cast<int>((static_cast<float>(pixel) + 0.5F) * scale), cells, Border::kRepeat);
}

/// MT's columns over the pixels from x on.
struct MtColumns {
  Real lanes;  ///< counted from `first`
  int first;
  MtColumns() = default;
  BIPOLE_CELL MtColumns(const op::TransparencyV1& op, int x) : first(cell_over(op, x, op.feedback.width)) {
    const Real column = floor((columns_from(x) + 0.5F) * (1 / static_cast<float>(op.stride)));
    lanes = min(max(column, 0.0F), static_cast<float>(op.feedback.width - 1)) - static_cast<float>(first);
  }
  BIPOLE_CELL Real of(const float* row) const { return permute(load(row + first), lanes); }
};

/// `predicted(velocity, dx, dy)` is MT's cell under the place that this velocity has come from.
template <class Predicted>
BIPOLE_CELL void respond(const op::TransparencyV1& op, int trial, Crew crew, const Predicted& predicted) {
  blur_velocities(op.cascade, op.cascade.blur, 0, 0, crew);
  const float gamma = op.gamma[trial];
  for (int v = crew.rank; v < op.cascade.cells() && op.feedback.present(); v += Crew::kSize)
    crew.set(v, crew.get(v) * fma(gamma, predicted(v, op.moves[2 * v], op.moves[2 * v + 1]), 1.0F));
  compete(op.cascade, trial, crew);
}

BIPOLE_CELL void respond(const op::TransparencyV1& op, At at, Crew crew) {
  respond(op, at.trial, crew, [&](int velocity, int dx, int dy) BIPOLE_LAMBDA {
    return MtColumns(op, at.x - dx)
        .of(op.feedback.row(at.trial, velocity, cell_over(op, at.y - dy, op.feedback.height)));
  });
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
    crew.set(v, crew.get(v) * fma(op.attention[v][at.trial] - 1, share, 1.0F));
  compete(op.cascade, at.trial, crew);
  write_population(op.out, at, crew);
}

}  // namespace bipole::BIPOLE_LANES
