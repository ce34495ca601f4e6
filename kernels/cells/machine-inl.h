namespace bipole::BIPOLE_LANES {

/// The cells that a machine computes, and the memory that is its own.
struct Strip {
  int trial, y, x;
  int offset;  ///< from a plane's first cell
  float* slots;
  int slot_stride;       ///< on a GPU; on the CPU the slots follow each other
  const float* sources;  ///< these cells in the first plane of the sources
  std::int64_t source_stride;
  int ahead = 0;  ///< from these cells of a plane to the next that will be wanted

  BIPOLE_CELL void advance(int cells) {
    x += cells;
    offset += cells;
    sources += cells;
  }
};

/// An instruction, with its place and its numbers in one trial.
struct Decoded {
  BIPOLE_CELL float number(int row, float common) const {
    return instruction.of_trials == nullptr ? common : instruction.of_trials[row * trials + trial];
  }
  BIPOLE_CELL float scale() const { return number(0, instruction.scale); }
  BIPOLE_CELL float offset() const { return number(1, instruction.offset); }
  BIPOLE_CELL float own_scale() const { return number(2, instruction.own_scale); }

  const op::Instruction& instruction;
  const float* place;
  int trial, trials;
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

  /// Calls `use` with a function that gives the operand at each place in the strip. Sums and products can
  /// rectify it, and the other functions can take a number.
  template <bool IsLinear = true, class Use>
  BIPOLE_CELL static void with_operand(const Decoded& step, const Use& use) {
    if (step.instruction.is_plain) return use([&](int i) BIPOLE_LAMBDA { return load(step.place + i); });
    const Real scale = step.scale(), offset = step.offset();
    if (!IsLinear && step.instruction.place == op::Instruction::Place::kNone)
      return use([&](int) BIPOLE_LAMBDA { return offset; });
    if (!IsLinear || step.instruction.transfer == op::Transfer::kLinear)
      return use([&](int i) BIPOLE_LAMBDA { return fma(scale, load(step.place + i), offset); });
    use([&](int i) BIPOLE_LAMBDA { return fma(scale, rectify(load(step.place + i)), offset); });
  }

  template <bool IsLinear = true, class Rule>
  BIPOLE_CELL void take(const Decoded& step, const Rule& rule) {
    with_operand<IsLinear>(step, [&](const auto& operand) BIPOLE_LAMBDA {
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
        const bool has_place =
            takes_two(step.instruction.function) && step.instruction.place != op::Instruction::Place::kNone;
        const Real other =
            has_place ? fma(step.scale(), load(step.place + i), step.offset()) : Real(step.offset());
        store(strip + i,
              function(step.instruction.swapped ? other : own, step.instruction.swapped ? own : other));
      }
    });
  }

  BIPOLE_CELL static bool is_common(op::Function function) {
    return function == op::Function::kExp || function == op::Function::kLog ||
           function == op::Function::kSqrt;
  }

  /// The commonest of those. Side by side, the polynomials fill each other's waits.
  BIPOLE_APART static void apply_common(op::Function function, float* strip) {
    const auto each = [&](const auto& rule) BIPOLE_LAMBDA {
      BIPOLE_UNROLL
      for (int i = 0; i < kStrip; i += kLanes) store(strip + i, rule(load(strip + i)));
    };
    if (function == op::Function::kExp) return each([](Real a) BIPOLE_LAMBDA { return whole_exp(a); });
    if (function == op::Function::kLog) return each([](Real a) BIPOLE_LAMBDA { return whole_log(a); });
    each([](Real a) BIPOLE_LAMBDA { return sqrt(a); });
  }

  template <class Decode>
  BIPOLE_CELL void apply(const op::Instruction& instruction, const Decode& decode) {
    using op::Function;
    const Function function = instruction.function;
    if (function <= Function::kSquare) {
      return with_function_of_one(function, [&](const auto& rule) BIPOLE_LAMBDA {
        update([&](Real a, int) BIPOLE_LAMBDA { return rule(a, a); });
      });
    }
    const Decoded step = decode(instruction);
    if (function == Function::kMultiply)
      return take(step, [](Real a, Real b) BIPOLE_LAMBDA { return a * b; });
    if (is_costly(function)) {
      float strip[kStrip];
      save(strip);
      is_common(function) ? apply_common(function, strip) : apply_costly(step, strip);
      return update([&](Real, int i) BIPOLE_LAMBDA { return load(strip + i); });
    }
    with_function_of_two(function, [&](const auto& rule) BIPOLE_LAMBDA {
      if (!step.instruction.swapped) return take<false>(step, rule);
      take<false>(step, [&](Real a, Real b) BIPOLE_LAMBDA { return rule(b, a); });
    });
  }

  BIPOLE_CELL void set(Real value) {
    update([&](Real, int) BIPOLE_LAMBDA { return value; });
  }

  /// `get(index)` gives the place of an addend.
  template <op::Transfer Kind, class Get>
  BIPOLE_CELL void weigh(const Decoded& step, const op::Addend* addend, const Get& get) {
    const op::Addend* const end = addend + step.instruction.count;
    const float* const varied = step.instruction.of_trials;
    const float* next_weight = varied != nullptr ? varied + step.trial : &addend->weight;
    const int weight_stride = varied != nullptr ? step.trials : op::Addend::kFloats;
    const auto add = [&](const auto& rule) BIPOLE_LAMBDA {
      const Real weight = *next_weight;
      next_weight += weight_stride;
      const float* const place = aligned(get(addend->index));
      update([&](Real sum, int i)
                 BIPOLE_LAMBDA { return rule(weight, transferred(load(place + i), Kind), sum); });
    };
    add([](Real weight, Real value, Real) BIPOLE_LAMBDA { return weight * value; });
    while (++addend != end)
      add([](Real weight, Real value, Real sum) BIPOLE_LAMBDA { return fma(weight, value, sum); });
  }

  template <class Get>
  BIPOLE_CELL void weigh(const Decoded& step, const op::Addend* first, const Get& get) {
    using op::Transfer;
    const Transfer transfer = step.instruction.transfer;
    if (transfer == Transfer::kLinear) return weigh<Transfer::kLinear>(step, first, get);
    if (transfer == Transfer::kRectify) return weigh<Transfer::kRectify>(step, first, get);
    weigh<Transfer::kSquare>(step, first, get);
  }

  /// Out of line and through memory, since few strips touch the border.
  BIPOLE_APART static void copy_folded(const float* row, int x, int width, Border border, float* strip) {
    for (int i = 0; i < kStrip; i += kLanes) store(strip + i, load_folded(row, x + i, width, border));
  }

  BIPOLE_CELL void weigh_rows(const op::Pointwise& op, const Decoded& numbers, const Strip& at) {
    const op::Instruction& step = numbers.instruction;
    const float scale = numbers.scale();
    const float* const plane = step.plane + at.trial * step.trial_stride;
    const int x = at.x - step.dx;
    const bool is_inside = step.dx == 0 || (x >= 0 && x + kStrip <= op.grid.width);
    const op::Addend* addend = op.addends + step.first_addend + at.y * step.count;
    const op::Addend* const end = addend + step.count;
    prefetch_lines<kStrip>(plane + end[-1].index * step.stride + x + at.ahead);
    float folded[kStrip];
    const auto add_rows = [&](const auto& cells_of) BIPOLE_LAMBDA {
      for (; addend != end && addend->weight != 0; ++addend) {
        const float* const cells = cells_of(plane + addend->index * step.stride);
        const Real weight = scale * addend->weight;
        update([&](Real sum, int i) BIPOLE_LAMBDA { return fma(weight, load(cells + i), sum); });
      }
    };
    set(numbers.offset());
    if (is_inside) return add_rows([&](const float* row) BIPOLE_LAMBDA { return row + x; });
    add_rows([&](const float* row) BIPOLE_LAMBDA {
      copy_folded(row, x, op.grid.width, step.border, folded);
      return folded;
    });
  }

  /// Runs the instructions from `first` up to `last`.
  BIPOLE_CELL static void run(const op::Pointwise& op, const Strip at, int first, int last) {
    using Code = op::Instruction::Code;
    using Place = op::Instruction::Place;
    Machine machine;
    BIPOLE_UNROLL
    for (Real& value : machine.values) value = 0.0F;
    const auto slot = [&](std::int64_t number) BIPOLE_LAMBDA {
      return aligned(at.slots + number * (kLanes == 1 ? at.slot_stride : kStrip));
    };
    const auto plane = [&](const op::Instruction& step) BIPOLE_LAMBDA {
      return aligned(step.plane + at.trial * step.trial_stride + at.offset);
    };
    const auto fetched = [&](const float* place) BIPOLE_LAMBDA {
      prefetch_lines<kStrip>(place + at.ahead);
      return place;
    };
    const auto source = [&](int number) BIPOLE_LAMBDA { return at.sources + number * at.source_stride; };
    const auto decoded = [&](const op::Instruction& step) BIPOLE_LAMBDA {
      const float* const place = step.place == Place::kSlot    ? slot(step.slot)
                                 : step.place != Place::kPlane ? source(step.slot)
                                 : step.fetches                ? fetched(plane(step))
                                                               : plane(step);
      return Decoded{step, aligned(place), at.trial, op.grid.trials};
    };
    const op::Instruction* const end = op.instructions + last;
    for (const op::Instruction* next = op.instructions + first; next != end; ++next) {
      const op::Instruction& step = *next;
      const Decoded numbers{step, nullptr, at.trial, op.grid.trials};
      switch (step.code) {
        case Code::kSet: machine.set(numbers.offset()); break;
        case Code::kLoad: machine.take(decoded(step), [](Real, Real b) BIPOLE_LAMBDA { return b; }); break;
        case Code::kSpread: machine.set(step.plane[at.trial * step.trial_stride]); break;
        case Code::kStore:
          if (float* const to = plane(step); step.past_cache) {
            BIPOLE_UNROLL
            for (int v = 0; v < Width; ++v) stream(to + v * kLanes, machine.values[v]);
          } else {
            if (step.fetches) prefetch_lines<kStrip>(to + at.ahead);
            machine.save(to);
          }
          break;
        case Code::kAffine: {
          const Real scale = numbers.scale(), offset = numbers.offset();
          machine.update([&](Real a, int) BIPOLE_LAMBDA { return fma(scale, a, offset); });
          break;
        }
        case Code::kWeigh:
          if (step.place == Place::kSlot) {
            machine.weigh(numbers, op.addends + step.first_addend, slot);
          } else {
            const bool is_plane = step.place == Place::kPlane;
            const float* const base = is_plane ? plane(step) : source(step.slot);
            const std::int64_t stride = is_plane ? step.stride : at.source_stride;
            machine.weigh(numbers, op.addends + step.first_addend, [&](int index) BIPOLE_LAMBDA {
              return step.fetches ? fetched(base + index * stride) : base + index * stride;
            });
          }
          break;
        case Code::kWeighRows: machine.weigh_rows(op, numbers, at); break;
        case Code::kAdd: {
          const Real own = numbers.own_scale();
          machine.take(decoded(step), [own](Real a, Real b) BIPOLE_LAMBDA { return fma(own, a, b); });
          break;
        }
        case Code::kAddProduct: machine.add_product(decoded(step), decoded(*++next)); break;
        case Code::kFactor: break;
        case Code::kApply: machine.apply(step, decoded); break;
      }
      if (next->kept_in != op::Instruction::kNoSlot) machine.save(slot(next->kept_in));
    }
  }
};

}  // namespace bipole::BIPOLE_LANES
