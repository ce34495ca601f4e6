#include "passes/schedule.h"

#include <set>

namespace bipole::compiler {
namespace {

using Kind = Node::Kind;
constexpr int kEnd = INT32_MAX;

class Scheduler {
 public:
  Scheduler(Graph& graph, Block block) : graph_(graph), nodes_(graph.nodes), roots_(std::move(block)) {
    std::erase_if(roots_, [&](const Assignment& root) { return graph.changes_nothing(root); });
    for (Assignment& root : roots_) {
      if (root.variable.empty() || !may_alias(nodes_[root.node])) continue;
      nodes_.push_back({.kind = Kind::kMap, .type = nodes_[root.node].type, .inputs = {root.node}});
      root.node = static_cast<int>(nodes_.size()) - 1;
    }
    uses_.resize(nodes_.size());
  }

  Schedule run() {
    for (const Assignment& root : roots_)
      uses_[root.node] = {.pass = kMany, .needs_memory = true, .consumers = 2};
    for (int node = static_cast<int>(nodes_.size()) - 1; node >= 0; --node) fuse(node);
    for (int node = 0; node < std::ssize(nodes_); ++node) place(node);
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
    int stack = kNone;  ///< the view in turns that it is a part of
  };

  static bool is_run(const Node& view) {
    return std::ranges::adjacent_find(view.planes, [](int plane, int next) { return next != plane + 1; }) ==
           view.planes.end();
  }
  bool is_slice(const Node& node) const {
    return node.kind == Kind::kView && node.inputs.size() == 1 && is_run(node) &&
           nodes_[node.inputs[0]].type.grid == node.type.grid;
  }
  bool may_alias(const Node& node) const { return node.kind == Kind::kVariable || is_slice(node); }
  int planes(const Node& node) const { return graph_.space.planes(node.type.axes); }

  /// Decides whether a node gets memory, now that its consumers have been decided, and tells its inputs.
  void fuse(int number) {
    constexpr int kDeepestPass = 200;
    Use& use = uses_[number];
    if (use.pass == kNone) return;
    const Node& node = nodes_[number];
    const bool can_fuse = node.is_fusable() || node.kind == Kind::kNumbers;
    const bool is_shared = use.pass == kMany && !graph_.is_free(node);
    use.needs_memory =
        use.needs_memory || !can_fuse || is_shared || node.in_turns || use.depth > kDeepestPass;
    for (const int input : node.inputs) {
      const Node& source = nodes_[input];
      Use& theirs = uses_[input];
      const bool spreads =
          node.kind == Kind::kView && node.inputs.size() == 1 && planes(node) > planes(source);
      const int pass = spreads ? kMany : use.needs_memory ? number : use.pass;
      theirs.pass = theirs.pass == kNone || theirs.pass == pass ? pass : kMany;
      theirs.depth = std::max(theirs.depth, use.needs_memory ? 1 : use.depth + 1);
      const bool reads_memory = !node.is_fusable() || node.kind == Kind::kMix || node.in_turns ||
                                source.type.grid != node.type.grid;
      theirs.needs_memory = theirs.needs_memory || reads_memory;
      ++theirs.consumers;
      if (node.in_turns) theirs.stack = number;
    }
  }

  int new_store(const Node& node) {
    schedule_.stores.push_back(
        {.type = node.type, .variable = node.kind == Kind::kVariable ? node.name : "", .first = kEnd});
    return static_cast<int>(schedule_.stores.size()) - 1;
  }

  /// Whether each part of a view in turns can be written straight into a run of its planes.
  bool holds_its_parts(const Node& stack) const {
    return stack.in_turns && std::ranges::is_sorted(stack.sources) &&
           std::ranges::all_of(stack.inputs, [&](int part) {
             return uses_[part].consumers == 1 && !may_alias(nodes_[part]) && !nodes_[part].in_turns;
           });
  }

  void place(int number) {
    const Use& use = uses_[number];
    const Node& node = nodes_[number];
    std::map<int, Schedule::Place>& places = schedule_.places;
    if (!use.needs_memory || places.contains(number)) return;
    if (is_slice(node) && places.contains(node.inputs[0])) {
      const Schedule::Place whole = places.at(node.inputs[0]);
      places[number] = {.store = whole.store, .first_plane = whole.first_plane + node.planes.front()};
      return;
    }
    if (use.stack != kNone && holds_its_parts(nodes_[use.stack])) {
      const Node& stack = nodes_[use.stack];
      if (!places.contains(use.stack)) places[use.stack] = {.store = new_store(stack)};
      const auto index = static_cast<int>(std::ranges::find(stack.inputs, number) - stack.inputs.begin());
      places[number] = {.store = places[use.stack].store, .first_plane = index * planes(node)};
    } else {
      places[number] = {.store = new_store(node)};
    }
    if (node.kind != Kind::kVariable) schedule_.steps.push_back(number);
  }

  Schedule::Store& store_of(int node) { return schedule_.stores[schedule_.places.at(node).store]; }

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
        const std::pair next(input, same_cell && nodes_[number].kind == Kind::kMap);
        if (seen.insert(next).second) open.push_back(next);
      }
    }
  }

  void find_lifetimes() {
    for (const int step : schedule_.steps) {
      Schedule::Store& own = store_of(step);
      own.first = std::min(own.first, step);
      own.last = std::max(own.last, step);
      for_reads(step, [&](int read, bool same_cell) {
        Schedule::Store& store = store_of(read);
        store.last = std::max(store.last, step);
        if (store.variable.empty()) return;
        // A step may overwrite a cell that only it reads.
        int& free_from = free_from_[store.variable];
        free_from = std::max(free_from, same_cell && nodes_[read].kind == Kind::kVariable ? step : step + 1);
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
