#include "models/files/lowering.h"

#include "models/files/bytecode.h"

namespace bipole::files {
namespace {

using Kind = Node::Kind;
using Regrid = Node::Regrid;

design::Matrix regrid_matrix(const Node& node, int inputs, int outputs) {
  constexpr double kCut = 4;
  switch (node.regrid) {
    case Regrid::kPlace: return design::correlation({1.0}, inputs, node.border, outputs, 1, node.count);
    case Regrid::kMirrorRing: return design::mirrored_ring(outputs, inputs, node.count);
    case Regrid::kSubsample:
      return design::correlation(design::gaussian(node.numbers[0], kCut), inputs, node.border, outputs,
                                 node.count);
    case Regrid::kInterpolate: return design::lanczos(outputs, inputs, node.count, node.border);
    case Regrid::kSum: return design::scaled(design::area_average(1, inputs), inputs);
    case Regrid::kMean:
    case Regrid::kResize: break;
  }
  return design::resizing(outputs, inputs);
}

}  // namespace

Field Lowering::field(const Schedule& schedule, int node) const {
  const Schedule::Place& place = schedule.places.at(node);
  const Schedule::Store& store = schedule.stores[place.store];
  const Field whole = store.variable.empty()
                          ? Workspace::place(memory_.arena, store.offset,
                                             graph_.space.shape(store.type, memory_.arena.trials))
                          : memory_.variables.at(store.variable);
  return whole.slice(place.first_plane, graph_.space.planes(graph_.nodes[node].type.axes));
}

Program Lowering::program(const Schedule& schedule) {
  std::map<int, Field> fields;
  for (const auto& [node, place] : schedule.places) fields[node] = field(schedule, node);
  Program program;
  for (const int node : schedule.steps) program += step(node, fields);
  for (const Assignment& copy : schedule.copies)
    program.emplace_back(op::Copy{.in = fields.at(copy.node), .out = memory_.variables.at(copy.variable)});
  return program;
}

Program Lowering::step(int number, const std::map<int, Field>& fields) {
  const Node& node = graph_.nodes[number];
  if (node.is_fusable() || node.kind == Kind::kNumbers)
    return {fuse(graph_, number, fields, workspace_, budget_)};
  const Field &out = fields.at(number), &in = fields.at(node.inputs[0]);
  const int grid = graph_.nodes[node.inputs[0]].type.grid;
  switch (node.kind) {
    case Kind::kBlur:
      return blurs_
          .try_emplace({node.numbers, grid, in.features}, node.numbers[0], in, node.border, workspace_,
                       node.numbers[1])
          .first->second.apply(in, out);
    case Kind::kCorrelate:
      return banks_
          .try_emplace({node.count, grid, in.features, out.features}, *graph_.banks[node.count], in,
                       out.features / in.features, node.border, workspace_)
          .first->second.apply(in, out);
    case Kind::kRegrid:
      return {resample(in, out, regrid_matrix(node, in.height, out.height),
                       regrid_matrix(node, in.width, out.width), workspace_)};
    case Kind::kPeak: return {op::Peak{.in = in, .out = out}};
    case Kind::kShift:
      return {op::Shift{.in = in,
                        .dx = fields.at(node.inputs[1]),
                        .dy = fields.at(node.inputs[2]),
                        .out = out,
                        .border = node.border}};
    default: break;
  }
  op::NoiseSource source = memory_.noise;
  source.part = node.count;
  return {op::Fill{.out = out}, op::AddNoise{.out = out,
                                             .source = source,
                                             .sigma = 1,
                                             .clock_low = in,
                                             .clock_high = fields.at(node.inputs[1])}};
}

}  // namespace bipole::files
