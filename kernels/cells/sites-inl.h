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

/// Close to exp(-d) while d is small, with a longer tail, and several times as cheap.
BIPOLE_CELL Real decay(Real d) { return 1.0F / square(square(square(fma(min(d, 200.0F), 0.125F, 1.0F)))); }

BIPOLE_CELL Real pack(Pair edge) {
  return floor(fma(edge.x, op::PackEdges::kPackedUnit, 0.5F)) + edge.y * (1 / op::PackEdges::kPackedRange);
}
BIPOLE_CELL Pair unpack(Real packed) {
  const Real whole = floor(packed + 0.5F);
  return {whole * (1 / op::PackEdges::kPackedUnit), (packed - whole) * op::PackEdges::kPackedRange};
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

/// Bilinear, at a point inside a field that is at least 2×2.
BIPOLE_CELL Real interpolate(const Field& field, At at, Pair point) {
  const auto stride = static_cast<int>(field.row_stride);
  const Pair corner{min(floor(point.x), static_cast<float>(field.width - 2)),
                    min(floor(point.y), static_cast<float>(field.height - 2))};
  const Pair share = point - corner;
  Real patch[4];
  gather_patch<2>(field.row(at.trial, 0, 0), to_index(corner.y) * stride + to_index(corner.x), to_index(1),
                  to_index(stride), 0, patch);
  return blend(blend(patch[0], patch[1], share.x), blend(patch[2], patch[3], share.x), share.y);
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

/// Finds the offsets of the two pixels round `pixel` on one axis, and returns the share of the way between
/// them.
BIPOLE_CELL Real split_axis(Real pixel, int sites, int site_stride, int phase_stride, Index (&offset)[2]) {
  const Real first = min(floor(pixel), static_cast<float>(2 * sites - 3)), site = floor(0.5F * first);
  const Real phase = first - 2.0F * site;
  offset[0] = to_index(site) * site_stride + to_index(phase) * phase_stride;
  offset[1] = to_index(site + phase) * site_stride + to_index(1.0F - phase) * phase_stride;
  return pixel - first;
}

/// The four pixels of a site, sampled bilinearly at its goal. They share one 3×3 patch.
BIPOLE_CELL void sample_site(const Field& edges, At at, Pair goal, Pair (&moved)[4]) {
  const auto plane = static_cast<int>(edges.plane_stride), stride = static_cast<int>(edges.row_stride);
  Index column[2], row[2];
  const Real share_x = split_axis(goal.x, edges.width, 1, plane, column);
  const Real share_y = split_axis(goal.y, edges.height, stride, 2 * plane, row);
  // The third pixel on an axis is the first one's phase in the next site.
  Real patch[9];
  gather_patch<3>(edges.row(at.trial, 0, 0), row[0] + column[0], column[1] - column[0], row[1] - row[0],
                  stride, patch);
  Pair along[3][2];
  BIPOLE_UNROLL
  for (int j = 0; j < 3; ++j) {
    const Pair left = unpack(patch[3 * j]), middle = unpack(patch[3 * j + 1]),
               right = unpack(patch[3 * j + 2]);
    along[j][0] = blend(left, middle, share_x);
    along[j][1] = blend(middle, right, share_x);
  }
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) moved[i] = blend(along[i / 2][i % 2], along[i / 2 + 1][i % 2], share_y);
}

}  // namespace bipole::BIPOLE_LANES
