// Finding whole motions: features, and the competition among a site's candidates.
namespace bipole::BIPOLE_LANES {

/// The even and the odd pixels from `at`.
BIPOLE_CELL void read_pixels(const Field& field, At at, int feature, Real (&pixels)[2]) {
  if (at.x + 2 * kLanes <= field.row_stride)
    return load_pairs(address(field, at, feature), pixels[0], pixels[1]);
  const Real even = min(2.0F * columns_from(at.x / 2), static_cast<float>(field.width - 2));
  pixels[0] = gather(field.row(at.trial, feature, at.y), even);
  pixels[1] = gather(field.row(at.trial, feature, at.y) + 1, even);
}

BIPOLE_CELL void cell(const op::PackEdges& op, At at) {
  constexpr float kLargest = op::PackEdges::kLargest;
  Real sum = 0.0F;
  for (int row = 0; row < 2; ++row) {
    const At pixel{2 * at.x, 2 * at.y + row, 0, at.trial};
    Real x[2], y[2], energy[2], grey[2];
    read_pixels(op.gradients, pixel, 0, x);
    read_pixels(op.gradients, pixel, 1, y);
    read_pixels(op.energy, pixel, 0, energy);
    read_pixels(op.image, pixel, 0, grey);
    Real packed[2];
    BIPOLE_UNROLL
    for (int i = 0; i < 2; ++i) {
      const Real gain = 1.0F / sqrt(op.floor * op.floor + energy[i]);
      packed[i] =
          pack(as_parts({clamp(gain * x[i], -kLargest, kLargest), clamp(gain * y[i], -kLargest, kLargest)}));
      sum += grey[i];
    }
    store_pairs(address(op.out, pixel, 0), packed[0], packed[1]);
  }
  write(op.grey, at, 0.25F * sum);
}

constexpr int kMostCandidates = 8;

BIPOLE_CELL Pair candidate(const op::Hypotheses& list, At at, int slot) {
  if (slot < 5) {
    const int step = slot % 2 == 1 ? list.reach : -list.reach;
    const int dx = slot == 1 || slot == 2 ? step : 0, dy = slot > 2 ? step : 0;
    return read_pair(list.velocity, at, dx, dy);
  }
  if (list.attending && slot == list.count() - 1) return {list.attended_x, list.attended_y};
  if (slot == 5 && list.searched.present()) return read_pair(list.searched, at);
  const Mask is_sure = read(list.predicted, at, op::kConfidence) > float{op::Hypotheses::kLeastConfidence};
  const Pair predicted = read_pair(list.predicted, at), own = read_pair(list.velocity, at);
  return {select(is_sure, predicted.x, own.x), select(is_sure, predicted.y, own.y)};
}

/// Where a candidate takes a site in the second frame.
struct Aim {
  Patch<3> edges;
  Patch<2> grey;
  Mask inside;
  Aim() = default;
  BIPOLE_CELL Aim(const op::Match& op, const Goal& goal)
      : edges(op.second, goal.pixel), grey(op.second_grey, 0.5F * goal.pixel), inside(goal.inside) {}
};

/// The site's pixels in the first frame, unpacked.
BIPOLE_CELL void read_own_edges(const op::Match& op, At at, Pair (&edges)[4]) {
  BIPOLE_UNROLL
  for (int row = 0; row < 2; ++row) {
    Real pixels[2];
    read_pixels(op.first, {2 * at.x, 2 * at.y + row, 0, at.trial}, 0, pixels);
    edges[2 * row] = unpack(pixels[0]);
    edges[2 * row + 1] = unpack(pixels[1]);
  }
}

BIPOLE_CELL Real mismatch(const op::Match& op, At at, const Pair (&own)[4], const Aim& aim) {
  const Real grey = interpolate(op.second_grey, at, aim.grey) - read(op.first_grey, at, 0);
  Pair moved[4];
  sample_site(op.second, at, aim.edges, moved);
  Pair squares{0.0F, 0.0F};
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) {
    const Pair error = own[i] - moved[i];
    squares = {fma(error.x, error.x, squares.x), fma(error.y, error.y, squares.y)};
  }
  const Pair scaled = as_edge(as_edge(squares));
  const Real sum = scaled.x + scaled.y;
  return select(aim.inside, fma(op.grey_weight[at.trial], abs(grey), 0.25F * sum), op.outside);
}

BIPOLE_CELL Real modulation(const op::Modulation& rule, int trial, Real signal, Pair offset) {
  return fma(rule.gain[trial] * signal, decay(norm2(offset) * (1 / (rule.width * rule.width))), 1.0F);
}

/// Whether a candidate needs a match of its own.
BIPOLE_CELL Mask is_distinct(const op::Match& op, At at, int slot, Pair offset) {
  return norm2(offset) > (slot == 0 ? -1 : op.alike * op.alike) && in_row(op.out, at);
}

BIPOLE_CELL Real activity_of(const op::Match& op, At at, Pair velocity, Real cost) {
  const op::Hypotheses& list = op.hypotheses;
  Real activity = decay(op.sharpness[at.trial] * cost);
  if (list.predicted.present()) {
    activity *= modulation(op.feedback, at.trial, read(list.predicted, at, op::kConfidence),
                           velocity - read_pair(list.predicted, at));
  }
  if (list.attending) {
    const Real signal = op.attention_map.present() ? read(op.attention_map, at, 0) : Real(1.0F);
    activity *= modulation(op.attention, at.trial, signal, velocity - Pair{list.attended_x, list.attended_y});
  }
  return activity;
}

/// Of the activities in `op.out`, whose sum is `total`.
BIPOLE_CELL void normalise(const op::Match& op, At at, Real total) {
  const Real scale = 1.0F / (1e-12F + total);
  for (int slot = 0; slot < op.out.features; ++slot)
    write(op.out, at, slot, square(read(op.out, at, slot) * scale));
}

/// The CPU takes the same steps, each for a run of sites.
BIPOLE_CELL void cell(const op::Match& op, At at) {
  const Pair own = read_pair(op.hypotheses.velocity, at);
  Pair edges[4];
  read_own_edges(op, at, edges);
  Real own_mismatch = 0.0F, total = 0.0F;
  for (int slot = 0; slot < op.out.features; ++slot) {
    const Pair velocity = candidate(op.hypotheses, at, slot);
    const Mask distinct = is_distinct(op, at, slot, velocity - own);
    const Real cost =
        any(distinct)
            ? select(distinct, mismatch(op, at, edges, Aim(op, Goal(op.out, at, velocity))), own_mismatch)
            : own_mismatch;
    if (slot == 0) own_mismatch = cost;
    const Real activity = activity_of(op, at, velocity, cost);
    write(op.out, at, slot, activity);
    total += activity;
  }
  normalise(op, at, total);
}

BIPOLE_CELL void cell(const op::Select& op, At at) {
  Real peak = op.hysteresis * read(op.activity, at, 0);
  Pair winner = read_pair(op.hypotheses.velocity, at);
  BIPOLE_UNROLL
  for (int slot = 1; slot < kMostCandidates; ++slot) {
    if (slot >= op.activity.features) break;
    const Real activity = read(op.activity, at, slot);
    const Mask better = activity > peak;
    if (kLanes == 1 && !any(better)) continue;  // among lanes, the branch would be a guess
    const Pair velocity = candidate(op.hypotheses, at, slot);
    winner = {select(better, velocity.x, winner.x), select(better, velocity.y, winner.y)};
    peak = max(peak, activity);
  }
  write_pair(op.out, at, winner);
}

}  // namespace bipole::BIPOLE_LANES
