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

/// The 2×2 cells from (`left`, `top`) in the plane of `at`.
BIPOLE_CELL void read_patch(const Field& in, At at, Real left, Real top, Border border, Real (&patch)[4]) {
  const float* plane = in.row(at.trial, at.feature, 0);
  const auto stride = static_cast<int>(in.row_stride);
  const Mask is_inside = left >= 0.0F && left < static_cast<float>(in.width - 1) && top >= 0.0F &&
                         top < static_cast<float>(in.height - 1);
  if (!any(!is_inside)) return gather_patch<2>(plane, to_index(top) * stride + to_index(left), stride, patch);
  Index columns[2], rows[2];
  Real column_inside[2], row_inside[2];
  BIPOLE_UNROLL
  for (int i = 0; i < 2; ++i) {
    columns[i] = to_index(fold_lanes(left + static_cast<float>(i), in.width, border, column_inside[i]));
    rows[i] = to_index(fold_lanes(top + static_cast<float>(i), in.height, border, row_inside[i])) * stride;
  }
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i)
    patch[i] = gather(plane, rows[i / 2] + columns[i % 2]) * column_inside[i % 2] * row_inside[i / 2];
}

BIPOLE_CELL void cell(const op::Shift& op, At at) {
  const float sign = op.is_absolute ? 1 : -1, own = op.is_absolute ? 0 : 1;
  const Real back_x = sign * read(op.dx, at), back_y = sign * read(op.dy, at);
  Real patch[4];
  read_patch(op.in, at, own * columns_from(at.x) + clamp(floor(back_x), -kFarthest, kFarthest),
             own * static_cast<float>(at.y) + clamp(floor(back_y), -kFarthest, kFarthest), op.border, patch);
  const Real right_share = back_x - floor(back_x), lower_share = back_y - floor(back_y);
  const Real upper = fma(patch[0], 1.0F - right_share, patch[1] * right_share),
             lower = fma(patch[2], 1.0F - right_share, patch[3] * right_share);
  write(op.out, at, fma(upper, 1.0F - lower_share, lower * lower_share));
}

/// What a cell of a Scatter's input adds to one of the four round its place.
struct Share {
  Real column, row, value;
};

BIPOLE_CELL Share share_of(const op::Scatter& op, At from, int corner) {
  const Real x = read(op.x, from), y = read(op.y, from);
  const bool is_right = corner % 2 == 1, is_below = corner >= 2;
  const Real left = clamp(floor(x), -kFarthest, kFarthest), top = clamp(floor(y), -kFarthest, kFarthest);
  Real column_inside, row_inside;
  const Real column = fold_lanes(left + (is_right ? 1.0F : 0.0F), op.out.width, op.border, column_inside);
  const Real row = fold_lanes(top + (is_below ? 1.0F : 0.0F), op.out.height, op.border, row_inside);
  return {column, row,
          read(op.in, from) * column_inside * row_inside * (is_right ? x - floor(x) : 1.0F - (x - floor(x))) *
              (is_below ? y - floor(y) : 1.0F - (y - floor(y)))};
}

/// The square of offsets that a cell of an Overlap takes.
struct OffsetSquare {
  static constexpr int kSide = op::Overlap::kSide, kCount = kSide * kSide;
  int dx, dy, pair;

  BIPOLE_CELL OffsetSquare(const op::Overlap& op, int number) {
    const int across = divide_up(op.columns, kSide), down = divide_up(op.rows, kSide), line = number / across;
    dx = number % across * kSide;
    dy = line % down * kSide;
    pair = line / down;
  }

  /// Over the rows of `first` from `top` up to `end`. A row of `second` meets the last kSide of them.
  BIPOLE_CELL void sum(const op::Overlap& op, At at, int top, int end, Real (&sums)[kCount]) const {
    const int first = op.pairs[2 * pair], second = op.pairs[2 * pair + 1];
    Real own[kSide];
    BIPOLE_UNROLL
    for (int i = 0; i < kCount; ++i) sums[i] = own[i / kSide] = 0.0F;
    if (op.columns * op.rows == 1) {
      for (at.y = top; at.y < end; ++at.y)
        sums[0] = fma(read(op.first, at, first), read(op.second, at, second), sums[0]);
      return;
    }
    for (int y = top; y < end + kSide - 1 && y + dy < op.second.height; ++y) {
      BIPOLE_UNROLL
      for (int j = kSide - 1; j > 0; --j) own[j] = own[j - 1];
      own[0] = y < end ? read(op.first, {at.x, y, first, at.trial}) : Real(0.0F);
      const float* row = op.second.row(at.trial, second, y + dy);
      BIPOLE_UNROLL
      for (int i = 0; i < kSide; ++i) {
        const Real other = load_folded(row, at.x + dx + i, op.second.width, Border::kRepeat);
        BIPOLE_UNROLL
        for (int j = 0; j < kSide; ++j) sums[j * kSide + i] = fma(own[j], other, sums[j * kSide + i]);
      }
    }
  }

  BIPOLE_CELL void store(const op::Overlap& op, At at, int offset, Real total) const {
    const int x = dx + offset % kSide, y = dy + offset / kSide;
    if (x < op.columns && y < op.rows) write(op.out, at, (pair * op.rows + y) * op.columns + x, total);
  }
};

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
