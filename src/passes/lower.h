#pragma once

#include "graph/lowering.h"
#include "language/limits.h"
#include "passes/compile.h"

namespace bipole::compiler {

/// From the schedules of one graph to programs.
class Lowerer {
 public:
  Lowerer(Lowering& at, const Plan& plan, const std::map<std::string, Field>& variables, int trials);

  std::map<Stage, Program> programs(const Plan& plan);
  Program program(const Schedule& schedule);
  /// Where a node lies that has a place in the schedule.
  Field field(const Schedule& schedule, int number) const;

 private:
  Field whole(const Schedule::Store& store) const;
  void add_histories(int stride, std::map<Stage, Program>& programs) const;

  Lowering& at_;
  const std::map<std::string, Field>& variables_;
  Field arena_;
  std::map<const Schedule::Store*, std::int64_t> own_offsets_;  // of those that share no memory
  std::int64_t budget_ = kMostInstructions;
};

}  // namespace bipole::compiler
