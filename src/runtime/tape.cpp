#include "runtime/tape.h"

#include <set>

#include "bipole/error.h"

namespace bipole {
namespace {

std::int64_t floats_in(const Tape::Fields& fields) {
  std::int64_t floats = 0;
  for (const Field* field : fields) floats += Workspace::floats_of(*field);
  return floats;
}

}  // namespace

void Tape::describe(Routine forward, Routine backward, Writes writes) {
  kinds_[forward.index] = {.backward = backward, .writes = std::move(writes)};
}

std::map<int, int> Tape::most_in_a_segment(int length) const {
  std::map<int, int> most, counts;
  for (int place = 0; place < this->place(); ++place) {
    if (place % length == 0) counts.clear();
    const int index = routines_[place].index;
    most[index] = std::max(most[index], ++counts[index]);
  }
  return most;
}

Tape::Fields Tape::whole_state() const {
  Fields fields;
  std::set<const Field*> seen;
  for (const auto& [index, kind] : kinds_)
    std::ranges::copy_if(kind.writes.state, std::back_inserter(fields),
                         [&](const Field* field) { return seen.insert(field).second; });
  return fields;
}

/// Of two lengths that take about the same memory, the longer repeats less.
int Tape::best_length() const {
  const std::int64_t whole = floats_in(whole_state());
  int best = place();
  double least = HUGE_VAL;
  for (int segments = 1; segments <= place(); segments += 1 + segments / 8) {
    const int length = divide_up(place(), segments);
    std::int64_t floats = (divide_up(place(), length) - 1) * whole;
    for (const auto& [index, count] : most_in_a_segment(length)) {
      const Writes& writes = kinds_.at(index).writes;
      floats += count * (floats_in(writes.needed) + floats_in(writes.results));
    }
    if (1.1 * static_cast<double>(floats) < least)
      std::tie(best, least) = std::pair(length, static_cast<double>(floats));
  }
  return best;
}

Tape::Store Tape::store_for(const Fields& before, const Fields& after) {
  constexpr int kMostCachedCells = 1 << 16;
  Program restore;
  const auto saving = [&](const Fields& fields) {
    Program save;
    for (const Field* field : fields) {
      const Field kept = workspace_.field(*field);
      save.emplace_back(op::Copy{.in = *field, .out = kept, .past_cache = field->cells() > kMostCachedCells});
      restore.emplace_back(op::Copy{.in = kept, .out = *field});
    }
    return workspace_.add(save);
  };
  return {.save_before = saving(before), .save_after = saving(after), .restore = workspace_.add(restore)};
}

void Tape::record(const std::function<void()>& play) {
  workspace_.divert([&](Routine routine, int times) {
    constexpr int kLongest = 10'000'000;
    if (times > kLongest - place())
      throw InputError("a gradient can go back through ten million steps at most");
    if (kinds_.contains(routine.index)) routines_.insert(routines_.end(), times, routine);
  });
  play();
  workspace_.divert(nullptr);
  length_ = best_length();
  for (int segment = 1; segment < divide_up(place(), length_); ++segment)
    checkpoints_.push_back(store_for(whole_state(), {}));
  for (const auto& [index, count] : most_in_a_segment(length_)) {
    const Writes& writes = kinds_.at(index).writes;
    for (int turn = 0; turn < count; ++turn)
      stores_[index].push_back(store_for(writes.needed, writes.results));
  }
}

void Tape::run_segment(int segment, const Visit& before, bool is_kept) {
  std::map<int, int> turns;
  for (int place = segment * length_; place < std::min(this->place(), (segment + 1) * length_); ++place) {
    const Routine routine = routines_[place];
    const Store& store = stores_.at(routine.index)[turns[routine.index]++];
    if (is_kept) workspace_.run(store.save_before);
    before(place);
    workspace_.run(routine);
    if (is_kept) workspace_.run(store.save_after);
  }
}

void Tape::run_forward(const Visit& before, bool is_kept) {
  const auto last = static_cast<int>(checkpoints_.size());
  for (int segment = 0; segment <= last; ++segment) {
    if (is_kept && segment < last) workspace_.run(checkpoints_[segment].save_before);
    run_segment(segment, before, is_kept && segment == last);
  }
}

void Tape::run_backward(const Visit& before, const Visit& after) {
  for (auto segment = static_cast<int>(checkpoints_.size()); segment >= 0; --segment) {
    if (segment < std::ssize(checkpoints_)) {
      workspace_.run(checkpoints_[segment].restore);
      run_segment(segment, before, true);
    }
    const int first = segment * length_, end = std::min(place(), first + length_);
    std::map<int, int> turns;
    for (int place = first; place < end; ++place) ++turns[routines_[place].index];
    for (int place = end - 1; place >= first; --place) {
      const int index = routines_[place].index;
      workspace_.run(stores_.at(index)[--turns[index]].restore);
      workspace_.run(kinds_.at(index).backward);
      after(place);
    }
  }
}

}  // namespace bipole
