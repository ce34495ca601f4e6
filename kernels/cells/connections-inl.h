namespace bipole::BIPOLE_LANES {

BIPOLE_CELL void cell(const op::TileFilter& op, At at) {
  constexpr int kFilters = op::TileFilter::kFilters;
  const Index column = to_index(min(columns_from(at.x), static_cast<float>(op.out.width - 1))) * op.side;
  Real sum[kFilters];
  BIPOLE_UNROLL
  for (Real& value : sum) value = 0.0F;
  const int stride = op.kernel_stride();
  for (int y = 0; y < op.side; ++y) {
    const float* row = op.image.row(at.trial, 0, at.y * op.side + y);
    const float* weights = op.kernels + y * kFilters * stride;
    for (int x = 0; x < op.side; ++x) {
      const Real grey = gather(row + x, column);
      BIPOLE_UNROLL
      for (int i = 0; i < kFilters; ++i) sum[i] = fma(weights[i * stride + x], grey, sum[i]);
    }
  }
  BIPOLE_UNROLL
  for (int i = 0; i < kFilters; ++i) {
    if (i < op.out.features) write(op.out, at, i, sum[i]);
  }
}

}  // namespace bipole::BIPOLE_LANES
