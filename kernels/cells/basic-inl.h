namespace bipole::BIPOLE_LANES {

BIPOLE_CELL void cell(const op::Fill& op, At at) { write(op.out, at, op.value); }

BIPOLE_CELL void cell(const op::Copy& op, At at) {
  const Real value = read(op.in, at);
  op.past_cache ? stream(address(op.out, at, at.feature), value) : write(op.out, at, value);
}

BIPOLE_CELL void cell(const op::MultiplyAdd& op, At at) {
  Real chains[op::MultiplyAdd::kChains], sum = 0.0F;
  BIPOLE_UNROLL
  for (int c = 0; c < op::MultiplyAdd::kChains; ++c) chains[c] = read(op.out, at) + static_cast<float>(c);
  for (int round = 0; round < op.rounds; ++round) {
    BIPOLE_UNROLL
    for (Real& x : chains) x = fma(op.factor, x, op.term);
  }
  BIPOLE_UNROLL
  for (const Real& x : chains) sum += x;
  write(op.out, at, sum);
}

BIPOLE_CELL void cell(const op::Divide& op, At at) {
  write(op.out, at, read(op.in, at) / (op.floor + read(op.pool, at)));
}

BIPOLE_CELL void cell(const op::Energy& op, At at) {
  Real sum = 0.0F;
  for (int k = 0; k < op.in.features; ++k) sum += square(read(op.in, at, k));
  write(op.out, at, op.root ? sqrt(sum) : sum);
}

BIPOLE_CELL void cell(const op::Watch& op, At at) {
  const Mask is_bounded = Real(op.limit) >= abs(read(op.in, at));
  if (any(!is_bounded && in_row(op.in, at))) *op.raised.row(at.trial, 0, 0) = 1;
}

BIPOLE_CELL Real transfer(Real value, op::Transfer kind, float offset) {
  const bool takes_offset = kind == op::Transfer::kLinear || kind == op::Transfer::kSquare;
  return transferred(takes_offset ? value + offset : value, kind);
}

}  // namespace bipole::BIPOLE_LANES
