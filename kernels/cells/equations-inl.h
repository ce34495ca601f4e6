namespace bipole::BIPOLE_LANES {

/// As `fold`, for whole numbers in lanes. `inside` is 0 where the value is zero, and otherwise 1.
BIPOLE_CELL Index fold_lanes(Real index, int length, Border border, Real& inside) {
  const auto size = static_cast<float>(length);
  if (border == Border::kWrap || border == Border::kMirror) {
    const float period = border == Border::kWrap ? size : 2 * size;
    index = index - period * floor((index + 0.5F) / period);
    if (border == Border::kMirror) index = min(index, period - 1 - index);
  }
  const Real folded = clamp(index, 0, size - 1);
  inside = border == Border::kZero ? select(folded == index, 1.0F, 0.0F) : Real(1.0F);
  return to_index(folded);
}

BIPOLE_CELL void cell(const op::Shift& op, At at) {
  constexpr float kFarthest = 1 << 21;  // sums of indices stay exact
  const Real back_x = -read(op.dx, at), back_y = -read(op.dy, at);
  const Real left = columns_from(at.x) + clamp(floor(back_x), -kFarthest, kFarthest);
  const Real top = static_cast<float>(at.y) + clamp(floor(back_y), -kFarthest, kFarthest);
  const Real right_share = back_x - floor(back_x), lower_share = back_y - floor(back_y);
  Index columns[2];
  Real column_inside[2];
  BIPOLE_UNROLL
  for (int i = 0; i < 2; ++i)
    columns[i] = fold_lanes(left + static_cast<float>(i), op.in.width, op.border, column_inside[i]);
  const float* plane = op.in.row(at.trial, at.feature, 0);
  Real sum = 0.0F;
  BIPOLE_UNROLL
  for (int i = 0; i < 2; ++i) {
    Real row_inside;
    const Index row = fold_lanes(top + static_cast<float>(i), op.in.height, op.border, row_inside) *
                      static_cast<int>(op.in.row_stride);
    const Real line = gather(plane, row + columns[0]) * column_inside[0] * (1.0F - right_share) +
                      gather(plane, row + columns[1]) * column_inside[1] * right_share;
    sum += line * row_inside * (i == 0 ? 1.0F - lower_share : lower_share);
  }
  write(op.out, at, sum);
}

BIPOLE_CELL void cell(const op::Peak& op, At at) {
  Real peak = -INFINITY;
  if (op.out.width < op.in.width) {
    const float* row = op.in.row(at.trial, at.feature, at.y);
    for (int x = 0; x < op.in.width; ++x) peak = larger(peak, row[x]);
  } else {
    for (int y = 0; y < op.in.height; ++y) peak = larger(peak, read(op.in, {at.x, y, at.feature, at.trial}));
  }
  write(op.out, at, peak);
}

BIPOLE_CELL void cell(const op::Record& op, At at) {
  const int column = static_cast<int>(*op.clock.row(at.trial, 0, 0)) / op.stride;
  float* value = op.value.row(at.trial, at.feature, 0);
  float* history = op.history.row(at.trial, at.feature, 0);
  if (op.replays) {
    *value = history[fold(column, op.history.width, Border::kRepeat)];
  } else if (column < op.history.width) {
    history[column] = *value;
  }
}

}  // namespace bipole::BIPOLE_LANES
