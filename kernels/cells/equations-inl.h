namespace bipole::BIPOLE_LANES {

/// As `fold`, for whole numbers in lanes. `inside` is 0 where the value is zero, and otherwise 1.
BIPOLE_CELL Real fold_lanes(Real index, int length, Border border, Real& inside) {
  const auto size = static_cast<float>(length);
  if (border == Border::kWrap || border == Border::kMirror) {
    const float period = border == Border::kWrap ? size : 2 * size;
    index = index - period * floor((index + 0.5F) / period);
    if (border == Border::kMirror) index = min(index, period - 1 - index);
  }
  const Real folded = clamp(index, 0, size - 1);
  inside = border == Border::kZero ? select(folded == index, 1.0F, 0.0F) : Real(1.0F);
  return folded;
}

constexpr float kFarthest = 1 << 21;  // sums of indices stay exact

BIPOLE_CELL void cell(const op::Shift& op, At at) {
  const float sign = op.is_absolute ? 1 : -1, own = op.is_absolute ? 0 : 1;
  const Real back_x = sign * read(op.dx, at), back_y = sign * read(op.dy, at);
  const Real left = own * columns_from(at.x) + clamp(floor(back_x), -kFarthest, kFarthest);
  const Real top = own * static_cast<float>(at.y) + clamp(floor(back_y), -kFarthest, kFarthest);
  const Real right_share = back_x - floor(back_x), lower_share = back_y - floor(back_y);
  Index columns[2];
  Real column_inside[2];
  BIPOLE_UNROLL
  for (int i = 0; i < 2; ++i)
    columns[i] = to_index(fold_lanes(left + static_cast<float>(i), op.in.width, op.border, column_inside[i]));
  const float* plane = op.in.row(at.trial, at.feature, 0);
  Real sum = 0.0F;
  BIPOLE_UNROLL
  for (int i = 0; i < 2; ++i) {
    Real row_inside;
    const Index row = to_index(fold_lanes(top + static_cast<float>(i), op.in.height, op.border, row_inside)) *
                      static_cast<int>(op.in.row_stride);
    const Real line = gather(plane, row + columns[0]) * column_inside[0] * (1.0F - right_share) +
                      gather(plane, row + columns[1]) * column_inside[1] * right_share;
    sum += line * row_inside * (i == 0 ? 1.0F - lower_share : lower_share);
  }
  write(op.out, at, sum);
}

/// The places and shares are found in lanes, and added one lane at a time.
BIPOLE_CELL void scatter_lanes(const op::Scatter& op, At from) {
  const Real x = read(op.x, from), y = read(op.y, from), value = read(op.in, from);
  const int count = op.in.width - from.x < kLanes ? op.in.width - from.x : kLanes;
  BIPOLE_UNROLL
  for (int corner = 0; corner < 4; ++corner) {
    const bool is_right = corner % 2 == 1, is_below = corner >= 2;
    const Real left = clamp(floor(x), -kFarthest, kFarthest), top = clamp(floor(y), -kFarthest, kFarthest);
    Real column_inside, row_inside;
    float columns[kLanes], rows[kLanes], shares[kLanes];
    store(columns, fold_lanes(left + (is_right ? 1.0F : 0.0F), op.out.width, op.border, column_inside));
    store(rows, fold_lanes(top + (is_below ? 1.0F : 0.0F), op.out.height, op.border, row_inside));
    store(shares, value * column_inside * row_inside * (is_right ? x - floor(x) : 1.0F - (x - floor(x))) *
                      (is_below ? y - floor(y) : 1.0F - (y - floor(y))));
    for (int lane = 0; lane < count; ++lane)
      *op.out.row(from.trial, from.feature, static_cast<int>(rows[lane]), static_cast<int>(columns[lane])) +=
          shares[lane];
  }
}

BIPOLE_CELL void cell(const op::Scatter& op, At at) {
  for (int y = 0; y < op.out.height; ++y) {
    for (int x = 0; x < op.out.width; x += kLanes) write(op.out, {x, y, at.feature, at.trial}, 0.0F);
  }
  for (int y = 0; y < op.in.height; ++y) {
    for (int x = 0; x < op.in.width; x += kLanes) scatter_lanes(op, {x, y, at.feature, at.trial});
  }
}

BIPOLE_CELL void cell(const op::Overlap& op, At at) {
  constexpr int kSide = op::Overlap::kSide;
  const int across = divide_up(op.columns, kSide), down = divide_up(op.rows, kSide),
            line = at.feature / across;
  const int dx = at.feature % across * kSide, dy = line % down * kSide, plane = line / down;
  // A row of `second` meets the last kSide rows of `first`.
  Real sums[kSide * kSide], own[kSide];
  BIPOLE_UNROLL
  for (int i = 0; i < kSide * kSide; ++i) sums[i] = own[i / kSide] = 0.0F;
  for (int y = 0; y < op.first.height + kSide - 1 && y + dy < op.second.height; ++y) {
    BIPOLE_UNROLL
    for (int j = kSide - 1; j > 0; --j) own[j] = own[j - 1];
    own[0] = y < op.first.height ? read(op.first, {at.x, y, plane, at.trial}) : Real(0.0F);
    const float* row = op.second.row(at.trial, plane, y + dy);
    BIPOLE_UNROLL
    for (int i = 0; i < kSide; ++i) {
      const Real other = load_folded(row, at.x + dx + i, op.second.width, Border::kRepeat);
      BIPOLE_UNROLL
      for (int j = 0; j < kSide; ++j) sums[j * kSide + i] = fma(own[j], other, sums[j * kSide + i]);
    }
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kSide * kSide; ++i) {
    const int x = dx + i % kSide, y = dy + i / kSide;
    if (x < op.columns && y < op.rows) write(op.out, at, (plane * op.rows + y) * op.columns + x, sums[i]);
  }
}

BIPOLE_CELL void cell(const op::Push& op, At at) {
  const int first = op.next.present() ? static_cast<int>(*op.next.row(at.trial, 0, 0)) : 0;
  const int end = op.next.present() ? first + 1 : op.line.features / op.value.features;
  const Real value = read(op.value, at);
  for (int slot = first; slot < end; ++slot) write(op.line, at, slot * op.value.features + at.feature, value);
}

BIPOLE_CELL void cell(const op::Recall& op, At at) {
  const int slot = static_cast<int>(*op.next.row(at.trial, 0, 0)) - op.lag;
  write(op.out, at,
        read(op.line, at, slot * op.out.features + at.feature + (slot < 0 ? op.line.features : 0)));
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
