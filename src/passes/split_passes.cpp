#include <cmath>

#include "passes/passes.h"

namespace bipole::compiler {
namespace {

bool is_a_whole_shift(const Node& own) {
  const auto* shift = own.as<node::Shift>();
  return shift != nullptr && !shift->moves.empty() && shift->border != Border::kMirror &&
         std::ranges::all_of(shift->moves, [](double move) { return move == std::floor(move); });
}

/// Rows that are shorter than a region's strips, or that weigh many others, are left to `Resample`.
bool is_worth_splitting(const Graph& graph, const Node& own) {
  constexpr int kLeastWidth = 64;
  constexpr std::size_t kMostTaps = 8;
  if (!own.is<node::Regrid>() || !own.type.has_grid()) return false;
  const Grid from = graph.space.grid_of(graph.nodes[own.inputs[0]].type), to = graph.space.grid_of(own.type);
  return to.height >= 2 * from.height && to.width >= kLeastWidth &&
         std::ranges::all_of(own.as<node::Regrid>()->matrix(false, from, to, graph.space),
                             [](const auto& row) { return row.size() <= kMostTaps; });
}

Value enlargement(Builder& builder, Node own) {
  const Grid from = builder.space().grid_of(builder.node(own.inputs[0]).type),
             to = builder.space().grid_of(own.type);
  const node::RowPass last{.enlargement = *own.as<node::Regrid>()};
  const Type type = own.type;
  const node::Regrid& whole = *own.as<node::Regrid>();
  if (whole.transfer == op::Transfer::kLinear && from.width == to.width &&
      whole.matrix(true, from, to, builder.space()) == design::correlation({1.0}, to.width, Border::kRepeat))
    return builder.add({last, type, own.inputs});
  std::get<node::Regrid>(own.operation).keeps_rows = true;
  own.type.grid = builder.space().add(
      {.width = to.width, .height = from.height, .columns = to.columns, .rows = from.rows});
  return builder.add({last, type, {builder.add(std::move(own)).node}});
}

Value shift(Builder& builder, const Node& own) {
  const node::Shift& shift = *own.as<node::Shift>();
  node::RowPass pass{.moves = {shift.moves.begin(), shift.moves.end()}, .border = shift.border};
  const Node source = builder.node(own.inputs[0]);
  const auto* earlier = source.as<node::RowPass>();
  if (earlier == nullptr || !earlier->moves.empty()) return builder.add({pass, own.type, own.inputs});
  pass.enlargement = earlier->enlargement;
  return builder.add({pass, own.type, source.inputs});
}

}  // namespace

Graph split_passes(Graph graph) {
  std::vector<bool> is_split(graph.nodes.size());
  Block roots = graph.outputs;
  for (const auto& [stage, block] : graph.blocks) std::ranges::copy(block, std::back_inserter(roots));
  const std::vector<bool> is_read = graph.reached_by(roots);
  for (std::size_t number = 0; number < is_read.size(); ++number) {
    const Node& own = graph.nodes[number];
    if (!is_read[number]) continue;
    is_split[number] = is_worth_splitting(graph, own);
    // What must lie in memory anyway is enlarged faster as a whole.
    for (const int input : own.inputs)
      is_split[input] =
          is_split[input] && ((own.is_pointwise() && !own.is_unrolled()) || is_a_whole_shift(own));
  }
  for (const Assignment& root : roots) is_split[root.node] = false;
  return rewrite(std::move(graph), [&](Builder& builder, Node own, int number) {
    if (is_split[number]) return enlargement(builder, std::move(own));
    return is_a_whole_shift(own) ? shift(builder, own) : builder.add(std::move(own));
  });
}

}  // namespace bipole::compiler
