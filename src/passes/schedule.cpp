#include "passes/schedule.h"

#include <set>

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
      if (is_slice(own) && planes(own) == planes(nodes_[own.inputs[0]])) root.node = own.inputs[0];
      if (!may_alias(nodes_[root.node])) continue;
      nodes_.push_back({node::Map(), nodes_[root.node].type, {root.node}});
      root.node = static_cast<int>(nodes_.size()) - 1;
    }
    uses_.resize(nodes_.size());
  }

  Schedule run() {
    for (const Assignment& root : roots_)
      uses_[root.node] = {.pass = kMany, .needs_memory = true, .consumers = 2};
    for (int number = static_cast<int>(nodes_.size()) - 1; number >= 0; --number) fuse(number);
    for (int number = 0; number < std::ssize(nodes_); ++number) place(number);
    find_lifetimes();
    for (const Assignment& root : roots_) assign(root);
    pack();
    return std::move(schedule_);
  }

 private:
  static constexpr int kNone = -1, kMany = -2;
  struct Use {
    int pass = kNone;  ///< the step that computes all its consumers
    bool needs_memory = false;
    int consumers = 0;
    int depth = 0;
    int stack = kNone;  ///< the unrolled stack that it is a part of
  };

  static bool is_run(const node::View& view) {
    return std::ranges::adjacent_find(view.planes, [](int plane, int next) { return next != plane + 1; }) ==
           view.planes.end();
  }
  bool is_slice(const Node& own) const {
    return own.is<node::View>() && is_run(*own.as<node::View>()) &&
           nodes_[own.inputs[0]].type.grid == own.type.grid;
  }
  bool may_alias(const Node& own) const { return own.is<node::Read>() || is_slice(own); }
  int planes(const Node& own) const { return graph_.space.planes(own.type.axes); }

  /// Decides whether a node gets memory, now that its consumers have been decided, and tells its inputs.
  void fuse(int number) {
    constexpr int kDeepestPass = 200;
    Use& use = uses_[number];
    if (use.pass == kNone) return;
    const Node& own = nodes_[number];
    const bool is_shared = use.pass == kMany && !graph_.is_free(own);
    use.needs_memory =
        use.needs_memory || !own.is_pointwise() || is_shared || own.is_unrolled() || use.depth > kDeepestPass;
    for (const int input : own.inputs) {
      const Node& source = nodes_[input];
      Use& theirs = uses_[input];
      const bool broadcasts = own.is<node::View>() && planes(own) > planes(source);
      const int pass = broadcasts ? kMany : use.needs_memory ? number : use.pass;
      theirs.pass = theirs.pass == kNone || theirs.pass == pass ? pass : kMany;
      theirs.depth = std::max(theirs.depth, use.needs_memory ? 1 : use.depth + 1);
      const bool reads_memory = !own.is_pointwise() || own.is<node::Mix>() || own.is_unrolled() ||
                                source.type.grid != own.type.grid;
      theirs.needs_memory = theirs.needs_memory || reads_memory;
      ++theirs.consumers;
      if (own.is_unrolled()) theirs.stack = number;
    }
  }

  int new_store(const Type& type, const std::string& variable = "") {
    schedule_.stores.push_back({.type = type, .variable = variable, .first = kEnd});
    return static_cast<int>(schedule_.stores.size()) - 1;
  }

  /// Whether each part of an unrolled stack can be written straight into a run of its planes.
  bool holds_its_parts(const Node& stack) const {
    return std::ranges::is_sorted(graph_.space.planes_in(stack.type.axes, {stack.as<node::Stack>()->axis})) &&
           std::ranges::all_of(stack.inputs, [&](int part) {
             return uses_[part].consumers == 1 && !may_alias(nodes_[part]) && !nodes_[part].is_unrolled() &&
                    !nodes_[part].is<node::Result>();
           });
  }

  void place(int number) {
    const Use& use = uses_[number];
    const Node& own = nodes_[number];
    std::map<int, Schedule::Place>& places = schedule_.places;
    if (!use.needs_memory || places.contains(number)) return;
    if (is_slice(own) && places.contains(own.inputs[0])) {
      const Schedule::Place whole = places.at(own.inputs[0]);
      places[number] = {.store = whole.store,
                        .first_plane = whole.first_plane + own.as<node::View>()->planes.front()};
      return;
    }
    if (const auto* result = own.as<node::Result>()) {
      places[number] = {.store = schedule_.further.at(own.inputs[0])[result->index - 1]};
      return;
    }
    if (use.stack != kNone && holds_its_parts(nodes_[use.stack])) {
      const Node& stack = nodes_[use.stack];
      if (!places.contains(use.stack)) places[use.stack] = {.store = new_store(stack.type)};
      const auto index = static_cast<int>(std::ranges::find(stack.inputs, number) - stack.inputs.begin());
      places[number] = {.store = places[use.stack].store, .first_plane = index * planes(own)};
    } else {
      places[number] = {.store = new_store(own.type, own.variable())};
    }
    for (const Type& type : own.further_results) schedule_.further[number].push_back(new_store(type));
    if (!own.is<node::Read>()) schedule_.steps.push_back(number);
  }

  Schedule::Store& store_of(int number) { return schedule_.stores[schedule_.places.at(number).store]; }

  /// Calls `visit` with each node in memory that a step reads, and with whether every cell of the step reads
  /// just the same cell of it.
  template <class Visit>
  void for_reads(int step, const Visit& visit) const {
    std::set<std::pair<int, bool>> seen;
    std::vector<std::pair<int, bool>> open{{step, true}};
    while (!open.empty()) {
      const auto [number, same_cell] = open.back();
      open.pop_back();
      if (number != step && schedule_.places.contains(number)) {
        visit(number, same_cell);
        continue;
      }
      for (const int input : nodes_[number].inputs) {
        const std::pair next(input, same_cell && nodes_[number].is<node::Map>());
        if (seen.insert(next).second) open.push_back(next);
      }
    }
  }

  void find_lifetimes() {
    for (const int step : schedule_.steps) {
      Schedule::Store& written = store_of(step);
      written.first = std::min(written.first, step);
      written.last = std::max(written.last, step);
      for (const int further : schedule_.further[step])
        schedule_.stores[further].first = schedule_.stores[further].last = step;
      for_reads(step, [&](int read, bool same_cell) {
        Schedule::Store& store = store_of(read);
        store.last = std::max(store.last, step);
        if (store.variable.empty()) return;
        // A step may overwrite a cell that only it reads.
        int& free_from = free_from_[store.variable];
        free_from = std::max(free_from, same_cell && nodes_[read].is<node::Read>() ? step : step + 1);
      });
    }
    for (const Assignment& root : roots_) store_of(root.node).last = kEnd;
  }

  void assign(const Assignment& root) {
    if (root.variable.empty()) return;
    Schedule::Store& store = store_of(root.node);
    if (store.variable.empty() && free_from_[root.variable] <= store.first) {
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
  std::vector<Use> uses_;
  std::map<std::string, int> free_from_;  // the first step that may write a variable
  Schedule schedule_;
};

}  // namespace

Schedule make_schedule(Graph& graph, const Block& block) { return Scheduler(graph, block).run(); }

}  // namespace bipole::compiler
