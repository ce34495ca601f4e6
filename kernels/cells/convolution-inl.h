namespace bipole::BIPOLE_LANES {

/// One block of a Stencil's kernels on a few rows from `at`, whose feature is the input's. Each value that is
/// loaded serves them all. `value(x, y)` is the input so far from the corner of the first row's kernels.
template <int Kernels, int Rows, class Value>
BIPOLE_CELL void stencil_rows(const op::Stencil& op, At at, int part, const Value& value) {
  constexpr int kBlock = RowMap::kBlock;
  const int bank = op.bank(), first = part * kBlock;
  const int block = (at.feature * op.blocks_per_input() + part) % (op.taps.outputs / kBlock);
  Real sum[Kernels][Rows];
  BIPOLE_UNROLL
  for (int i = 0; i < Kernels * Rows; ++i) sum[i / Rows][i % Rows] = 0.0F;
  for (int entry = op.taps.start[block], end = op.taps.start[block + 1]; entry < end; ++entry) {
    const float* weights = aligned(op.taps.weight + entry * kBlock);
    const int place = op.taps.source[entry];
    BIPOLE_UNROLL
    for (int row = 0; row < Rows; ++row) {
      const Real own = value(op::Stencil::column_of(place), op::Stencil::row_of(place) + row);
      BIPOLE_UNROLL
      for (int k = 0; k < Kernels; ++k) sum[k][row] = fma(weights[k], own, sum[k][row]);
    }
  }
  BIPOLE_UNROLL
  for (int i = 0; i < Kernels * Rows; ++i) {
    const int k = i / Rows, row = i % Rows;
    if (first + k < bank && at.y + row < op.out.height)
      write(op.out, {at.x, at.y + row, at.feature * bank + first + k, at.trial}, sum[k][row]);
  }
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
