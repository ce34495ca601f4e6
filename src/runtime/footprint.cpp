#include "runtime/footprint.h"

#include <algorithm>
#include <span>

namespace bipole {
namespace {

using FieldList = std::initializer_list<Field>;

/// What is both read and written need only be among the `writes`.
Footprint touches(FieldList writes, FieldList reads = {}) {
  Footprint made;
  for (const auto& [fields, spans] : {std::pair(writes, &made.writes), std::pair(reads, &made.reads)}) {
    for (const Field& field : fields) {
      if (field.data != nullptr) spans->push_back(span_of(field));
    }
  }
  return made;
}

Footprint touches(const op::Fill& o) { return touches({o.out}); }
Footprint touches(const op::Copy& o) { return touches({o.out}, {o.in}); }
Footprint touches(const op::MultiplyAdd& o) { return touches({o.out}); }
Footprint touches(const op::Divide& o) { return touches({o.out}, {o.in, o.pool}); }
Footprint touches(const op::Energy& o) { return touches({o.out}, {o.in}); }
Footprint touches(const op::Watch& o) { return touches({o.raised}, {o.in}); }
Footprint touches(const op::Filter& o) { return touches({o.out}, {o.in}); }
Footprint touches(const op::Resample& o) { return touches({o.out}, {o.in}); }
Footprint touches(const op::Stencil& o) { return touches({o.out}, {o.in}); }
Footprint touches(const op::Transform& o) { return touches({o.spectra}, {o.in}); }
Footprint touches(const op::SumSpectra& o) { return touches({o.out}, {o.in, o.kernels}); }
Footprint touches(const op::Convolve& o) {
  return o.kernels.present() ? touches({o.out}, {o.spectra, o.kernels}) : touches({o.out, o.spectra});
}
Footprint touches(const op::TileFilter& o) { return touches({o.out}, {o.image}); }
Footprint touches(const op::Connect& o) { return touches({o.out}, {o.in}); }

Footprint touches(const op::Detect& o) { return touches({o.out}, {o.earlier, o.later}); }
Footprint touches(const op::Interleave& o) { return touches({o.out}, {o.in}); }
Footprint touches(const op::PackEdges& o) {
  return touches({o.out, o.grey}, {o.image, o.gradients, o.energy});
}
Footprint touches(const op::Search& o) { return touches({o.out}, {o.first, o.second}); }
Footprint touches(const op::Match& o) {
  const op::Hypotheses& list = o.hypotheses;
  return touches({o.out}, {o.first, o.second, o.first_grey, o.second_grey, o.attention_map, list.velocity,
                           list.searched, list.predicted});
}
Footprint touches(const op::GatedPool& o) { return touches({o.out}, {o.in, o.grey, o.velocity}); }
Footprint touches(const op::Select& o) {
  const op::Hypotheses& list = o.hypotheses;
  return touches({o.out}, {o.activity, list.velocity, list.searched, list.predicted});
}
Footprint touches(const op::Warp& o) { return touches({o.out}, {o.second, o.velocity}); }
Footprint touches(const op::Paraboloid& o) {
  return touches({o.out}, {o.first, o.moved, o.velocity, o.exposure});
}
Footprint touches(const op::Vertex& o) { return touches({o.out}, {o.terms, o.start}); }
Footprint touches(const op::SlowVote& o) {
  return touches({o.out}, {o.first, o.second, o.velocity, o.slow, o.exposure});
}
Footprint touches(const op::TakeSlower& o) {
  return touches({o.out}, {o.velocity, o.slow, o.pooled, o.blankness});
}
Footprint touches(const op::ExposureChange& o) { return touches({o.out}, {o.earlier, o.later, o.estimate}); }
Footprint touches(const op::Expose& o) { return touches({o.out}, {o.grey, o.change}); }
Footprint touches(const op::EdgeEnergy& o) { return touches({o.out}, {o.first, o.second}); }
Footprint touches(const op::Confidence& o) { return touches({o.out}, {o.state, o.around}); }
Footprint touches(const op::Median& o) { return touches({o.out}, {o.in}); }
Footprint touches(const op::Visibility& o) { return touches({o.out}, {o.velocity, o.backward}); }
Footprint touches(const op::FillIn& o) { return touches({o.out}, {o.velocity, o.visibility, o.pooled}); }
Footprint touches(const op::Predict& o) { return touches({o.out}, {o.state, o.backward}); }
Footprint touches(const op::KalmanUpdate& o) {
  return touches({o.state}, {o.velocity, o.quality, o.visibility, o.predicted});
}

Footprint touches(const op::Pointwise& o) {
  using Code = op::Instruction::Code;
  Footprint made;
  for (const op::Bytecode::Source& source : o.on_host->sources) {
    const Footprint own = std::visit([](const auto& operation) { return touches(operation); }, source);
    made.reads.insert(made.reads.end(), own.reads.begin(), own.reads.end());
  }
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
  return made;
}
Footprint touches(const op::Shift& o) { return touches({o.out}, {o.in, o.dx, o.dy}); }
Footprint touches(const op::Scatter& o) { return touches({o.out}, {o.in, o.x, o.y}); }
Footprint touches(const op::Overlap& o) { return touches({o.out}, {o.first, o.second}); }
Footprint touches(const op::Push& o) { return touches({o.line}, {o.value, o.next}); }
Footprint touches(const op::Recall& o) { return touches({o.out}, {o.line, o.next}); }
Footprint touches(const op::Peak& o) { return touches({o.out}, {o.in}); }
Footprint touches(const op::Record& o) {
  return o.replays ? touches({o.value}, {o.history, o.clock}) : touches({o.history}, {o.value, o.clock});
}

Footprint touches(const op::AddNoise& o) {
  return touches({o.out}, {o.source.trial_numbers, o.clock_low, o.clock_high, o.short_clock});
}
Footprint touches(const op::BarDots& o) {
  return touches({o.out}, {o.previous, o.figures, o.source.trial_numbers});
}
Footprint touches(const op::VelocityDots& o) { return touches({o.out}, {o.source.trial_numbers}); }
Footprint touches(const op::LayerDots& o) { return touches({o.out}, {o.source.trial_numbers}); }
Footprint touches(const op::PopoutLines& o) { return touches({o.out}, {o.source.trial_numbers}); }
Footprint touches(const op::BarGrid& o) { return touches({o.current, o.motion}, {o.source.trial_numbers}); }

Footprint touches(const op::Tick& o) { return touches({o.clock}); }
Footprint touches(const op::Present& o) {
  return touches({o.out}, {o.frames, o.slots, o.clock, o.source.trial_numbers});
}
Footprint touches(const op::CoherentDots& o) {
  return touches({o.out}, {o.previous, o.clock, o.source.trial_numbers});
}
Footprint touches(const op::Decide& o) {
  return touches({o.verdict}, {o.trace, o.lengths, o.source.trial_numbers});
}

}  // namespace

Span span_of(const Field& field) {
  return {field.data, field.row(field.trials - 1, field.features - 1, field.height - 1, field.width)};
}

Footprint footprint_of(const Operation& operation) {
  return std::visit([](const auto& op) { return touches(op); }, operation);
}

}  // namespace bipole
