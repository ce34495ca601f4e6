// What a match is worth: among equals, under a change of exposure, and where there is little to match.
namespace bipole::BIPOLE_LANES {

BIPOLE_CELL Pair own_edge(const Field& edges, At at, int pixel) {
  return unpack(read_pixel(edges, at, pixel % 2, pixel / 2));
}

/// The mean squared difference between a site's edges and `others`.
BIPOLE_CELL Real misfit(const Pair (&own)[4], const Pair (&others)[4]) {
  Real sum = 0.0F;
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) sum += norm2(as_edge(own[i] - others[i]));
  return 0.25F * sum;
}

BIPOLE_CELL Mask is_faster(Pair velocity, Pair slow, float gap) {
  return norm2(velocity) > norm2(slow) && norm2(velocity - slow) > gap * gap;
}

BIPOLE_CELL void cell(const op::SlowVote& op, At at) {
  const Pair velocity = read_pair(op.velocity, at), slow = op.slow_sign * read_pair(op.slow, at);
  const Goal fast_goal(op.out, at, velocity), slow_goal(op.out, at, slow);
  Pair own[4], others[4];
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i) {
    own[i] = own_edge(op.first, at, i);
    others[i] = {0.0F, 0.0F};
  }
  const Real of_blank = op.noise / (op.noise + misfit(own, others));
  sample_site(op.second, at, {op.second, slow_goal.pixel}, others);
  const Real of_slow = op.noise / (op.noise + misfit(own, others));
  sample_site(op.second, at, {op.second, fast_goal.pixel}, others);
  const Real of_fast = select(fast_goal.inside, op.noise / (op.noise + misfit(own, others)), of_slow);
  const Real gap = sqrt(norm2(velocity - slow));
  const Real vote = of_slow - of_fast + op.preference * clamp(gap, 1, 3) * (of_slow - of_blank) +
                    op.exposure_preference * size_of_change(op.exposure, at) * of_blank;
  const Mask moves = gap < op.least_gap && norm2(slow) > op.least_gap * op.least_gap;
  write(op.out, at, op::SlowVote::kVote,
        select(is_faster(velocity, slow, op.least_gap) && slow_goal.inside, vote, 0.0F));
  write(op.out, at, op::SlowVote::kMoving, select(moves, max(of_slow - of_blank, 0.0F), 0.0F));
  write(op.out, at, op::SlowVote::kBlankness, square(square(square(of_blank))));
}

BIPOLE_CELL void cell(const op::TakeSlower& op, At at) {
  const Pair velocity = read_pair(op.velocity, at), slow = op.slow_sign * read_pair(op.slow, at);
  const Real needed = op.reluctance * read(op.blankness, at, 0) * read(op.pooled, at, op::SlowVote::kMoving);
  const Mask takes =
      read(op.pooled, at, op::SlowVote::kVote) > needed && is_faster(velocity, slow, op.least_gap);
  write_pair(op.out, at, {select(takes, slow.x, velocity.x), select(takes, slow.y, velocity.y)});
}

BIPOLE_CELL void cell(const op::ExposureChange& op, At at) {
  const float estimate = op.estimate.present() ? *op.estimate.row(at.trial, 0, 0) : 0;
  const Real earlier = read(op.earlier, at, 0);
  const Real beside = (read(op.later, at, 0) - earlier) / (abs(earlier) + op.floor) - estimate;
  if (op.agreement > 0) {
    const float width = op.agreement * estimate;
    return write(op.out, at, estimate * decay(square(square(beside) * (1 / (width * width + 1e-9F)))));
  }
  write(op.out, at, estimate + clamp(beside, -op.longest_step, op.longest_step));
}

BIPOLE_CELL void cell(const op::Expose& op, At at) {
  const Real grey = read(op.grey, at, 0);
  write(op.out, at, fma(*op.change.row(at.trial, 0, 0), grey + op.floor, grey));
}

BIPOLE_CELL void cell(const op::EdgeEnergy& op, At at) {
  Real sum = 0.0F;
  BIPOLE_UNROLL
  for (int i = 0; i < 4; ++i)
    sum += norm2(as_edge(own_edge(op.first, at, i))) + norm2(as_edge(own_edge(op.second, at, i)));
  write(op.out, at, 0.125F * sum);
}

BIPOLE_CELL void cell(const op::Confidence& op, At at) {
  const Real energy = read(op.around, at, 2);
  const Real deviation = sqrt(norm2(read_pair(op.state, at) - read_pair(op.around, at)));
  write(op.out, at,
        read(op.state, at, op::kConfidence) * energy * op.half_deviation /
            ((energy + op.half_energy) * (deviation + op.half_deviation)));
}

}  // namespace bipole::BIPOLE_LANES
