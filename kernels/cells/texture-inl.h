// Equation numbers are those of Thielscher & Neumann 2007.
namespace bipole::BIPOLE_LANES {

/// Inputs are rectified, since an FFT leaves small negative values.
BIPOLE_CELL Real gate(op::Gate rule, const Field& subfields, At at, int first, int second) {
  const Real p = rectify(read(subfields, at, first)), q = rectify(read(subfields, at, second)), sum = p + q;
  return fma(rule.a, sum, 2 * rule.b * p * q) / fma(rule.e, sum, rule.a * rule.d);
}

/// Eq. 4.
BIPOLE_CELL void cell(const op::ComplexCells& op, At at) {
  const int on = 2 * at.feature, off = on + 2 * op.out.features;
  write(op.out, at,
        op.gain *
            abs(gate(op.gate, op.subfields, at, on, off + 1) - gate(op.gate, op.subfields, at, off, on + 1)));
}

BIPOLE_CELL void cell(const op::Modulate& op, At at) {
  const Real input = op.in.features == op.out.features
                         ? read(op.in, at)
                         : gate(op.gate, op.in, at, 2 * at.feature, 2 * at.feature + 1);
  const Real modulated = input * fma(op.control.gain, rectify(read(op.feedback, at)), 1.0F);
  write(op.out, at, op.control.beta * modulated / fma(op.control.gamma, modulated, op.control.alpha));
}

/// Eq. 7.
BIPOLE_CELL void cell(const op::SumFlanks& op, At at) {
  write(op.out, at, rectify(read(op.in, at, 2 * at.feature)) + rectify(read(op.in, at, 2 * at.feature + 1)));
}

/// Eq. 11. A group of `Channels` is loaded once; with 0 their number is free, and each sum loads them again.
template <int Channels>
BIPOLE_CELL void shunt(const op::Shunt& op, At at) {
  const int n = Channels > 0 ? Channels : op.channels, first = at.feature * n;
  const bool summed = op.out.features < op.centre.features;
  Real centre[Channels + 1], surround[Channels + 1], total = 0.0F;
  BIPOLE_UNROLL
  for (int j = 0; j < Channels; ++j) {
    centre[j] = read(op.centre, at, first + j);
    surround[j] = read(op.surround, at, first + j);
  }
  for (int k = 0; k < n; ++k) {
    const float *centre_mix = op.centre_mix + k * n, *surround_mix = op.surround_mix + k * n;
    Real on = weigh_features(op.centre, at, first, centre_mix, n - Channels);
    Real off = weigh_features(op.surround, at, first, surround_mix, n - Channels);
    BIPOLE_UNROLL
    for (int j = 0; j < Channels; ++j) {
      on = fma(centre_mix[j], centre[j], on);
      off = fma(surround_mix[j], surround[j], off);
    }
    const Real activity = rectify((op.beta * on - op.delta * off) / fma(op.zeta, off, op.alpha));
    if (!summed) write(op.out, at, first + k, activity);
    total += activity;
  }
  if (summed) write(op.out, at, total);
}

BIPOLE_CELL void cell(const op::Shunt& op, At at) { op.channels == 8 ? shunt<8>(op, at) : shunt<0>(op, at); }

}  // namespace bipole::BIPOLE_LANES
