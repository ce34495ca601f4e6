#include "runtime/footprint.h"

#include <algorithm>
#include <span>

namespace bipole {
namespace {

Operands operands(const op::Fill& o) { return {{o.out}}; }
Operands operands(const op::Copy& o) { return {{o.out}, {o.in}}; }
Operands operands(const op::MultiplyAdd& o) { return {{o.out}}; }
Operands operands(const op::Divide& o) { return {{o.out}, {o.in, o.pool}}; }
Operands operands(const op::Energy& o) { return {{o.out}, {o.in}}; }
Operands operands(const op::Watch& o) { return {{o.raised}, {o.in}}; }
Operands operands(const op::Filter& o) { return {{o.out}, {o.in}}; }
Operands operands(const op::Resample& o) { return {{o.out}, {o.in}}; }
Operands operands(const op::Stencil& o) { return {{o.out}, {o.in}}; }
Operands operands(const op::Transform& o) { return {{o.spectra}, {o.in}}; }
Operands operands(const op::SumSpectra& o) { return {{o.out}, {o.in, o.kernels}}; }
Operands operands(const op::Convolve& o) {
  return o.kernels.present() ? Operands{{o.out}, {o.spectra, o.kernels}} : Operands{{o.out, o.spectra}};
}
Operands operands(const op::TileFilter& o) { return {{o.out}, {o.image}}; }
Operands operands(const op::Connect& o) { return {{o.out}, {o.in}}; }

Operands operands(const op::Detect& o) { return {{o.out}, {o.earlier, o.later}}; }
Operands operands(const op::Interleave& o) { return {{o.out}, {o.in}}; }
Operands operands(const op::PackEdges& o) { return {{o.out, o.grey}, {o.image, o.gradients, o.energy}}; }
Operands operands(const op::Search& o) { return {{o.out}, {o.first, o.second}}; }
Operands operands(const op::Match& o) {
  const op::Hypotheses& list = o.hypotheses;
  return {{o.out},
          {o.first, o.second, o.first_grey, o.second_grey, o.attention_map, list.velocity, list.searched,
           list.predicted}};
}
Operands operands(const op::GatedPool& o) { return {{o.out}, {o.in, o.grey, o.velocity}}; }
Operands operands(const op::Select& o) {
  const op::Hypotheses& list = o.hypotheses;
  return {{o.out}, {o.activity, list.velocity, list.searched, list.predicted}};
}
Operands operands(const op::Warp& o) { return {{o.out}, {o.second, o.velocity}}; }
Operands operands(const op::Paraboloid& o) { return {{o.out}, {o.first, o.moved, o.velocity, o.exposure}}; }
Operands operands(const op::Vertex& o) { return {{o.out}, {o.terms, o.start}}; }
Operands operands(const op::SlowVote& o) {
  return {{o.out}, {o.first, o.second, o.velocity, o.slow, o.exposure}};
}
Operands operands(const op::TakeSlower& o) { return {{o.out}, {o.velocity, o.slow, o.pooled, o.blankness}}; }
Operands operands(const op::ExposureChange& o) { return {{o.out}, {o.earlier, o.later, o.estimate}}; }
Operands operands(const op::Expose& o) { return {{o.out}, {o.grey, o.change}}; }
Operands operands(const op::EdgeEnergy& o) { return {{o.out}, {o.first, o.second}}; }
Operands operands(const op::Confidence& o) { return {{o.out}, {o.state, o.around}}; }
Operands operands(const op::Median& o) { return {{o.out}, {o.in}}; }
Operands operands(const op::Visibility& o) { return {{o.out}, {o.velocity, o.backward}}; }
Operands operands(const op::FillIn& o) { return {{o.out}, {o.velocity, o.visibility, o.pooled}}; }
Operands operands(const op::Predict& o) { return {{o.out}, {o.state, o.backward}}; }
Operands operands(const op::KalmanUpdate& o) {
  return {{o.state}, {o.velocity, o.quality, o.visibility, o.predicted}};
}

Operands operands(const op::Pointwise& o) {
  Operands made;
  for (const op::Bytecode::Source& source : o.on_host->sources)
    std::ranges::copy(std::visit([](const auto& own) { return operands(own).reads; }, source),
                      std::back_inserter(made.reads));
  return made;
}
Operands operands(const op::Shift& o) { return {{o.out}, {o.in, o.dx, o.dy}}; }
Operands operands(const op::Scatter& o) { return {{o.out}, {o.in, o.x, o.y}}; }
Operands operands(const op::Overlap& o) { return {{o.out}, {o.first, o.second}}; }
Operands operands(const op::Push& o) { return {{o.line}, {o.value, o.next}}; }
Operands operands(const op::Recall& o) { return {{o.out}, {o.line, o.next}}; }
Operands operands(const op::Peak& o) { return {{o.out}, {o.in}}; }
Operands operands(const op::Record& o) {
  return o.replays ? Operands{{o.value}, {o.history, o.clock}} : Operands{{o.history}, {o.value, o.clock}};
}

Operands operands(const op::AddNoise& o) {
  return {{o.out}, {o.source.trial_numbers, o.clock_low, o.clock_high, o.short_clock}};
}
Operands operands(const op::BarDots& o) { return {{o.out}, {o.previous, o.figures, o.source.trial_numbers}}; }
Operands operands(const op::VelocityDots& o) { return {{o.out}, {o.source.trial_numbers}}; }
Operands operands(const op::LayerDots& o) { return {{o.out}, {o.source.trial_numbers}}; }
Operands operands(const op::PopoutLines& o) { return {{o.out}, {o.source.trial_numbers}}; }
Operands operands(const op::BarGrid& o) { return {{o.current, o.motion}, {o.source.trial_numbers}}; }

Operands operands(const op::Tick& o) { return {{o.clock}}; }
Operands operands(const op::Present& o) {
  return {{o.out}, {o.frames, o.slots, o.clock, o.source.trial_numbers}};
}
Operands operands(const op::CoherentDots& o) {
  return {{o.out}, {o.previous, o.clock, o.source.trial_numbers}};
}
Operands operands(const op::Decide& o) { return {{o.verdict}, {o.trace, o.lengths, o.source.trial_numbers}}; }

void add_planes(const op::Pointwise& o, Footprint& made) {
  using Code = op::Instruction::Code;
  for (const op::Instruction& each : o.on_host->instructions) {
    if (each.plane == nullptr) continue;
    const bool weighs_rows = each.code == Code::kWeighRows;
    const int floats = each.code == Code::kSpread ? 1 : weighs_rows ? o.grid.width : o.length();
    std::int64_t first = 0, last = 0;
    if (each.count > 0) {
      const auto addends = std::span(o.on_host->addends)
                               .subspan(each.first_addend, each.count * (weighs_rows ? o.grid.height : 1));
      const auto [lowest, highest] = std::ranges::minmax(addends, {}, &op::Addend::index);
      first = lowest.index;
      last = highest.index;
    }
    (each.code == Code::kStore ? made.writes : made.reads)
        .push_back({each.plane + first * each.stride,
                    each.plane + last * each.stride + (o.grid.trials - 1) * each.trial_stride + floats});
  }
}

/// From each field's first cell to its last, with all that lies between them.
std::vector<Span> extents_of(const std::vector<Field>& fields) {
  std::vector<Span> spans;
  for (const Field& field : fields) {
    if (field.data != nullptr)
      spans.push_back(
          {field.data, field.row(field.trials - 1, field.features - 1, field.height - 1, field.width)});
  }
  return spans;
}

}  // namespace

Operands operands_of(const Operation& operation) {
  return std::visit([](const auto& op) { return operands(op); }, operation);
}

Footprint footprint_of(const Operation& operation) {
  const Operands fields = operands_of(operation);
  Footprint made{.reads = extents_of(fields.reads), .writes = extents_of(fields.writes)};
  if (const auto* region = std::get_if<op::Pointwise>(&operation)) add_planes(*region, made);
  return made;
}

}  // namespace bipole
