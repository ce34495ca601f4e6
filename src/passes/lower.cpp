#include "passes/lower.h"

#include <utility>

#include "passes/bytecode.h"
#include "passes/coarse_mix.h"
#include "runtime/connections.h"
#include "runtime/separable.h"

namespace bipole::compiler {
namespace {

using Kind = Node::Kind;
using Regrid = Node::Regrid;

/// out(i) = in(i - move), interpolated linearly.
design::Matrix moved_by(double move, int size, Border border) {
  const double whole = std::floor(-move);
  const double share = -move - whole;
  const design::Kernel kernel = share == 0 ? design::Kernel{1} : design::Kernel{0, 1 - share, share};
  return design::correlation(kernel, size, border, size, 1, static_cast<int>(whole));
}

Program shift_planes(const Node& node, const Field& in, const Field& out, Workspace& workspace) {
  std::map<double, ColumnMap> columns;
  std::map<double, RowMap> rows;
  Program program;
  // Planes that all move alike go together.
  const bool are_alike = in.features == out.features &&
                         std::equal(node.numbers.begin() + 2, node.numbers.end(), node.numbers.begin());
  const int count = are_alike ? out.features : 1;
  for (int plane = 0; plane < out.features; plane += count) {
    const double dx = node.numbers[2 * plane];
    const double dy = node.numbers[2 * plane + 1];
    if (dx == std::floor(dx) && dy == std::floor(dy) && node.border != Border::kMirror) {
      program.emplace_back(op::Copy{.in = in.slice(plane % in.features, count),
                                    .out = out.slice(plane, count),
                                    .dx = static_cast<int>(dx),
                                    .dy = static_cast<int>(dy),
                                    .border = node.border});
      continue;
    }
    if (!columns.contains(dx)) columns[dx] = workspace.column_map(moved_by(dx, out.width, node.border));
    if (!rows.contains(dy)) rows[dy] = workspace.row_map(moved_by(dy, out.height, node.border));
    program.emplace_back(op::Resample{.in = in.slice(plane % in.features, count),
                                      .out = out.slice(plane, count),
                                      .rows = rows[dy],
                                      .columns = columns[dx]});
  }
  return program;
}

design::Matrix bilinear_between_blurs(const Node& node, const GridAxis& from, const GridAxis& to) {
  const auto blur = [&](int first, int size) {
    return design::correlation(design::gaussian(node.numbers[first], node.numbers[first + 1]), size,
                               node.border);
  };
  return design::product(blur(2, to.cells), design::product(linear_between(from, to), blur(0, from.cells)));
}

design::Matrix probe_matrix(const Node& node, const GridAxis& from, const GridAxis& frame, double place) {
  const auto side = static_cast<int>(node.numbers[2]);
  const design::Matrix window = design::correlation(design::Kernel(side, 1.0 / side), frame.cells,
                                                    node.border, 1, 1, static_cast<int>(place));
  return design::product(window, linear_between(from, frame));
}

/// One axis of a grid. A grid that is only a kernel's own has a size, but no places.
struct Side {
  int cells;
  const GridAxis& places;
};

design::Matrix regrid_matrix(const Node& node, const Side& from, const Side& to) {
  switch (node.regrid) {
    case Regrid::kBilinear: return bilinear_between_blurs(node, from.places, to.places);
    case Regrid::kPlace: return design::correlation({1.0}, from.cells, node.border, to.cells, 1, node.count);
    case Regrid::kMirrorRing: return design::mirrored_ring(to.cells, from.cells, node.count);
    case Regrid::kSubsample:
      return design::correlation(design::gaussian(node.numbers[0], node.numbers[1]), from.cells, node.border,
                                 to.cells, node.count, node.stride);
    case Regrid::kEnlarge: return nearest_between(from.places, to.places);
    case Regrid::kInterpolate: return lanczos_between(from.places, to.places, node.border);
    case Regrid::kResize:
      return (to.places.spacing > from.places.spacing ? means_between : linear_between)(from.places,
                                                                                        to.places);
    case Regrid::kSum: return design::scaled(design::area_average(1, from.cells), from.cells);
    case Regrid::kGather:
    case Regrid::kScatter:
    case Regrid::kProbe:
    case Regrid::kMean: break;
  }
  return design::area_average(1, from.cells);
}

/// For the rows, and for the columns.
std::pair<design::Matrix, design::Matrix> regrid_matrices(const Node& node, const Grid& in, const Grid& out,
                                                          const Grid& frame) {
  if (node.regrid == Regrid::kProbe) {
    return {probe_matrix(node, in.rows, frame.rows, node.numbers[1]),
            probe_matrix(node, in.columns, frame.columns, node.numbers[0])};
  }
  if (node.regrid == Regrid::kGather || node.regrid == Regrid::kScatter)
    return {half_of_blur(node, node.stride), half_of_blur(node, node.count)};
  return {regrid_matrix(node, {in.height, in.rows}, {out.height, out.rows}),
          regrid_matrix(node, {in.width, in.columns}, {out.width, out.columns})};
}

}  // namespace

Field Lowering::field(const Schedule& schedule, int node) const {
  const Schedule::Place& place = schedule.places.at(node);
  const Schedule::Store& store = schedule.stores[place.store];
  const Field whole = store.variable.empty()
                          ? workspace_.place(memory_.arena, store.offset,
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

Program Lowering::unlimited_program(const Schedule& schedule) {
  const std::int64_t left = std::exchange(budget_, INT64_MAX);
  Program whole = program(schedule);
  budget_ = left;
  return whole;
}

Program Lowering::step(int number, const std::map<int, Field>& fields) {
  const Node& node = graph_.nodes[number];
  if (node.is_fusable() || node.kind == Kind::kNumbers)
    return {fuse(graph_, number, fields, workspace_, budget_)};
  const Field& out = fields.at(number);
  if (node.kind == Kind::kNoise) return {noise(node, out, fields)};
  const Field& in = fields.at(node.inputs[0]);
  const int grid = graph_.nodes[node.inputs[0]].type.grid;
  switch (node.kind) {
    case Kind::kBlur:
      return blurs_
          .try_emplace({node.numbers, grid, in.features, node.border}, node.numbers[0], in, node.border,
                       workspace_, node.numbers[1])
          .first->second.apply(in, out, node.transfer == op::Transfer::kRectify);
    case Kind::kCorrelate:
      if (is_worth_separating(*graph_.banks[node.count], node.border))
        return filter_separably(*graph_.banks[node.count], in, out, node.border, workspace_);
      return banks_
          .try_emplace({node.count, grid, in.features, out.features, node.border}, *graph_.banks[node.count],
                       in, out.features / in.features, node.border, workspace_)
          .first->second.apply(in, out);
    case Kind::kFilterTiles: return filter_tiles(*graph_.banks[node.count], node.stride, in, out, workspace_);
    case Kind::kConnect: return connect(*graph_.banks[node.count], in, out, node.border, workspace_);
    case Kind::kRegrid: return {regrid(node, in, out)};
    case Kind::kPeak: return {op::Peak{.in = in, .out = out}};
    case Kind::kBlock: {
      std::vector<Field> inputs;
      for (const int input : node.inputs) inputs.push_back(fields.at(input));
      return blocks::lower(node.block, inputs, out, workspace_);
    }
    case Kind::kShift:
      if (node.inputs.size() == 1) return shift_planes(node, in, out, workspace_);
      return {op::Shift{.in = in,
                        .dx = fields.at(node.inputs[1]),
                        .dy = fields.at(node.inputs[2]),
                        .out = out,
                        .border = node.border}};
    default: break;
  }
  throw std::logic_error("a node has no operation");
}

op::Resample Lowering::regrid(const Node& node, const Field& in, const Field& out) {
  Node rule = node;
  rule.inputs.clear();
  rule.type.axes.clear();
  const auto [place, is_new] = regrids_.try_emplace({rule, graph_.nodes[node.inputs[0]].type.grid});
  op::Resample& resample = place->second;
  if (is_new) {
    const auto [rows, columns] =
        regrid_matrices(node, graph_.space.grid_of(graph_.nodes[node.inputs[0]].type),
                        graph_.space.grid_of(node.type), graph_.space.grids[kInputGrid]);
    resample = bipole::resample({}, {}, rows, columns, workspace_, node.transfer);
  }
  resample.in = in;
  resample.out = out;
  return resample;
}

op::AddNoise Lowering::noise(const Node& node, const Field& out, const std::map<int, Field>& fields) const {
  op::AddNoise draw{.out = out, .source = memory_.noise, .sigma = 1, .replaces = true};
  draw.source.stream = node.stream;
  draw.source.part = node.count;
  if (node.inputs.size() == 1) draw.short_clock = fields.at(node.inputs[0]);
  if (node.inputs.size() == 2) {
    draw.clock_low = fields.at(node.inputs[0]);
    draw.clock_high = fields.at(node.inputs[1]);
  }
  return draw;
}

}  // namespace bipole::compiler
