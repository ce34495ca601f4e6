// The functions of op::Function. The SIMD library's are only defined inside their domains, so the edges are
// settled here, as IEEE 754 has them.
namespace bipole::BIPOLE_LANES {

constexpr float kPi = 3.14159265F;

BIPOLE_CELL Mask is_number(Real a) { return a >= -INFINITY; }
BIPOLE_CELL Real keep_nan(Real argument, Real result) {
  return select(is_number(argument), result, argument);
}
BIPOLE_CELL Real larger(Real a, Real b) { return keep_nan(a, at_least(b, a)); }
BIPOLE_CELL Real smaller(Real a, Real b) { return keep_nan(a, at_most(b, a)); }

BIPOLE_CELL Real flag(Mask holds) { return select(holds, 1.0F, 0.0F); }
BIPOLE_CELL Real keep_if(Real a, Real test) { return select(test == 0.0F, 0.0F, a); }
BIPOLE_CELL Real keep_unless(Real a, Real test) { return select(test == 0.0F, a, 0.0F); }

BIPOLE_CELL Real whole_exp(Real a) {
  // At these the result has become infinite, and zero.
  constexpr float kOverflow = 89.5F, kUnderflow = -87.7F;
  return bounded_exp(at_most(at_least(a, kUnderflow), kOverflow));
}

BIPOLE_CELL Real whole_log(Real a) {
  const Real outside = select(a == 0.0F, -INFINITY, select(a > 0.0F, INFINITY, NAN));
  return select(a > 0.0F && a < INFINITY, log(a), outside);
}

BIPOLE_CELL Real tamed_angle(Real a) {
  constexpr float kLargest = 30000;
  const Real turns = a * (0.5F / kPi);
  return select(abs(a) < kLargest, a, 2 * kPi * (turns - floor(turns)));
}

BIPOLE_CELL Real power(Real base, Real exponent) {
  const Real size = whole_exp(exponent * whole_log(abs(base)));
  const Real half = 0.5F * exponent;
  const Real of_negative = select(floor(exponent) == exponent, select(floor(half) == half, size, -size), NAN);
  return select(exponent == 0.0F || base == 1.0F, 1.0F, select(base < 0.0F, of_negative, size));
}

BIPOLE_CELL Real angle_of(Real y, Real x) {
  const Real in_quadrant = select(y == 0.0F, 0.0F, atan(min(abs(y / x), 1e30F)));
  const Real in_half = select(x < 0.0F, kPi - in_quadrant, in_quadrant);
  return keep_nan(x, keep_nan(y, select(y < 0.0F, -in_half, in_half)));
}

// These call `use` with `function` as a callable, so that a loop over it needs only one switch. They do
// nothing if it is not of their kind.

template <class Use>
BIPOLE_CELL void with_function_of_one(op::Function function, const Use& use) {
  using op::Function;
  switch (function) {
    case Function::kRectify: return use([](Real a, Real) BIPOLE_LAMBDA { return at_least(a, 0.0F); });
    case Function::kAbs: return use([](Real a, Real) BIPOLE_LAMBDA { return abs(a); });
    case Function::kSquare: return use([](Real a, Real) BIPOLE_LAMBDA { return a * a; });
    default: return;
  }
}

template <class Use>
BIPOLE_CELL void with_function_of_two(op::Function function, const Use& use) {
  using op::Function;
  switch (function) {
    case Function::kAdd: return use([](Real a, Real b) BIPOLE_LAMBDA { return a + b; });
    case Function::kMultiply: return use([](Real a, Real b) BIPOLE_LAMBDA { return a * b; });
    case Function::kDivide: return use([](Real a, Real b) BIPOLE_LAMBDA { return a / b; });
    case Function::kMin: return use([](Real a, Real b) BIPOLE_LAMBDA { return smaller(a, b); });
    case Function::kMax: return use([](Real a, Real b) BIPOLE_LAMBDA { return larger(a, b); });
    case Function::kLess: return use([](Real a, Real b) BIPOLE_LAMBDA { return flag(a < b); });
    case Function::kAtMost: return use([](Real a, Real b) BIPOLE_LAMBDA { return flag(b >= a); });
    case Function::kEqual: return use([](Real a, Real b) BIPOLE_LAMBDA { return flag(a == b); });
    case Function::kKeepIf: return use([](Real a, Real b) BIPOLE_LAMBDA { return keep_if(a, b); });
    case Function::kKeepUnless: return use([](Real a, Real b) BIPOLE_LAMBDA { return keep_unless(a, b); });
    default: return;
  }
}

template <class Use>
BIPOLE_CELL void with_costly_function(op::Function function, const Use& use) {
  using op::Function;
  switch (function) {
    case Function::kSqrt: return use([](Real a, Real) BIPOLE_LAMBDA { return sqrt(a); });
    case Function::kExp: return use([](Real a, Real) BIPOLE_LAMBDA { return whole_exp(a); });
    case Function::kLog: return use([](Real a, Real) BIPOLE_LAMBDA { return whole_log(a); });
    case Function::kTanh: return use([](Real a, Real) BIPOLE_LAMBDA { return keep_nan(a, tanh(a)); });
    case Function::kSin: return use([](Real a, Real) BIPOLE_LAMBDA { return sin(tamed_angle(a)); });
    case Function::kCos: return use([](Real a, Real) BIPOLE_LAMBDA { return cos(tamed_angle(a)); });
    case Function::kFloor: return use([](Real a, Real) BIPOLE_LAMBDA { return floor(a); });
    case Function::kPower: return use([](Real a, Real b) BIPOLE_LAMBDA { return power(a, b); });
    case Function::kAtan2: return use([](Real a, Real b) BIPOLE_LAMBDA { return angle_of(a, b); });
    default: return;
  }
}

}  // namespace bipole::BIPOLE_LANES
