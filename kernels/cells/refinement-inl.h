// The sub-pixel read-out.
namespace bipole::BIPOLE_LANES {

BIPOLE_CELL void cell(const op::Warp& op, At at) {
  Pair moved[4];
  sample_site(op.second, at, {op.second, Goal(op.out, at, read_pair(op.velocity, at)).pixel}, moved);
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) write(op.out, at, i, pack(moved[i]));
}

/// A pixel's edges in the first frame and in the moved one, packed.
struct EdgePair {
  Real first, moved;
  BIPOLE_CELL Pair sum() const { return as_edge(unpack(first) + unpack(moved)); }
  BIPOLE_CELL Pair error() const { return as_edge(unpack(first) - unpack(moved)); }
};

/// At pixel (x, y) of the site, each from -1 to 2.
BIPOLE_CELL EdgePair edges_at(const op::Paraboloid& op, At at, int x, int y) {
  const int dx = (x + 2) / 2 - 1, dy = (y + 2) / 2 - 1, phase = 2 * (y & 1) + (x & 1);
  return {read_pixel(op.first, at, x & 1, y & 1, dx, dy),
          read_shifted(op.moved, at, phase, dx, dy, Border::kRepeat)};
}

/// `edges(x, y)` gives what `edges_at` does.
template <class Edges>
BIPOLE_CELL void fit_paraboloid(const op::Paraboloid& op, At at, const Edges& edges) {
  Pair sums[4], errors[4];
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) {
    const EdgePair pair = edges(i % 2, i / 2);
    sums[i] = pair.sum();
    errors[i] = pair.error();
  }
  Real xx = 0.0F, xy = 0.0F, yy = 0.0F, ex = 0.0F, ey = 0.0F, ee = 0.0F;
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) {
    // Central differences of the mean of the two frames.
    const int x = i % 2, y = i / 2;
    const Pair jx = (x == 0 ? 0.25F : -0.25F) * (sums[i ^ 1] - edges(3 * x - 1, y).sum());
    const Pair jy = (y == 0 ? 0.25F : -0.25F) * (sums[i ^ 2] - edges(x, 3 * y - 1).sum());
    xx += dot(jx, jx);
    xy += dot(jx, jy);
    yy += dot(jy, jy);
    ex += dot(jx, errors[i]);
    ey += dot(jy, errors[i]);
    ee += norm2(errors[i]);
  }
  const Pair wanted = read_pair(op.velocity, at);
  const Goal goal(op.out, at, wanted);
  const Pair sampled = goal.pixel - 2.0F * place_of(at);
  const Real weight = select(goal.inside, op.noise / fma(0.25F, ee, op.noise), 1e-3F);
  const float more = op.exposure.present() ? op.exposure_damping * size_of_change(op.exposure, at) : 0;
  const Real data = select(goal.inside, 0.25F * weight, 0.0F), damping = (op.damping + more) * weight;
  write(op.out, at, 0, fma(data, xx, damping));
  write(op.out, at, 1, data * xy);
  write(op.out, at, 2, fma(data, yy, damping));
  write(op.out, at, 3, data * (dot({xx, xy}, sampled) + ex) + damping * wanted.x);
  write(op.out, at, 4, data * (dot({xy, yy}, sampled) + ey) + damping * wanted.y);
  write(op.out, at, 5, weight);
}

BIPOLE_CELL void cell(const op::Paraboloid& op, At at) {
  fit_paraboloid(op, at, [&](int x, int y) BIPOLE_LAMBDA { return edges_at(op, at, x, y); });
}

BIPOLE_CELL void cell(const op::Vertex& op, At at) {
  const Real xx = read(op.terms, at, 0), xy = read(op.terms, at, 1), yy = read(op.terms, at, 2);
  const Real bx = read(op.terms, at, 3), by = read(op.terms, at, 4), inverse = 1.0F / (xx * yy - xy * xy);
  Pair vertex = inverse * Pair{yy * bx - xy * by, xx * by - xy * bx};
  if (op.start.present()) {
    const Pair from = read_pair(op.start, at);
    vertex = blend(from, vertex, op.longest_step / max(sqrt(norm2(vertex - from)), op.longest_step));
  }
  write_pair(op.out, at, vertex);
  if (op.out.features < op::kSitePlanes) return;
  // Misfit over curvature, as in least squares. The square discounts the small misfit of clean footage,
  // which comes from interpolation and does not average out.
  const Real confidence = read(op.terms, at, 5);
  write(op.out, at, op::kConfidence, confidence);
  write(op.out, at, op::kVariance,
        op.variance_gain[at.trial] * square(1.001F - confidence) * (xx + yy) * inverse);
}

BIPOLE_CELL Real median(const Real (&v)[5]) {
  const Real low = max(min(v[0], v[1]), min(v[2], v[3])), high = min(max(v[0], v[1]), max(v[2], v[3]));
  return max(min(low, high), min(max(low, high), v[4]));
}

}  // namespace bipole::BIPOLE_LANES
