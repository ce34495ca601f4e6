#include "passes/bytecode.h"

#include <numeric>
#include <utility>

#include "bipole/error.h"

namespace bipole::compiler {
namespace {

using Code = op::Instruction::Code;
using op::Function;

struct Result {
  int node, plane;
  Operand value;
};

/// Calls `visit` with each term that this one takes.
template <class Visit>
void for_operands(const Term& term, const Visit& visit) {
  for (const Operand& operand : {term.first, term.second}) {
    if (!operand.is_number()) visit(operand.term);
  }
  for (const auto& [addend, weight] : term.addends) visit(addend);
}

/// Results belong together if they share arithmetic or an input, or if one is written over what another
/// reads.
std::vector<std::vector<Result>> parts_of(const std::vector<Result>& results, const Terms& terms) {
  std::vector<int> leaders(results.size());
  std::iota(leaders.begin(), leaders.end(), 0);
  const auto leader_of = [&](int result) {
    while (leaders[result] != result) result = leaders[result] = leaders[leaders[result]];
    return result;
  };
  const auto join = [&](int first, int second) {
    const auto [low, high] = std::minmax({leader_of(first), leader_of(second)});
    leaders[high] = low;
  };
  std::map<PlaneId, int> users;
  for (int index = 0; index < std::ssize(results); ++index)
    users[terms.plane_id(results[index].node, results[index].plane)] = index;
  std::vector<int> owners(terms.count(), -1);
  for (int index = 0; index < std::ssize(results); ++index) {
    for (std::vector<int> open{results[index].value.term}; !open.empty();) {
      const int number = open.back();
      open.pop_back();
      if (number == Operand::kNumber) continue;
      const Term& term = terms[number];
      const Code code = term.instruction.code;
      if (code == Code::kSet || code == Code::kSpread) continue;
      if (code != Code::kLoad && owners[number] >= 0) {
        join(index, owners[number]);
        continue;
      }
      owners[number] = index;
      for (const PlaneId& plane : term.planes) {
        if (!term.serves_many || users.contains(plane))
          join(index, users.try_emplace(plane, index).first->second);
      }
      for_operands(term, [&](int operand) { open.push_back(operand); });
    }
  }
  std::map<int, std::vector<Result>> by_leader;
  for (int index = 0; index < std::ssize(results); ++index)
    by_leader[leader_of(index)].push_back(results[index]);
  std::vector<std::vector<Result>> parts;
  for (auto& [leader, part] : by_leader) parts.push_back(std::move(part));
  return parts;
}

/// Orders the terms of one part, and gives them slots.
class Assembler {
 public:
  /// With `past_cache`, the results are too large to be read again from there.
  Assembler(const Terms& terms, op::Bytecode& code, std::set<PlaneId>& moved, bool past_cache)
      : terms_(terms), code_(code), moved_(moved), past_cache_(past_cache) {}

  void run(const std::vector<Result>& results) {
    for (const Result& result : results) {
      if (!result.value.is_number()) count_use(result.value.term);
    }
    std::vector<std::pair<Result, int>> waiting;  // in a slot, since the plane's old values are still wanted
    for (const Result& result : results) {
      load(result.value);
      const std::vector<int>& readers = readers_[terms_.plane_id(result.node, result.plane)];
      if (std::ranges::none_of(readers,
                               [&](int term) { return states_[term].uses > 0 && states_[term].slot < 0; })) {
        store(result);
      } else {
        waiting.emplace_back(result, keep());
      }
    }
    for (const auto& [result, slot] : waiting) {
      emit({.code = Code::kLoad, .slot = static_cast<std::int16_t>(slot)});
      store(result);
    }
    code_.start.push_back(static_cast<int>(code_.instructions.size()));
    std::vector<int>& source_planes = code_.source_planes.emplace_back();
    for (const PlaneId& plane : touched_) {
      if (plane.store == PlaneId::kSources) source_planes.push_back(plane.plane);
      if (plane.store != PlaneId::kSources && !readers_[plane].empty()) moved_.insert(plane);
    }
  }

 private:
  struct State {
    int uses = 0;
    int slot = -1;
    bool has_its_shared = false;
  };

  void count_use(int term) {
    if (states_[term].uses++ > 0) return;
    for (const PlaneId& plane : terms_[term].planes) readers_[plane].push_back(term);
    for_operands(terms_[term], [&](int operand) { count_use(operand); });
  }

  void emit(op::Instruction instruction, const std::vector<PlaneId>& planes = {}) {
    for (const PlaneId& plane : planes)
      instruction.fetches = touched_.insert(plane).second || instruction.fetches;
    code_.instructions.push_back(instruction);
  }

  void store(const Result& result) {
    const PlaneId plane = terms_.plane_id(result.node, result.plane);
    emit(terms_.on_plane({.code = Code::kStore, .past_cache = past_cache_ && !touched_.contains(plane)},
                         result.node, result.plane),
         {plane});
  }

  bool is_ready(const Operand& operand) {
    return terms_[operand.term].instruction.code == Code::kLoad || states_[operand.term].slot >= 0;
  }

  bool is_in_accumulator(const Operand& operand) {
    const int slot = states_[operand.term].slot;
    return slot >= 0 && code_.instructions.back().kept_in == slot;
  }

  /// What several terms take comes first, so that the arithmetic round it finds it ready.
  void evaluate_shared(int number) {
    if (std::exchange(states_[number].has_its_shared, true) || !terms_[number].addends.empty()) return;
    for_operands(terms_[number], [&](int operand) {
      if (is_ready({.term = operand})) return;
      states_[operand].uses > 1 ? into_slot(operand) : evaluate_shared(operand);
    });
  }

  void release(int term) {
    State& state = states_[term];
    if (--state.uses == 0 && state.slot >= 0) free_slots_.push_back(state.slot);
  }

  /// Emits `instruction` with an operand that is ready.
  void take(op::Instruction instruction, const Operand& operand, Scalar own_scale = 1) {
    const Term& term = terms_[operand.term];
    const int slot = states_[operand.term].slot;
    op::Instruction made =
        slot < 0 ? term.instruction : op::Instruction{.slot = static_cast<std::int16_t>(slot)};
    made.code = instruction.code;
    made.function = instruction.function;
    made.swapped = instruction.swapped;
    emit(terms_.with_numbers(made, operand.scale, operand.offset, own_scale),
         slot < 0 ? term.planes : std::vector<PlaneId>());
    release(operand.term);
  }

  /// The accumulator, in the slot that was freed last, which is likely to be in cache.
  int keep() {
    if (slots_ == INT16_MAX) throw InputError("the equations hold too many values of one cell at once");
    if (free_slots_.empty()) free_slots_.push_back(slots_++);
    if (code_.instructions.back().kept_in != op::Instruction::kNoSlot)
      emit({.function = Function::kIdentity});
    code_.instructions.back().kept_in = static_cast<std::int16_t>(free_slots_.back());
    free_slots_.pop_back();
    return code_.instructions.back().kept_in;
  }

  void into_slot(int term) {
    if (states_[term].slot >= 0) return;
    evaluate(term);
    states_[term].slot = keep();
  }

  /// Into the accumulator.
  void load(const Operand& operand) {
    if (operand.is_number()) return emit(terms_.with_numbers({.code = Code::kSet}, 1, operand.offset));
    const Term& term = terms_[operand.term];
    State& state = states_[operand.term];
    if (term.instruction.code == Code::kWeighRows && state.slot < 0 && state.uses == 1) {
      --state.uses;
      return emit(terms_.with_numbers(term.instruction, operand.scale, operand.offset), term.planes);
    }
    if (is_ready(operand) && !is_in_accumulator(operand)) return take({.code = Code::kLoad}, operand);
    if (state.slot < 0) evaluate(operand.term);
    if (state.slot < 0 && state.uses > 1) state.slot = keep();
    release(operand.term);
    if (!operand.scale.is(1) || !operand.offset.is(0))
      emit(terms_.with_numbers({.code = Code::kAffine}, operand.scale, operand.offset));
  }

  /// Whether it is a product of two ready operands that nothing else needs.
  bool is_lone_product(const Operand& operand) {
    const Term& term = terms_[operand.term];
    const State state = states_[operand.term];
    return term.instruction.code == Code::kApply && term.instruction.function == Function::kMultiply &&
           state.slot < 0 && state.uses == 1 && operand.offset.is(0) && is_ready(term.first) &&
           is_ready(term.second) && terms_.absorbed(Function::kMultiply, term.first, operand.scale, false);
  }

  void add_product(const Operand& sum, const Operand& product) {
    const Term& term = terms_[product.term];
    load(sum);
    take({.code = Code::kAddProduct},
         terms_.absorbed(Function::kMultiply, term.first, product.scale, false).value_or(term.first));
    take({.code = Code::kFactor}, term.second);
  }

  void weigh_slots(const Term& term) {
    for (const auto& [addend, weight] : term.addends) into_slot(addend);
    op::Instruction instruction = term.instruction;
    instruction.first_addend = static_cast<int>(code_.addends.size());
    for (const auto& [addend, weight] : term.addends) {
      code_.addends.push_back({states_[addend].slot, weight});
      release(addend);
    }
    emit(instruction);
  }

  void evaluate(int number) {
    const Term& term = terms_[number];
    op::Instruction instruction = term.instruction;
    Operand first = term.first, second = term.second;
    if (!term.addends.empty()) return weigh_slots(term);
    if (instruction.code != Code::kApply) return emit(instruction, term.planes);
    evaluate_shared(number);
    if (instruction.function == Function::kRectify && states_[first.term].slot >= 0 &&
        !is_in_accumulator(first) && first.scale.is(1) && first.offset.is(0)) {
      take({.code = Code::kLoad}, first);
      code_.instructions.back().transfer = op::Transfer::kRectify;
      return;
    }
    if (!takes_two(instruction.function)) {
      load(first);
      if (instruction.function != Function::kIdentity) emit(instruction);
      return;
    }
    if (first.is_number() || second.is_number()) {
      instruction.swapped = first.is_number();
      instruction.place = op::Instruction::Place::kNone;
      load(instruction.swapped ? second : first);
      return emit(terms_.with_numbers(instruction, 1, (instruction.swapped ? first : second).offset));
    }
    if (instruction.function == Function::kAdd && is_lone_product(second)) return add_product(first, second);
    if (instruction.function == Function::kAdd && is_lone_product(first)) return add_product(second, first);
    // Sethi-Ullman order.
    instruction.swapped = is_ready(second) ? is_ready(first) && is_in_accumulator(second)
                                           : is_ready(first) || terms_[first.term].slots_needed >
                                                                    terms_[second.term].slots_needed;
    if (instruction.swapped) std::swap(first, second);
    if (!is_ready(second)) into_slot(second.term);
    // The operand takes over the accumulator's factor, which would cost an instruction.
    if (instruction.function == Function::kMultiply && first.offset.is(0) && !is_ready(first)) {
      if (const std::optional<Operand> both =
              terms_.absorbed(Function::kMultiply, second, first.scale, false)) {
        second = *both;
        first.scale = 1;
      }
    }
    Scalar own_scale = 1;
    if (instruction.function == Function::kAdd) {
      instruction = {.code = Code::kAdd};
      if (first.offset.is(0) && (!is_ready(first) || is_in_accumulator(first)))
        std::swap(own_scale, first.scale);
    }
    load(first);
    take(instruction, second, own_scale);
  }

  const Terms& terms_;
  op::Bytecode& code_;
  std::set<PlaneId>& moved_;
  const bool past_cache_;
  std::map<int, State> states_;
  std::map<PlaneId, std::vector<int>> readers_;
  std::set<PlaneId> touched_;
  std::vector<int> free_slots_;
  int slots_ = 0;
};

}  // namespace

op::Pointwise assemble(Lowering& at, const Region& region, std::vector<op::Bytecode::Source> sources,
                       std::int64_t& budget) {
  op::Bytecode code{.instructions = {}, .start = {0}, .sources = std::move(sources)};
  Terms terms(at, region, code.addends, budget);
  std::vector<Result> results;
  for (const int number : region.step.results) {
    for (int plane = 0; plane < region.fields.at(number).features; ++plane)
      results.push_back({number, plane, {}});
  }
  // Equal channels of the results share the most work.
  std::ranges::stable_sort(results, {}, [&](const Result& each) {
    return std::pair(-region.fields.at(each.node).features, each.plane);
  });
  const Field& like = region.fields.at(region.step.results.front());
  constexpr std::int64_t kMostCachedCells = std::int64_t{4} << 20;
  const bool past_cache = std::ssize(results) * like.width * like.height > kMostCachedCells;
  std::set<PlaneId> moved;
  for (Result& result : results) {
    result.value = terms.of(result.node, result.plane);
    if (region.step.owns_channels) continue;
    Assembler(terms, code, moved, past_cache).run({result});
    terms.forget();
  }
  if (region.step.owns_channels) {
    for (const std::vector<Result>& part : parts_of(results, terms))
      Assembler(terms, code, moved, past_cache).run(part);
  }
  code.planes_moved = static_cast<double>(moved.size() + results.size());
  return at.workspace.pointwise(std::move(code), like);
}

}  // namespace bipole::compiler
