namespace bipole::BIPOLE_LANES {

/// An instruction, with its place and its numbers in one trial.
struct Decoded {
  BIPOLE_CELL Decoded(const op::Instruction& from, float* at, int trial, int trials)
      : instruction(from), place(at), scale(from.scale), offset(from.offset) {
    if (from.of_trials == nullptr) return;
    scale = from.of_trials[trial];
    offset = from.of_trials[trials + trial];
  }
  const op::Instruction& instruction;
  float* place;
  float scale, offset;
};

/// Runs the instructions of op::Pointwise on `Width` vectors side by side, which stay in registers.
template <int Width>
struct Machine {
  static constexpr int kStrip = Width * kLanes;
  Real values[Width];

  /// Each value becomes `rule(value, its place in the strip)`.
  template <class Rule>
  BIPOLE_CELL void update(const Rule& rule) {
    BIPOLE_UNROLL
    for (int v = 0; v < Width; ++v) values[v] = rule(values[v], v * kLanes);
  }

  BIPOLE_CELL void save(float* to) const {
    BIPOLE_UNROLL
    for (int v = 0; v < Width; ++v) store(to + v * kLanes, values[v]);
  }

  template <class Rule>
  BIPOLE_CELL void combine(const Decoded& step, const Rule& rule) {
    const Real scale = step.scale, offset = step.offset;
    update([&](Real a, int i) BIPOLE_LAMBDA { return rule(a, fma(scale, load(step.place + i), offset)); });
  }

  /// Calls `use` with a function that gives the operand at each place in the strip.
  template <class Use>
  BIPOLE_CELL static void with_operand(const Decoded& step, const Use& use) {
    const Real scale = step.scale, offset = step.offset;
    if (step.instruction.transfer == op::Transfer::kLinear)
      return use([&](int i) BIPOLE_LAMBDA { return fma(scale, load(step.place + i), offset); });
    use([&](int i) BIPOLE_LAMBDA { return fma(scale, rectify(load(step.place + i)), offset); });
  }

  template <class Rule>
  BIPOLE_CELL void take(const Decoded& step, const Rule& rule) {
    with_operand(step, [&](const auto& operand) BIPOLE_LAMBDA {
      update([&](Real a, int i) BIPOLE_LAMBDA { return rule(a, operand(i)); });
    });
  }

  BIPOLE_CELL void add_product(const Decoded& first, const Decoded& second) {
    with_operand(first, [&](const auto& left) BIPOLE_LAMBDA {
      with_operand(second, [&](const auto& right) BIPOLE_LAMBDA {
        update([&](Real a, int i) BIPOLE_LAMBDA { return fma(left(i), right(i), a); });
      });
    });
  }

  /// Out of line and through memory, so that long polynomials do not push `values` out of their registers.
  BIPOLE_APART static void apply_costly(const Decoded step, float* strip) {
    with_costly_function(step.instruction.function, [&](const auto& function) BIPOLE_LAMBDA {
      for (int i = 0; i < kStrip; i += kLanes) {
        const Real own = load(strip + i);
        const Real other =
            takes_two(step.instruction.function) ? fma(step.scale, load(step.place + i), step.offset) : own;
        store(strip + i,
              function(step.instruction.swapped ? other : own, step.instruction.swapped ? own : other));
      }
    });
  }

  /// The commonest of those. Side by side, the polynomials fill each other's waits.
  BIPOLE_APART static void exponentials(float* strip) {
    BIPOLE_UNROLL
    for (int i = 0; i < kStrip; i += kLanes) store(strip + i, whole_exp(load(strip + i)));
  }

  BIPOLE_CELL void apply(const Decoded& step) {
    using op::Function;
    switch (step.instruction.function) {
      case Function::kIdentity: return;
      case Function::kRectify: return update([](Real a, int) BIPOLE_LAMBDA { return rectify(a); });
      case Function::kAbs: return update([](Real a, int) BIPOLE_LAMBDA { return abs(a); });
      case Function::kSquare: return update([](Real a, int) BIPOLE_LAMBDA { return a * a; });
      case Function::kAdd: return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return a + b; });
      case Function::kMultiply: return take(step, [](Real a, Real b) BIPOLE_LAMBDA { return a * b; });
      case Function::kMin: return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return smaller(a, b); });
      case Function::kMax: return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return larger(a, b); });
      case Function::kDivide:
        if (step.instruction.swapped)
          return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return b / a; });
        return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return a / b; });
      case Function::kLess:
        if (step.instruction.swapped)
          return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return flag(b < a); });
        return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return flag(a < b); });
      case Function::kAtMost:
        if (step.instruction.swapped)
          return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return flag(a >= b); });
        return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return flag(b >= a); });
      case Function::kEqual: return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return flag(a == b); });
      case Function::kKeepIf:
        if (step.instruction.swapped)
          return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return keep_if(b, a); });
        return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return keep_if(a, b); });
      case Function::kKeepUnless:
        if (step.instruction.swapped)
          return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return keep_unless(b, a); });
        return combine(step, [](Real a, Real b) BIPOLE_LAMBDA { return keep_unless(a, b); });
      default:
        float strip[kStrip];
        save(strip);
        step.instruction.function == Function::kExp ? exponentials(strip) : apply_costly(step, strip);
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
    const auto step_of = [&](const op::Instruction& next) BIPOLE_LAMBDA {
      float* const place = aligned(next.plane == nullptr ? slots + next.slot * kStrip
                                                         : next.plane + at.trial * next.trial_stride + at.x);
      if (next.plane != nullptr && next.code != Code::kWeigh) fetch_next_strip(place);
      return Decoded(next, place, at.trial, op.trials);
    };
    const op::Instruction* const end = op.instructions + op.start[end_plane];
    for (const op::Instruction* next = op.instructions + op.start[at.feature]; next != end; ++next) {
      const Decoded step = step_of(*next);
      switch (next->code) {
        case Code::kSet: machine.set(step.offset); break;
        case Code::kLoad: machine.take(step, [](Real, Real b) BIPOLE_LAMBDA { return b; }); break;
        case Code::kSpread: machine.set(next->plane[at.trial * next->trial_stride]); break;
        case Code::kStore: machine.save(step.place); break;
        case Code::kAffine:
          machine.update([&](Real a, int) BIPOLE_LAMBDA { return fma(step.scale, a, step.offset); });
          break;
        case Code::kWeigh: machine.weigh(*next, step.place); break;
        case Code::kAdd: {
          const Real own =
              next->of_trials == nullptr ? next->own_scale : next->of_trials[2 * op.trials + at.trial];
          machine.take(step, [own](Real a, Real b) BIPOLE_LAMBDA { return fma(own, a, b); });
          break;
        }
        case Code::kAddProduct: machine.add_product(step, step_of(*++next)); break;
        case Code::kFactor: break;
        case Code::kApply: machine.apply(step); break;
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
