// A region's arithmetic, plane by plane.
#pragma once

#include "graph/lowering.h"
#include "passes/schedule.h"

namespace bipole::compiler {

/// What the schedule has given a region.
struct Region {
  const Step& step;
  const Schedule& schedule;
  const std::map<int, Field>& fields;
};

/// scale · term + offset, or just the offset.
struct Operand {
  static constexpr int kNumber = -1;
  int term = kNumber;
  Scalar scale = 1;
  Scalar offset = -0.0;

  bool is_number() const { return term == kNumber; }
};

/// A plane of a store or, if `store` is kSources, of the region's sources.
struct PlaneId {
  static constexpr int kSources = -1;
  int store, plane;
  auto operator<=>(const PlaneId&) const = default;
};

/// One plane of a node: an instruction, after the operands that it needs.
struct Term {
  op::Instruction instruction;
  Operand first{}, second{};
  std::vector<std::pair<int, float>> addends{};  ///< the terms of a sum over slots, with their weights
  std::vector<PlaneId> planes{};                 ///< that the instruction reads
  bool serves_many = false;                      ///< those planes are broadcast
  int slots_needed = 0;
};

/// Turns the planes of nodes into terms. Those that are asked for again are shared, until `forget`.
class Terms {
 public:
  Terms(Lowering& at, const Region& region, std::vector<op::Addend>& addends, std::int64_t& budget);

  Operand of(int number, int plane) { return operand(number, plane, false); }
  const Term& operator[](int term) const { return terms_[term]; }
  int count() const { return static_cast<int>(terms_.size()); }
  void forget();

  /// Variables count as one store, whether they are read or written.
  PlaneId plane_id(int number, int plane) const;
  op::Instruction on_plane(op::Instruction instruction, int number, int plane) const;
  op::Instruction with_numbers(op::Instruction instruction, Scalar scale, Scalar offset,
                               Scalar own_scale = 1) const;
  /// Sums and products with a number cost no instruction.
  std::optional<Operand> absorbed(op::Function function, Operand value, const Scalar& number,
                                  bool exact) const;

 private:
  using Weights = std::vector<std::pair<int, Scalar>>;  // of planes

  void spend(int instructions);
  Operand add(Term term);
  bool is_read(int number) const;
  Term reading(op::Instruction instruction, int number, int plane) const;
  Operand as_one_term(const Operand& operand);
  Operand operand(int number, int plane, bool exact);
  int plane_in(int number, int plane, int axis = -1);
  Operand compute(int number, int plane, bool exact);
  Operand reduce(const Node& own, int first_plane, int count, bool exact);
  Operand mix(int number, int plane);
  Operand weigh(int input, int first_plane, const Weights& weights, op::Transfer transfer);
  Operand row_pass(int number, int plane);
  Operand apply(op::Function function, Operand first, Operand second, bool exact);

  const Graph& graph_;
  const std::vector<Node>& nodes_;
  Coefficients& coefficients_;
  const Region region_;
  std::vector<op::Addend>& addends_;
  std::int64_t& budget_;
  int grid_, most_planes_ = 0;
  std::map<int, int> source_planes_;  // the first of each source
  std::map<std::string, int> variable_stores_;
  std::map<std::pair<int, int>, std::vector<int>> planes_;
  std::map<Weights, int> first_addends_;
  std::map<int, design::Matrix> enlargements_;
  std::map<std::pair<int, int>, std::pair<int, int>> row_addends_;  // the first and the count, by node and dy

  std::vector<Term> terms_;
  std::map<std::tuple<int, int, bool>, Operand> known_;
  std::map<std::tuple<int, Scalar, Scalar>, Operand> whole_terms_;
};

}  // namespace bipole::compiler
