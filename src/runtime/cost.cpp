// The flops of a cell are counted by hand from kernels/cells. Random numbers and index work are left out.
#include "runtime/cost.h"

#include <cmath>

#include "runtime/footprint.h"

namespace bipole {
namespace {

/// An exponential, a logarithm or an arc tangent, as a polynomial.
constexpr double kFunction = 20;
/// Of kernels/cells/sites-inl.h: `decay`, and `Goal` with `sample_site`.
constexpr double kDecay = 7, kSample = 136;

double cells(const Shape& shape) { return static_cast<double>(shape.cells()); }
double places(const Shape& shape) { return cells(shape.with_features(1)); }
double flops(const Taps& taps) { return 2 * (2 * taps.radius + 1); }
/// For each output.
template <int Block>
double flops(const Sparse<Block>& map) {
  return map.outputs > 0 ? 2.0 * map.nonzeros / map.outputs : 0;
}

double flops(const op::Fill& /*o*/) { return 0; }
double flops(const op::Copy& /*o*/) { return 0; }
double flops(const op::MultiplyAdd& o) { return 2.0 * o.kChains * o.rounds * cells(o.out); }
double flops(const op::Divide& o) { return 2 * cells(o.out); }
double flops(const op::Energy& o) { return 2 * cells(o.in); }
double flops(const op::Watch& o) { return cells(o.in); }
double flops(const op::Filter& o) { return (flops(o.along_x) + flops(o.along_y)) * cells(o.out); }
double flops(const op::Resample& o) {
  const double between = cells(o.out) / o.out.width * o.in.width;
  return flops(o.rows) * between + flops(o.columns) * cells(o.out) +
         (o.transfer == op::Transfer::kLinear ? 0 : cells(o.in));
}
double flops(const op::Stencil& o) {
  const int blocks = o.taps.outputs / RowMap::kBlock;
  return 2.0 * o.taps.nonzeros / blocks * o.blocks_per_input() * cells(o.out) / o.bank();
}
double transform_flops(const Shape& ring, const Shape& planes) {
  return 2.5 * std::log2(1.0 * ring.width * ring.height) * ring.width * ring.height *
         static_cast<double>(planes.planes());
}
double flops(const op::Transform& o) { return transform_flops(o.ring, o.in); }
double flops(const op::SumSpectra& o) {
  return (o.kernels.is_real ? 2.0 : 4.0) * o.term_count * places(o.out);
}
double flops(const op::Convolve& o) { return transform_flops(o.ring, o.out) + 3 * cells(o.out); }

double flops(const op::Detect& o) {
  const double matches = 2.0 * o.earlier.features * o.shift_count / o.out.features;
  return (2 * (matches + flops(o.interpolation) + 2 * flops(o.blur)) + 6) * cells(o.out);
}
double flops(const op::Interleave& o) { return cells(o.in); }
double flops(const op::PackEdges& o) { return 15 * cells(o.out); }
double flops(const op::Search& o) {
  const double each = 3 * o.first.features + 10;
  return each * std::pow(2 * o.radius + 1, 2) * places(o.out);
}
/// Candidates that are like the site's own are not matched again, so only one match a site is counted.
double flops(const op::Match& o) {
  const double each = kDecay + 10 + (o.hypotheses.predicted.present() ? kDecay + 9 : 0);
  return (kSample + 66) * places(o.out) + each * cells(o.out);
}
double flops(const op::GatedPool& o) {
  const double gate = kDecay + (o.velocity.present() ? 10 : 3) + 5;
  return 2 * o.octaves * (gate * places(o.out) + 5 * cells(o.out));
}
double flops(const op::Select& o) { return 4 * cells(o.activity); }
double flops(const op::Warp& o) { return (kSample + 20) * places(o.out); }
double flops(const op::Paraboloid& o) { return 320 * places(o.out); }
double flops(const op::Vertex& o) { return 12 * places(o.out); }
double flops(const op::SlowVote& o) { return 230 * places(o.out); }
double flops(const op::TakeSlower& o) { return 12 * cells(o.blankness); }
double flops(const op::ExposureChange& o) { return 8 * cells(o.out); }
double flops(const op::Expose& o) { return 3 * cells(o.grey); }
double flops(const op::EdgeEnergy& o) { return 64 * cells(o.out); }
double flops(const op::Confidence& o) { return 12 * cells(o.out); }
double flops(const op::Median& o) { return 20 * cells(o.out); }
double flops(const op::Visibility& o) { return 50 * places(o.out); }
double flops(const op::FillIn& o) { return 10 * places(o.velocity); }
double flops(const op::Predict& o) { return 50 * places(o.out); }
double flops(const op::KalmanUpdate& o) { return 40 * places(o.state); }

double flops(const op::Pointwise& o) {
  using Code = op::Instruction::Code;
  double total = 0;
  for (const op::Instruction& each : o.on_host->instructions)
    total += (each.count > 0 ? 2 * each.count : each.code > Code::kStore ? 2 : 0) * places(o.grid);
  for (const op::Bytecode::Source& source : o.on_host->sources)
    total += std::visit([](const auto& operation) { return flops(operation); }, source);
  return total;
}
double flops(const op::Shift& o) { return 13 * cells(o.out); }
double flops(const op::Scatter& o) { return 13 * cells(o.in); }
double flops(const op::Overlap& o) { return 2 * cells(o.out) * o.first.height; }
double flops(const op::Push& /*o*/) { return 0; }
double flops(const op::Recall& /*o*/) { return 0; }
double flops(const op::Peak& o) { return cells(o.in); }
double flops(const op::Record& /*o*/) { return 0; }

double flops(const op::TileFilter& o) { return 2.0 * o.side * o.side * cells(o.out); }
double flops(const op::Connect& o) { return o.offset_count * (2.0 * o.out.features + 1) * cells(o.in); }

double flops(const op::AddNoise& o) { return 2 * kFunction * cells(o.out); }
double flops(const op::BarDots& /*o*/) { return 0; }
double flops(const op::VelocityDots& /*o*/) { return 0; }
double flops(const op::LayerDots& /*o*/) { return 0; }
double flops(const op::PopoutLines& /*o*/) { return 0; }
double flops(const op::BarGrid& /*o*/) { return 0; }

double flops(const op::Tick& o) { return cells(o.clock); }
double flops(const op::Present& o) { return o.sigma > 0 ? 2 * kFunction * cells(o.out) : 0; }
double flops(const op::CoherentDots& /*o*/) { return 0; }
/// As if no sum reached the bound.
double flops(const op::Decide& o) {
  const double steps = o.bound > 0 ? cells(o.trace) : cells(o.lengths);
  return 2 * kFunction * steps * o.verdict.width;
}

double cells(const std::vector<Field>& fields) {
  double total = 0;
  for (const Field& field : fields) total += cells(field);
  return total;
}

template <class Op, class... Listed>
constexpr bool kIsOneOf = (std::is_same_v<Op, Listed> || ...);

/// Most operations move each of their operands once.
template <class Op>
double cells_moved(const Op& /*o*/, const Operands& all) {
  return cells(all.reads) + cells(all.writes);
}
/// These read as much as they write, of a larger field or of their own result.
template <class Op>
requires kIsOneOf<Op, op::MultiplyAdd, op::AddNoise, op::Tick, op::Recall, op::Present, op::Predict>
double cells_moved(const Op& /*o*/, const Operands& all) { return 2 * cells(all.writes); }
double cells_moved(const op::Confidence& o, const Operands& /*all*/) {
  return 2 * cells(o.around) + cells(o.out);
}
double cells_moved(const op::Record& o, const Operands& /*all*/) { return 2 * cells(o.extent()); }
double cells_moved(const op::Push& o, const Operands& /*all*/) {
  return cells(o.value) + cells(o.next.present() ? o.value : o.line);
}
/// The results of its sources are not counted, though a GPU moves them.
double cells_moved(const op::Pointwise& o, const Operands& all) {
  return o.on_host->planes_moved * places(o.grid) + cells(all.reads);
}

}  // namespace

Cost cost_of(const Operation& operation) {
  const Operands all = operands_of(operation);
  return std::visit(
      [&](const auto& op) {
        return Cost{flops(op), sizeof(float) * cells_moved(op, all)};
      },
      operation);
}

}  // namespace bipole
