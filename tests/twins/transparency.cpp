#include <numeric>

#include "tests/twins/twin.h"

namespace bipole::twin {
namespace {

template <class Modulation>
void cascade(const op::Cascade& rule, const Vector& input, const Modulation& factor, const Field& out,
             Cell c) {
  Vector x = apply(rule.blur.speed, rule.blur.direction, input);
  for (int v = 0; v < rule.cells(); ++v) x[v] *= factor(v);
  const double mean = std::reduce(x.begin(), x.end()) / rule.cells();
  const Vector centre = apply(rule.centre.speed, rule.centre.direction, x),
               surround = apply(rule.surround.speed, rule.surround.direction, x);
  for (int v = 0; v < rule.cells(); ++v)
    put(out, c.with(v), centre[v] / (rule.decay[c.t] + surround[v] + rule.pool[c.t] * mean));
}

template <class Drive>
void respond(const op::TransparencyV1& op, const Drive& drive) {
  for_cells(op.out.with_features(1), [&](Cell c) {
    const double gate = get(op.gate, c);
    Vector input(op.out.features);
    for (int v = 0; v < op.out.features; ++v)
      input[v] = std::pow(op.input_gain[c.t] * gate * drive(c.with(v)), 2);
    cascade(
        op.cascade, input,
        [&](int v) {
          const auto cell = [&](int pixel) { return static_cast<int>(std::floor(1.0 * pixel / op.stride)); };
          return 1 + (op.feedback.present()
                          ? op.gamma[c.t] * get(op.feedback, {c.t, v, cell(c.y - op.moves[2 * v + 1]),
                                                              cell(c.x - op.moves[2 * v])})
                          : 0);
        },
        op.out, c);
  });
}

}  // namespace

void run(const op::TransparencyV1& op) {
  respond(op, [&](Cell c) { return detect(op.detectors, c); });
}

void run(const op::TransparencyDriven& op) {
  respond(op.area, [&](Cell c) { return get(op.drive, c); });
}

void run(const op::TransparencyMt& op) {
  for_cells(op.extent(), [&](Cell c) {
    Vector input(op.in.features);
    for (int v = 0; v < op.in.features; ++v) input[v] = get(op.in, c.with(v));
    cascade(
        op.cascade, input,
        [&](int v) {
          return 1 + (op.attention[v][c.t] - 1) * (op.attention_map.present() ? get(op.attention_map, c) : 1);
        },
        op.out, c);
  });
}

}  // namespace bipole::twin
