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

}  // namespace bipole::BIPOLE_LANES
