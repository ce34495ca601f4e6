// Cells are written once, against the `Real` of kernels/cpu/lanes-inl.h (a SIMD vector) or of
// kernels/cuda/lanes.h (one thread's float). These files have no include guards, since each instruction
// set compiles them anew; a kernel file includes the ones it needs, in order.

namespace bipole::BIPOLE_LANES {

/// The place of a cell; for SIMD lanes, of the first one.
struct At {
  int x, y, feature, trial;
};

BIPOLE_CELL float* address(const Field& field, At at, int feature) {
  return field.row(at.trial, feature, at.y, at.x);
}
BIPOLE_CELL Real read(const Field& field, At at, int feature) { return load(address(field, at, feature)); }
BIPOLE_CELL Real read(const Field& field, At at) { return read(field, at, at.feature); }
BIPOLE_CELL void write(const Field& field, At at, int feature, Real value) {
  store(address(field, at, feature), value);
}
BIPOLE_CELL void write(const Field& field, At at, Real value) { write(field, at, at.feature, value); }
/// False in a row's padding, where a lane's values mean nothing.
BIPOLE_CELL Mask in_row(const Field& field, At at) {
  return columns_from(at.x) < static_cast<float>(field.width);
}

/// Unit steps of the directions right, up, left and down.
BIPOLE_CELL constexpr int step_x(int direction) { return direction % 2 == 0 ? 1 - direction : 0; }
BIPOLE_CELL constexpr int step_y(int direction) { return direction % 2 == 1 ? direction - 2 : 0; }

BIPOLE_CELL Real square(Real value) { return value * value; }
BIPOLE_CELL Real rectify(Real value) { return at_least(value, 0.0F); }
BIPOLE_CELL Real transferred(Real value, op::Transfer kind) {
  if (kind == op::Transfer::kLinear) return value;
  if (kind == op::Transfer::kSquare) return square(value);
  return kind == op::Transfer::kRectify ? rectify(value) : square(rectify(value));
}
/// NaN gives `low`, so the result is safe as an index.
BIPOLE_CELL Real clamp(Real value, float low, float high) {
  return select(value > low, min(value, high), low);
}

/// row[x], row[x + 1], ... where these may lie outside the row.
BIPOLE_CELL Real load_folded(const float* row, int x, int width, Border border) {
  if (x >= 0 && x + kLanes <= width) return load(row + x);
  const Real column = columns_from(x);
  const auto size = static_cast<float>(width);
  if (border == Border::kWrap) {
    const Real wrapped = column - size * floor((column + 0.5F) / size);
    return width <= kLanes ? permute(load(row), wrapped) : gather(row, wrapped);
  }
  const Real inside = clamp(column, 0, size - 1);
  // These columns lie within one vector's length, so they need no gather.
  const int last = width > kLanes ? width - kLanes : 0, first = x < 0 ? 0 : x > last ? last : x;
  const Real value = permute(load(row + first), inside - static_cast<float>(first));
  return border == Border::kZero ? select(inside == column, value, 0.0F) : value;
}

/// As `fold`, without a branch for the usual border.
BIPOLE_CELL int fold_one(int index, int size, Border border) {
  const int above = index > 0 ? index : 0;
  return border != Border::kRepeat ? fold(index, size, border) : above < size - 1 ? above : size - 1;
}

BIPOLE_CELL Real read_shifted(const Field& field, At at, int feature, int dx, int dy, Border border) {
  if constexpr (kLanes == 1) {
    const At place{fold_one(at.x + dx, field.width, border), fold_one(at.y + dy, field.height, border),
                   feature, at.trial};
    return border == Border::kZero && (place.x < 0 || place.y < 0) ? Real(0.0F) : read(field, place);
  }
  const int y = fold(at.y + dy, field.height, border);
  return y < 0 ? Real(0.0F) : load_folded(field.row(at.trial, feature, y), at.x + dx, field.width, border);
}

/// Each worker writes the values that it set itself.
BIPOLE_CELL void write_population(const Field& out, At at, Crew crew) {
  for (int v = crew.rank; v < out.features; v += Crew::kSize) write(out, at, v, crew.get(v));
}

/// A run of a crew's values: `count` lines, of which element i of line l is at first + l · across + i ·
/// along.
struct Lines {
  int first, count, across, along;
};

/// One block of outputs in `Count` lines. Those beyond the last line repeat the first.
template <int Count>
BIPOLE_CELL void map_tile(const RowMap& map, int block, Lines from, int first_line, int to, Crew crew) {
  constexpr int kBlock = RowMap::kBlock;
  int line[Count];
  Real sum[kBlock][Count];
  BIPOLE_UNROLL
  for (int l = 0; l < Count; ++l) {
    line[l] = (first_line + l < from.count ? first_line + l : first_line) * from.across;
    BIPOLE_UNROLL
    for (int i = 0; i < kBlock; ++i) sum[i][l] = 0.0F;
  }
  for (int entry = map.start[block]; entry < map.start[block + 1]; ++entry) {
    const Crew source = crew.from(map.source[entry] * from.along);
    const float* weights = aligned(map.weight + entry * kBlock);
    Real values[Count];
    BIPOLE_UNROLL
    for (int l = 0; l < Count; ++l) values[l] = source.get(from.first + line[l]);
    BIPOLE_UNROLL
    for (int i = 0; i < kBlock * Count; ++i)
      sum[i / Count][i % Count] = fma(weights[i / Count], values[i % Count], sum[i / Count][i % Count]);
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kBlock; ++i) {
    if (block * kBlock + i >= map.outputs) continue;
    BIPOLE_UNROLL
    for (int l = 0; l < Count; ++l) crew.set(to + (block * kBlock + i) * from.along + line[l], sum[i][l]);
  }
}

/// Maps every line of `from` into the same line at `to`.
BIPOLE_CELL void map_lines(const RowMap& map, Lines from, int to, Crew crew) {
  // Twelve sums and their inputs fill 16 registers.
  constexpr int kLines = kTileVectors == 2 ? 3 : kTileVectors;
  const int blocks = divide_up(map.outputs, RowMap::kBlock);
  if constexpr (Crew::kSize == 1) {
    for (int block = 0; block < blocks; ++block) {
      for (int line = 0; line < from.count; line += kLines)
        map_tile<kLines>(map, block, from, line, to, crew);
    }
  } else {
    for (int tile = crew.rank; tile < blocks * divide_up(from.count, kLines); tile += Crew::kSize)
      map_tile<kLines>(map, tile % blocks, from, tile / blocks * kLines, to, crew);
  }
  crew.sync();
}

/// The sum of `rows` × `columns` values from `first`, in a fixed order. It uses `rows` values at `spare`.
BIPOLE_CELL Real crew_sum(Crew crew, int first, int rows, int columns, int spare) {
  for (int row = crew.rank; row < rows; row += Crew::kSize) {
    Real sum = 0.0F;
    for (int i = 0; i < columns; ++i) sum += crew.get(first + row * columns + i);
    crew.set(spare + row, sum);
  }
  crew.sync();
  Real total = 0.0F;
  for (int row = 0; row < rows; ++row) total += crew.get(spare + row);
  return total;
}

}  // namespace bipole::BIPOLE_LANES
