#include "passes/schedule.h"

namespace bipole::compiler {
namespace {

constexpr int kEnd = INT32_MAX;

class Scheduler {
 public:
  Scheduler(Graph& graph, Block block) : graph_(graph), nodes_(graph.nodes), roots_(std::move(block)) {
    std::erase_if(roots_, [&](const Assignment& root) { return graph.changes_nothing(root); });
    for (Assignment& root : roots_) {
      if (root.variable.empty()) continue;
      const Node& own = nodes_[root.node];
      const auto is_the_whole = [&] { return graph.planes(own) == graph.planes(nodes_[own.inputs[0]]); };
      if (graph.is_slice(own) && is_the_whole()) root.node = own.inputs[0];
      if (!nodes_[root.node].is<node::Read>() && !graph.is_slice(nodes_[root.node])) continue;
      nodes_.push_back({node::Map(), nodes_[root.node].type, {root.node}});
      root.node = static_cast<int>(nodes_.size()) - 1;
    }
  }

  Schedule run() {
    for (const Step& step : find_steps(graph_, roots_)) add(step);
    for (const Assignment& root : roots_) store_of(root.node).last = kEnd;
    for (const Assignment& root : roots_) assign(root);
    pack();
    return std::move(schedule_);
  }

 private:
  int new_store(const Type& type, const std::string& variable = "") {
    schedule_.stores.push_back({.type = type, .variable = variable, .first = kEnd});
    return static_cast<int>(schedule_.stores.size()) - 1;
  }

  /// A variable or a slice gets its place when it is first asked for.
  Schedule::Place place_of(int number) {
    if (schedule_.places.contains(number)) return schedule_.places.at(number);
    const Node& own = nodes_[number];
    if (own.is<node::Read>())
      return schedule_.places[number] = {.store = new_store(own.type, own.variable())};
    const Schedule::Place whole = place_of(own.inputs[0]);
    return schedule_.places[number] = {
               .store = whole.store, .first_plane = whole.first_plane + own.as<node::View>()->planes.front()};
  }
  Schedule::Store& store_of(int number) {
    const int store = place_of(number).store;
    return schedule_.stores[store];
  }

  void place_result(const Step& step, int number) {
    const Node& own = nodes_[number];
    std::map<int, Schedule::Place>& places = schedule_.places;
    if (number == step.part) {
      const Node& stack = nodes_[step.stack];
      if (!places.contains(step.stack)) places[step.stack] = {.store = new_store(stack.type)};
      const auto index = static_cast<int>(std::ranges::find(stack.inputs, number) - stack.inputs.begin());
      places[number] = {.store = places[step.stack].store, .first_plane = index * graph_.planes(own)};
    } else {
      places[number] = {.store = new_store(own.type)};
    }
    std::vector<int>& further = schedule_.further[number];
    for (const Type& type : own.further_results) further.push_back(new_store(type));
  }

  void add(const Step& step) {
    const int first = step.results.front(), now = static_cast<int>(schedule_.steps.size());
    if (const auto* result = nodes_[first].as<node::Result>())
      schedule_.places[first] = {.store = schedule_.further.at(nodes_[first].inputs[0])[result->index - 1]};
    // A further result, or a stack that holds its parts, is there already.
    if (schedule_.places.contains(first)) return;
    schedule_.steps.push_back(step);
    for (const int number : step.results) {
      place_result(step, number);
      Schedule::Store& written = store_of(number);
      written.first = std::min(written.first, now);
      written.last = now;
      for (const int further : schedule_.further[number])
        schedule_.stores[further].first = schedule_.stores[further].last = now;
    }
    for (const auto& [number, reading] : step.reads) {
      Schedule::Store& store = store_of(number);
      store.last = now;
      if (store.variable.empty()) continue;
      const bool may_overwrite =
          reading <= (step.owns_channels ? Step::Reading::kSamePixel : Step::Reading::kSameCell);
      int& free_from = free_from_[store.variable];
      free_from = std::max(free_from, may_overwrite ? now : now + 1);
    }
  }

  void assign(const Assignment& root) {
    if (root.variable.empty()) return;
    Schedule::Store& store = store_of(root.node);
    // No step reads the slot that a Push writes.
    if (store.variable.empty() &&
        (free_from_[root.variable] <= store.first || nodes_[root.node].is<node::Push>())) {
      store.variable = root.variable;
    } else {
      schedule_.copies.push_back(root);
    }
  }

  std::int64_t size(const Schedule::Store* store) const {
    return Workspace::floats_of(graph_.space.shape(store->type));
  }

  void pack() {
    constexpr std::size_t kMostPackedTightly = 2000;  // since that takes the square of their number
    std::vector<Schedule::Store*> waiting;
    for (Schedule::Store& store : schedule_.stores) {
      if (store.variable.empty()) waiting.push_back(&store);
    }
    waiting.size() > kMostPackedTightly ? pack_quickly(waiting) : pack_tightly(waiting);
  }

  /// In the order of their first use, each in the place of one of its size whose life has ended.
  void pack_quickly(std::vector<Schedule::Store*> waiting) {
    std::ranges::stable_sort(waiting, {}, &Schedule::Store::first);
    std::map<std::int64_t, std::multimap<int, std::int64_t>> offsets;  // by size, and by their last use
    for (Schedule::Store* store : waiting) {
      std::multimap<int, std::int64_t>& alike = offsets[size(store)];
      if (!alike.empty() && alike.begin()->first < store->first) {
        store->offset = alike.extract(alike.begin()).mapped();
      } else {
        store->offset = schedule_.arena_floats;
        schedule_.arena_floats += size(store);
      }
      alike.emplace(store->last, store->offset);
    }
  }

  /// The largest first, each at the lowest offset that is free while it lives.
  void pack_tightly(std::vector<Schedule::Store*> waiting) {
    std::ranges::stable_sort(waiting, std::greater<>(),
                             [&](const Schedule::Store* store) { return size(store); });
    std::multimap<std::int64_t, std::pair<const Schedule::Store*, std::int64_t>> placed;  // with their ends
    for (Schedule::Store* store : waiting) {
      const std::int64_t floats = size(store);
      for (const auto& [offset, other] : placed) {
        if (offset >= store->offset + floats) break;
        if (other.first->first <= store->last && store->first <= other.first->last)
          store->offset = std::max(store->offset, other.second);
      }
      placed.emplace(store->offset, std::pair(store, store->offset + floats));
      schedule_.arena_floats = std::max(schedule_.arena_floats, store->offset + floats);
    }
  }

  Graph& graph_;
  std::vector<Node>& nodes_;
  Block roots_;
  std::map<std::string, int> free_from_;  // the first step that may write a variable
  Schedule schedule_;
};

}  // namespace

Schedule make_schedule(Graph& graph, const Block& block) { return Scheduler(graph, block).run(); }

}  // namespace bipole::compiler
