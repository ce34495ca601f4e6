// Sampling on the site grid, for the cells of engine/ops/optical_flow.h.
namespace bipole::BIPOLE_LANES {

struct Pair {
  Real x, y;
};
BIPOLE_CELL Pair operator+(Pair a, Pair b) { return {a.x + b.x, a.y + b.y}; }
BIPOLE_CELL Pair operator-(Pair a, Pair b) { return {a.x - b.x, a.y - b.y}; }
BIPOLE_CELL Pair operator*(Real factor, Pair a) { return {factor * a.x, factor * a.y}; }
BIPOLE_CELL Real dot(Pair a, Pair b) { return fma(a.x, b.x, a.y * b.y); }
BIPOLE_CELL Real norm2(Pair a) { return dot(a, a); }
BIPOLE_CELL Real blend(Real a, Real b, Real share) { return fma(share, b - a, a); }
BIPOLE_CELL Pair blend(Pair a, Pair b, Real share) {
  return {blend(a.x, b.x, share), blend(a.y, b.y, share)};
}

BIPOLE_CELL Pair read_pair(const Field& field, At at) { return {read(field, at, 0), read(field, at, 1)}; }
BIPOLE_CELL Pair read_pair(const Field& field, At at, int dx, int dy) {
  return {read_shifted(field, at, 0, dx, dy, Border::kRepeat),
          read_shifted(field, at, 1, dx, dy, Border::kRepeat)};
}
BIPOLE_CELL void write_pair(const Field& field, At at, Pair value) {
  write(field, at, 0, value.x);
  write(field, at, 1, value.y);
}
BIPOLE_CELL Pair place_of(At at) { return {columns_from(at.x), static_cast<float>(at.y)}; }

/// From a field with one cell for each trial.
BIPOLE_CELL float size_of_change(const Field& exposure, At at) {
  const float change = *exposure.row(at.trial, 0, 0);
  return change < 0 ? -change : change;
}

/// Close to exp(-d) while d is small, with a longer tail, and several times as cheap.
BIPOLE_CELL Real decay(Real d) { return 1.0F / square(square(square(fma(min(d, 200.0F), 0.125F, 1.0F)))); }

/// An edge's components in the units that they are packed in. Sums and blends need no others.
BIPOLE_CELL Pair unpack(Real packed) {
  const Real whole = nearest_whole(packed);
  return {whole, packed - whole};
}
BIPOLE_CELL Real pack(Pair parts) { return floor(parts.x + 0.5F) + parts.y; }
BIPOLE_CELL Pair as_edge(Pair parts) {
  return {parts.x * (1 / op::PackEdges::kPackedUnit), parts.y * op::PackEdges::kPackedRange};
}
BIPOLE_CELL Pair as_parts(Pair edge) {
  return {edge.x * op::PackEdges::kPackedUnit, edge.y * (1 / op::PackEdges::kPackedRange)};
}

/// Pixel (x, y) of the site (dx, dy) away, or of the nearest one within the frame.
BIPOLE_CELL Real read_pixel(const Field& pixels, At at, int x, int y, int dx = 0, int dy = 0) {
  const int sites = pixels.width / 2;
  const float* row =
      pixels.row(at.trial, 0, 2 * fold_one(at.y + dy, pixels.height / 2, Border::kRepeat) + y, x);
  if constexpr (kLanes == 1) return load(row + 2 * fold_one(at.x + dx, sites, Border::kRepeat));
  if (dx == 0) return load_even(row + 2 * at.x);
  // These sites lie within one vector's length, so they need no gather.
  const int first = fold_one(at.x + dx, sites > kLanes ? sites - kLanes + 1 : 1, Border::kRepeat);
  const Real inside = clamp(columns_from(at.x + dx), 0, static_cast<float>(sites - 1));
  return permute(load_even(row + 2 * first), inside - static_cast<float>(first));
}

/// The cell of a field nearest to a point.
struct Nearest {
  Index index;
  BIPOLE_CELL Nearest(const Field& field, Pair point)
      : index(to_index(clamp(point.y + 0.5F, 0, static_cast<float>(field.height - 1))) *
                  static_cast<int>(field.row_stride) +
              to_index(clamp(point.x + 0.5F, 0, static_cast<float>(field.width - 1)))) {}
  BIPOLE_CELL Real of(const Field& field, At at, int feature) const {
    return gather(field.row(at.trial, feature, 0), index);
  }
  BIPOLE_CELL Pair pair(const Field& field, At at) const { return {of(field, at, 0), of(field, at, 1)}; }
};

/// The N×N cells from the one at or before a point, held inside the field.
template <int N>
struct Patch {
  Index first;
  Pair share;  ///< the rest of the way to the point
  Patch() = default;
  BIPOLE_CELL Patch(const Field& field, Pair point) {
    const Pair corner{min(floor(point.x), static_cast<float>(field.width - N)),
                      min(floor(point.y), static_cast<float>(field.height - N))};
    first = to_index(corner.y) * static_cast<int>(field.row_stride) + to_index(corner.x);
    share = point - corner;
  }
  BIPOLE_CELL void read(const Field& field, At at, Real (&values)[N * N]) const {
    gather_patch<N>(field.row(at.trial, 0, 0), first, static_cast<int>(field.row_stride), values);
  }
};

/// Bilinear, in a field that is at least 2×2.
BIPOLE_CELL Real interpolate(const Field& field, At at, const Patch<2>& patch) {
  Real values[4];
  patch.read(field, at, values);
  return blend(blend(values[0], values[1], patch.share.x), blend(values[2], values[3], patch.share.x),
               patch.share.y);
}

/// A point on a grid whose cells are `cell` times as large.
BIPOLE_CELL Pair regrid(Pair point, float cell) {
  return {(point.x + 0.5F) * (1 / cell) - 0.5F, (point.y + 0.5F) * (1 / cell) - 0.5F};
}

/// Where the top left pixel of a site goes, held inside the frame.
struct Goal {
  Pair pixel;
  Mask inside;
  BIPOLE_CELL Goal(const Field& sites, At at, Pair velocity) {
    const Pair wanted = 2.0F * place_of(at) + velocity;
    pixel = {clamp(wanted.x, 0, static_cast<float>(2 * sites.width - 2)),
             clamp(wanted.y, 0, static_cast<float>(2 * sites.height - 2))};
    inside = abs(wanted.x - pixel.x) < 0.5F && abs(wanted.y - pixel.y) < 0.5F;
  }
};

/// The four pixels of a site, sampled bilinearly at its goal and unpacked. They share one 3×3 patch.
BIPOLE_CELL void sample_site(const Field& edges, At at, const Patch<3>& goal, Pair (&moved)[4]) {
  Real patch[9];
  goal.read(edges, at, patch);
  const Pair share = goal.share;
  Pair along[3][2];
  BIPOLE_UNROLL
  for (int j = 0; j < 3; ++j) {
    const Pair left = unpack(patch[3 * j]), middle = unpack(patch[3 * j + 1]),
               right = unpack(patch[3 * j + 2]);
    along[j][0] = blend(left, middle, share.x);
    along[j][1] = blend(middle, right, share.x);
  }
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) moved[i] = blend(along[i / 2][i % 2], along[i / 2 + 1][i % 2], share.y);
}

}  // namespace bipole::BIPOLE_LANES
