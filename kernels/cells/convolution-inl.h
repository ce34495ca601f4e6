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

/// Adds the product of a + bi and a kernel's row, at the frequencies from `x` on.
BIPOLE_CELL void add_product(Real a, Real b, const float* kernel, bool is_real, int x, Real& real,
                             Real& imaginary) {
  Real c, d;
  if (is_real) {
    c = load(kernel + x);
  } else {
    load_pairs(kernel + 2 * x, c, d);
    real = fma(-b, d, real);
    imaginary = fma(a, d, imaginary);
  }
  real = fma(a, c, real);
  imaginary = fma(b, c, imaginary);
}

BIPOLE_CELL void add_product(const float* spectrum, const float* kernel, bool is_real, int x, Real& real,
                             Real& imaginary) {
  Real a, b;
  load_pairs(spectrum + 2 * x, a, b);
  add_product(a, b, kernel, is_real, x, real, imaginary);
}

BIPOLE_CELL void cell(const op::SumSpectra& op, At at) {
  Real real = 0.0F, imaginary = 0.0F;
  for (int i = op.start[at.feature]; i < op.start[at.feature + 1]; ++i) {
    const op::SumSpectra::Term term = op.terms[i];
    add_product(op.in.row(at.trial, term.source, at.y), op.kernels.row(0, term.kernel, at.y),
                op.kernels.is_real, at.x, real, imaginary);
  }
  store_pairs(op.out.row(at.trial, at.feature, at.y, 2 * at.x), real, imaginary);
}

}  // namespace bipole::BIPOLE_LANES
