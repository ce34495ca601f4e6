// The flops of a cell are counted by hand from kernels/cells. Random numbers and index work are left out.
#include "runtime/cost.h"

#include <cmath>

namespace bipole {
namespace {

/// An exponential, a logarithm or an arc tangent, as a polynomial.
constexpr double kFunction = 20;
/// Of kernels/cells/sites-inl.h: `decay`, and `Goal` with `sample_site`.
constexpr double kDecay = 7, kSample = 136;

double cells(const Shape& shape) { return static_cast<double>(shape.cells()); }
double places(const Shape& shape) { return cells(shape.with_features(1)); }
template <class... Fields>
double bytes(const Fields&... fields) {
  return sizeof(float) * (cells(fields) + ...);
}
double flops(const Taps& taps) { return 2 * (2 * taps.radius + 1); }
/// For each output.
template <int Block>
double flops(const Sparse<Block>& map) {
  return map.outputs > 0 ? 2.0 * map.nonzeros / map.outputs : 0;
}

Cost cost(const op::Fill& o) { return {0, bytes(o.out)}; }
Cost cost(const op::Copy& o) { return {0, bytes(o.in, o.out)}; }
Cost cost(const op::MultiplyAdd& o) { return {2.0 * o.kChains * o.rounds * cells(o.out), 2 * bytes(o.out)}; }
Cost cost(const op::Divide& o) { return {2 * cells(o.out), bytes(o.in, o.pool, o.out)}; }
Cost cost(const op::Energy& o) { return {2 * cells(o.in), bytes(o.in, o.out)}; }
Cost cost(const op::Watch& o) { return {cells(o.in), bytes(o.in)}; }
Cost cost(const op::Filter& o) {
  return {(flops(o.along_x) + flops(o.along_y)) * cells(o.out), bytes(o.in, o.out)};
}
Cost cost(const op::Resample& o) {
  const double between = cells(o.out) / o.out.width * o.in.width;
  return {flops(o.rows) * between + flops(o.columns) * cells(o.out) +
              (o.transfer == op::Transfer::kLinear ? 0 : cells(o.in)),
          bytes(o.in, o.out)};
}
Cost cost(const op::Stencil& o) {
  const int blocks = o.taps.outputs / RowMap::kBlock;
  return {2.0 * o.taps.nonzeros / blocks * o.blocks_per_input() * cells(o.out) / o.bank(),
          bytes(o.in, o.out)};
}
double transform_flops(const Shape& ring, const Shape& planes) {
  return 2.5 * std::log2(1.0 * ring.width * ring.height) * ring.width * ring.height *
         static_cast<double>(planes.planes());
}
Cost cost(const op::Transform& o) { return {transform_flops(o.ring, o.in), bytes(o.in, o.spectra)}; }
Cost cost(const op::SumSpectra& o) {
  return {(o.kernels.is_real ? 2.0 : 4.0) * o.term_count * places(o.out), bytes(o.in, o.kernels, o.out)};
}
Cost cost(const op::Convolve& o) {
  return {transform_flops(o.ring, o.out) + 3 * cells(o.out), bytes(o.spectra, o.kernels, o.out)};
}

Cost cost(const op::Detect& o) {
  const double matches = 2.0 * o.earlier.features * o.shift_count / o.out.features;
  return {(2 * (matches + flops(o.interpolation) + 2 * flops(o.blur)) + 6) * cells(o.out),
          bytes(o.earlier, o.later, o.out)};
}
Cost cost(const op::Interleave& o) { return {cells(o.in), bytes(o.in, o.out)}; }
double bytes(const op::Hypotheses& list) { return bytes(list.velocity, list.searched, list.predicted); }
Cost cost(const op::PackEdges& o) {
  return {15 * cells(o.out), bytes(o.image, o.gradients, o.energy, o.out, o.grey)};
}
Cost cost(const op::Search& o) {
  const double each = 3 * o.first.features + 10;
  return {each * std::pow(2 * o.radius + 1, 2) * places(o.out), bytes(o.first, o.second, o.out)};
}
/// Candidates that are like the site's own are not matched again, so only one match a site is counted.
Cost cost(const op::Match& o) {
  const double each = kDecay + 10 + (o.hypotheses.predicted.present() ? kDecay + 9 : 0);
  return {(kSample + 66) * places(o.out) + each * cells(o.out),
          bytes(o.first, o.second, o.first_grey, o.second_grey, o.out) + bytes(o.hypotheses)};
}
Cost cost(const op::GatedPool& o) {
  const double gate = kDecay + (o.velocity.present() ? 10 : 3) + 5;
  return {2 * o.octaves * (gate * places(o.out) + 5 * cells(o.out)), bytes(o.in, o.out, o.grey, o.velocity)};
}
Cost cost(const op::Select& o) {
  return {4 * cells(o.activity), bytes(o.activity, o.out) + bytes(o.hypotheses)};
}
Cost cost(const op::Warp& o) { return {(kSample + 20) * places(o.out), bytes(o.second, o.velocity, o.out)}; }
Cost cost(const op::Paraboloid& o) {
  return {320 * places(o.out), bytes(o.first, o.moved, o.velocity, o.out)};
}
Cost cost(const op::Vertex& o) { return {12 * places(o.out), bytes(o.terms, o.out)}; }
Cost cost(const op::SlowVote& o) {
  return {230 * places(o.out), bytes(o.first, o.second, o.velocity, o.slow, o.out)};
}
Cost cost(const op::TakeSlower& o) {
  return {12 * cells(o.blankness), bytes(o.velocity, o.slow, o.pooled, o.blankness, o.out)};
}
Cost cost(const op::ExposureChange& o) { return {8 * cells(o.out), bytes(o.earlier, o.later, o.out)}; }
Cost cost(const op::Expose& o) { return {3 * cells(o.grey), bytes(o.grey, o.out)}; }
Cost cost(const op::EdgeEnergy& o) { return {64 * cells(o.out), bytes(o.first, o.second, o.out)}; }
Cost cost(const op::Confidence& o) { return {12 * cells(o.out), bytes(o.around, o.around, o.out)}; }
Cost cost(const op::Median& o) { return {20 * cells(o.out), bytes(o.in, o.out)}; }
Cost cost(const op::Visibility& o) { return {50 * places(o.out), bytes(o.velocity, o.backward, o.out)}; }
Cost cost(const op::FillIn& o) {
  return {10 * places(o.velocity), bytes(o.velocity, o.visibility, o.pooled, o.out)};
}
Cost cost(const op::Predict& o) { return {50 * places(o.out), bytes(o.out, o.out)}; }
Cost cost(const op::KalmanUpdate& o) {
  return {40 * places(o.state), bytes(o.velocity, o.quality, o.visibility, o.predicted, o.state)};
}

/// The results of its sources are not counted as bytes, though a GPU moves them.
Cost cost(const op::Pointwise& o) {
  using Code = op::Instruction::Code;
  Cost total{0, sizeof(float) * o.on_host->planes_moved * places(o.grid)};
  for (const op::Instruction& each : o.on_host->instructions)
    total.flops += (each.count > 0 ? 2 * each.count : each.code > Code::kStore ? 2 : 0) * places(o.grid);
  for (const op::Bytecode::Source& source : o.on_host->sources) {
    const Cost own = std::visit([](const auto& operation) { return cost(operation); }, source);
    total = {total.flops + own.flops, total.bytes + own.bytes - bytes(op::out_of(source))};
  }
  return total;
}
Cost cost(const op::Shift& o) { return {13 * cells(o.out), bytes(o.in, o.dx, o.dy, o.out)}; }
Cost cost(const op::Scatter& o) { return {13 * cells(o.in), bytes(o.in, o.x, o.y, o.out)}; }
Cost cost(const op::Overlap& o) {
  return {2 * cells(o.out) * o.first.height, bytes(o.first, o.second, o.out)};
}
Cost cost(const op::Push& o) { return {0, bytes(o.value, o.next.present() ? o.value : o.line)}; }
Cost cost(const op::Recall& o) { return {0, 2 * bytes(o.out)}; }
Cost cost(const op::Peak& o) { return {cells(o.in), bytes(o.in, o.out)}; }
Cost cost(const op::Record& o) { return {0, 2 * bytes(o.extent())}; }

Cost cost(const op::TileFilter& o) { return {2.0 * o.side * o.side * cells(o.out), bytes(o.image, o.out)}; }
Cost cost(const op::Connect& o) {
  return {o.offset_count * (2.0 * o.out.features + 1) * cells(o.in), bytes(o.in, o.out)};
}

Cost cost(const op::AddNoise& o) { return {2 * kFunction * cells(o.out), 2 * bytes(o.out)}; }
Cost cost(const op::BarDots& o) { return {0, bytes(o.previous, o.out)}; }
Cost cost(const op::VelocityDots& o) { return {0, bytes(o.out)}; }
Cost cost(const op::LayerDots& o) { return {0, bytes(o.out)}; }
Cost cost(const op::PopoutLines& o) { return {0, bytes(o.out)}; }
Cost cost(const op::BarGrid& o) { return {0, bytes(o.current, o.motion)}; }

Cost cost(const op::Tick& o) { return {cells(o.clock), 2 * bytes(o.clock)}; }
Cost cost(const op::Present& o) { return {o.sigma > 0 ? 2 * kFunction * cells(o.out) : 0, 2 * bytes(o.out)}; }
Cost cost(const op::CoherentDots& o) { return {0, bytes(o.previous, o.out)}; }
/// As if no sum reached the bound.
Cost cost(const op::Decide& o) {
  const double steps = o.bound > 0 ? cells(o.trace) : cells(o.lengths);
  return {2 * kFunction * steps * o.verdict.width, bytes(o.trace, o.verdict)};
}

}  // namespace

Cost cost_of(const Operation& operation) {
  return std::visit([](const auto& op) { return cost(op); }, operation);
}

}  // namespace bipole
