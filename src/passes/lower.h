#pragma once

#include <tuple>

#include "language/limits.h"
#include "passes/schedule.h"
#include "runtime/gaussian.h"

namespace bipole::compiler {

/// From the schedules of one graph to operations.
class Lowering {
 public:
  struct Memory {
    std::map<std::string, Field> variables;
    Field arena;
    op::NoiseSource noise;
  };
  Lowering(const Graph& graph, const Memory& memory, Workspace& workspace)
      : graph_(graph), memory_(memory), workspace_(workspace) {}

  Program program(const Schedule& schedule);
  /// It does not count against the limit of instructions.
  Program unlimited_program(const Schedule& schedule);
  /// Where a node lies that has a place in the schedule.
  Field field(const Schedule& schedule, int node) const;

 private:
  Program step(int number, const std::map<int, Field>& fields);
  op::Resample regrid(const Node& node, const Field& in, const Field& out);
  op::AddNoise noise(const Node& node, const Field& out, const std::map<int, Field>& fields) const;

  const Graph& graph_;
  const Memory& memory_;
  Workspace& workspace_;
  std::int64_t budget_ = kMostInstructions;
  // Equal filters on equal shapes share their tables and working memory.
  std::map<std::tuple<std::vector<double>, int, int, Border>, Gaussian> blurs_;
  std::map<std::tuple<int, int, int, int, Border>, FilterBank> banks_;
  std::map<std::pair<Node, int>, op::Resample> regrids_;  // with the input's grid
};

}  // namespace bipole::compiler
