namespace bipole::BIPOLE_LANES {

/// Four kernels on a few rows: each value that is loaded serves all four.
template <int Rows>
BIPOLE_CELL void stencil_rows(const op::Stencil& op, At at, int top) {
  constexpr int kBlock = RowMap::kBlock;
  const int input = at.feature / op.blocks_per_input(), first = at.feature % op.blocks_per_input() * kBlock;
  const int block = at.feature % (op.taps.outputs / kBlock);
  const float* corner = op.in.row(at.trial, input, top) + at.x;
  Real sum[kBlock][Rows];
  BIPOLE_UNROLL
  for (int i = 0; i < kBlock * Rows; ++i) sum[i / Rows][i % Rows] = 0.0F;
  for (int entry = op.taps.start[block]; entry < op.taps.start[block + 1]; ++entry) {
    const float* weights = aligned(op.taps.weight + entry * kBlock);
    BIPOLE_UNROLL
    for (int row = 0; row < Rows; ++row) {
      const Real value = load(corner + op.taps.source[entry] + row * op.in.row_stride);
      BIPOLE_UNROLL
      for (int k = 0; k < kBlock; ++k) sum[k][row] = fma(weights[k], value, sum[k][row]);
    }
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kBlock * Rows; ++i) {
    const int k = i / Rows, row = i % Rows;
    if (first + k >= op.bank() || top + row >= op.out.height) continue;
    write(op.out, {at.x, top + row, input * op.bank() + first + k, at.trial}, sum[k][row]);
  }
}

BIPOLE_CELL void cell(const op::Stencil& op, At at) {
  constexpr int kRows = op::Stencil::kRows, kAtOnce = kLanes == 1 ? kRows : kTileVectors;
  for (int row = 0; row < kRows; row += kAtOnce) stencil_rows<kAtOnce>(op, at, at.y * kRows + row);
}

BIPOLE_CELL void multiply_complex(const float* first, const float* second, Real& real, Real& imaginary) {
  Real a, b, c, d;
  load_pairs(first, a, b);
  load_pairs(second, c, d);
  real = a * c - b * d;
  imaginary = fma(a, d, b * c);
}

}  // namespace bipole::BIPOLE_LANES
