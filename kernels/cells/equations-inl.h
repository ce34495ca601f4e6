namespace bipole::BIPOLE_LANES {

/// Runs the instructions of op::Pointwise on `Width` vectors side by side, which stay in registers.
template <int Width>
struct Machine {
  static constexpr int kStrip = Width * kLanes;
  Real values[Width];

  /// Each value becomes `step(value, its place in the strip)`.
  template <class Step>
  BIPOLE_CELL void update(const Step& step) {
    BIPOLE_UNROLL
    for (int v = 0; v < Width; ++v) values[v] = step(values[v], v * kLanes);
  }

  BIPOLE_CELL void save(float* to) const {
    BIPOLE_UNROLL
    for (int v = 0; v < Width; ++v) store(to + v * kLanes, values[v]);
  }

  template <class Rule>
  BIPOLE_CELL void combine(const op::Instruction& step, const float* place, const Rule& rule) {
    const Real scale = step.scale, offset = step.offset;
    update([&](Real a, int i) BIPOLE_LAMBDA { return rule(a, fma(scale, load(place + i), offset)); });
  }

  /// Calls `use` with a function that gives the operand at each place in the strip.
  template <class Use>
  BIPOLE_CELL static void with_operand(const op::Instruction& step, const float* place, const Use& use) {
    const Real scale = step.scale, offset = step.offset;
    if (step.transfer == op::Transfer::kLinear)
      return use([&](int i) BIPOLE_LAMBDA { return fma(scale, load(place + i), offset); });
    use([&](int i) BIPOLE_LAMBDA { return fma(scale, rectify(load(place + i)), offset); });
  }

  template <class Rule>
  BIPOLE_CELL void take(const op::Instruction& step, const float* place, const Rule& rule) {
    with_operand(step, place, [&](const auto& operand) BIPOLE_LAMBDA {
      update([&](Real a, int i) BIPOLE_LAMBDA { return rule(a, operand(i)); });
    });
  }

  BIPOLE_CELL void add_product(const op::Instruction& first, const float* first_place,
                               const op::Instruction& second, const float* second_place) {
    with_operand(first, first_place, [&](const auto& left) BIPOLE_LAMBDA {
      with_operand(second, second_place, [&](const auto& right) BIPOLE_LAMBDA {
        update([&](Real a, int i) BIPOLE_LAMBDA { return fma(left(i), right(i), a); });
      });
    });
  }

  /// Out of line and through memory, so that long polynomials do not push `values` out of their registers.
  BIPOLE_APART static void apply_costly(const op::Instruction& step, float* strip, const float* place) {
    with_costly_function(step.function, [&](const auto& function) BIPOLE_LAMBDA {
      for (int i = 0; i < kStrip; i += kLanes) {
        const Real own = load(strip + i);
        const Real other = takes_two(step.function) ? fma(step.scale, load(place + i), step.offset) : own;
        store(strip + i, function(step.swapped ? other : own, step.swapped ? own : other));
      }
    });
  }

  /// The commonest of those. Side by side, the polynomials fill each other's waits.
  BIPOLE_APART static void exponentials(float* strip) {
    BIPOLE_UNROLL
    for (int i = 0; i < kStrip; i += kLanes) store(strip + i, whole_exp(load(strip + i)));
  }

  BIPOLE_CELL void apply(const op::Instruction& step, const float* place) {
    using op::Function;
    switch (step.function) {
      case Function::kIdentity: return;
      case Function::kRectify: return update([](Real a, int) BIPOLE_LAMBDA { return rectify(a); });
      case Function::kAbs: return update([](Real a, int) BIPOLE_LAMBDA { return abs(a); });
      case Function::kSquare: return update([](Real a, int) BIPOLE_LAMBDA { return a * a; });
      case Function::kAdd: return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return a + b; });
      case Function::kMultiply: return take(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return a * b; });
      case Function::kMin:
        return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return smaller(a, b); });
      case Function::kMax:
        return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return larger(a, b); });
      case Function::kDivide:
        if (step.swapped) return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return b / a; });
        return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return a / b; });
      case Function::kLess:
        if (step.swapped)
          return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return flag(b < a); });
        return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return flag(a < b); });
      case Function::kAtMost:
        if (step.swapped)
          return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return flag(a >= b); });
        return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return flag(b >= a); });
      case Function::kEqual:
        return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return flag(a == b); });
      case Function::kKeepIf:
        if (step.swapped)
          return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return keep_if(b, a); });
        return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return keep_if(a, b); });
      case Function::kKeepUnless:
        if (step.swapped)
          return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return keep_unless(b, a); });
        return combine(step, place, [](Real a, Real b) BIPOLE_LAMBDA { return keep_unless(a, b); });
      default:
        float strip[kStrip];
        save(strip);
        step.function == Function::kExp ? exponentials(strip) : apply_costly(step, strip, place);
        update([&](Real, int i) BIPOLE_LAMBDA { return load(strip + i); });
    }
  }

  BIPOLE_CELL void set(Real value) {
    update([&](Real, int) BIPOLE_LAMBDA { return value; });
  }

  /// No hardware prefetcher follows as many planes as a weighted sum reads.
  BIPOLE_CELL static void fetch_next_strip(const float* place) {
    BIPOLE_UNROLL
    for (int i = 0; i < kStrip; i += kRowAlignment) prefetch(place + kStrip + i);
  }

  template <op::Transfer Kind>
  BIPOLE_CELL void weigh(const op::Instruction& step, const float* place) {
    const Real first = step.weights[0];
    fetch_next_strip(place);
    update([&](Real, int i) BIPOLE_LAMBDA { return first * transferred(load(place + i), Kind); });
    for (int k = 1; k < step.count; ++k) {
      const Real weight = step.weights[k];
      place = aligned(place + step.plane_stride);
      fetch_next_strip(place);
      update([&](Real sum, int i)
                 BIPOLE_LAMBDA { return fma(weight, transferred(load(place + i), Kind), sum); });
    }
  }

  BIPOLE_CELL void weigh(const op::Instruction& step, const float* place) {
    if (step.transfer == op::Transfer::kLinear) return weigh<op::Transfer::kLinear>(step, place);
    if (step.transfer == op::Transfer::kRectify) return weigh<op::Transfer::kRectify>(step, place);
    weigh<op::Transfer::kSquare>(step, place);
  }

  /// Computes the strip from `at.x` in the planes from `at.feature` up to `end_plane`.
  BIPOLE_CELL static void run(const op::Pointwise& op, At at, int end_plane) {
    using Code = op::Instruction::Code;
    alignas(sizeof(Real) < 16 ? 16 : sizeof(Real)) float slots[op::Pointwise::kSlots * kStrip];
    Machine machine;
    BIPOLE_UNROLL
    for (Real& value : machine.values) value = 0.0F;
    const auto place_of = [&](const op::Instruction& step) BIPOLE_LAMBDA {
      return aligned(step.plane == nullptr ? slots + step.slot * kStrip
                                           : step.plane + at.trial * step.trial_stride + at.x);
    };
    const op::Instruction* const end = op.instructions + op.start[end_plane];
    for (const op::Instruction* next = op.instructions + op.start[at.feature]; next != end; ++next) {
      const op::Instruction& step = *next;
      float* const place = place_of(step);
      if (step.plane != nullptr && step.code != Code::kWeigh) fetch_next_strip(place);
      switch (step.code) {
        case Code::kSet: machine.set(step.offset); break;
        case Code::kLoad: machine.take(step, place, [](Real, Real b) BIPOLE_LAMBDA { return b; }); break;
        case Code::kSpread: machine.set(step.plane[at.trial * step.trial_stride]); break;
        case Code::kStore: machine.save(place); break;
        case Code::kAffine:
          machine.update([&](Real a, int) BIPOLE_LAMBDA { return fma(step.scale, a, step.offset); });
          break;
        case Code::kWeigh: machine.weigh(step, place); break;
        case Code::kAdd:
          machine.take(step, place,
                       [own = Real(step.own_scale)](Real a, Real b) BIPOLE_LAMBDA { return fma(own, a, b); });
          break;
        case Code::kAddProduct:
          ++next;
          if (next->plane != nullptr) fetch_next_strip(place_of(*next));
          machine.add_product(step, place, *next, place_of(*next));
          break;
        case Code::kFactor: break;
        case Code::kApply: machine.apply(step, place); break;
      }
    }
  }
};

/// As `fold`, for whole numbers in lanes. `inside` is 0 where the value is zero, and otherwise 1.
BIPOLE_CELL Index fold_lanes(Real index, int length, Border border, Real& inside) {
  const auto size = static_cast<float>(length);
  if (border == Border::kWrap || border == Border::kMirror) {
    const float period = border == Border::kWrap ? size : 2 * size;
    index = index - period * floor((index + 0.5F) / period);
    if (border == Border::kMirror) index = min(index, period - 1 - index);
  }
  const Real folded = clamp(index, 0, size - 1);
  inside = border == Border::kZero ? select(folded == index, 1.0F, 0.0F) : Real(1.0F);
  return to_index(folded);
}

BIPOLE_CELL void cell(const op::Shift& op, At at) {
  constexpr float kFarthest = 1 << 21;  // sums of indices stay exact
  const Real back_x = -read(op.dx, at), back_y = -read(op.dy, at);
  const Real left = columns_from(at.x) + clamp(floor(back_x), -kFarthest, kFarthest);
  const Real top = static_cast<float>(at.y) + clamp(floor(back_y), -kFarthest, kFarthest);
  const Real right_share = back_x - floor(back_x), lower_share = back_y - floor(back_y);
  Index columns[2];
  Real column_inside[2];
  BIPOLE_UNROLL
  for (int i = 0; i < 2; ++i)
    columns[i] = fold_lanes(left + static_cast<float>(i), op.in.width, op.border, column_inside[i]);
  const float* plane = op.in.row(at.trial, at.feature, 0);
  Real sum = 0.0F;
  BIPOLE_UNROLL
  for (int i = 0; i < 2; ++i) {
    Real row_inside;
    const Index row = fold_lanes(top + static_cast<float>(i), op.in.height, op.border, row_inside) *
                      static_cast<int>(op.in.row_stride);
    const Real line = gather(plane, row + columns[0]) * column_inside[0] * (1.0F - right_share) +
                      gather(plane, row + columns[1]) * column_inside[1] * right_share;
    sum += line * row_inside * (i == 0 ? 1.0F - lower_share : lower_share);
  }
  write(op.out, at, sum);
}

BIPOLE_CELL void cell(const op::Peak& op, At at) {
  Real peak = -INFINITY;
  if (op.out.width < op.in.width) {
    const float* row = op.in.row(at.trial, at.feature, at.y);
    for (int x = 0; x < op.in.width; ++x) peak = larger(peak, row[x]);
  } else {
    for (int y = 0; y < op.in.height; ++y) peak = larger(peak, read(op.in, {at.x, y, at.feature, at.trial}));
  }
  write(op.out, at, peak);
}

BIPOLE_CELL void cell(const op::Record& op, At at) {
  const int column = static_cast<int>(*op.clock.row(at.trial, 0, 0)) / op.stride;
  float* value = op.value.row(at.trial, at.feature, 0);
  float* history = op.history.row(at.trial, at.feature, 0);
  if (op.replays) {
    *value = history[fold(column, op.history.width, Border::kRepeat)];
  } else if (column < op.history.width) {
    history[column] = *value;
  }
}

}  // namespace bipole::BIPOLE_LANES
