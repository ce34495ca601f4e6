// How a gradient goes back through each kind of node.
#pragma once

#include "graph/builder.h"

namespace bipole::compiler {

class Transposes {
 public:
  explicit Transposes(Builder& builder) : builder_(builder), graph_(builder.graph()) {}

  /// From the loss's derivative by a node, that by one of its inputs. It has that input's type.
  Value by_input(int number, int side, const Value& slope);
  /// From the loss's derivative by a correlation, that by its kernel's taps, on one axis.
  Value by_taps(int correlation, const Value& slope);
  /// Summed over the axes and the cells that `type` lacks.
  Value summed_to(Value value, const Type& type);
  /// Each cell's column or row.
  Value places(int grid, bool along_x);

 private:
  Value through_view(const Node& own, const Value& slope);
  Value through_extreme(const Node& own, const Value& slope);
  Value through_regrid(const Node& own, const Value& slope);
  Value through_blur(const Node& own, const Value& slope);
  Value through_peak(int number, const Value& slope);
  Value through_correlation(const Node& own, const Value& slope);
  Value through_tiles(const Node& own, const Value& slope);
  Value through_shift(const Node& own, int side, const Value& slope);

  /// `apply` gets the slope and a border that is its own transpose. Another border's cells are gathered from
  /// a margin.
  Value with_border(const Value& slope, int margin, Border border,
                    const std::function<Value(const Value&, Border)>& apply);
  Value regridded(const Value& value, const node::Regrid::Rule& rule, int grid,
                  Border border = Border::kRepeat);
  Value fixed_map(const std::string& name, const Type& type,
                  const std::function<double(int plane, int x, int y)>& value);
  int extended(int grid, int margin);
  Type type_of(int number) const { return graph_.nodes[number].type; }

  Builder& builder_;
  Graph& graph_;
};

}  // namespace bipole::compiler
