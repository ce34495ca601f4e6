#include "passes/regions.h"

namespace bipole::compiler {
namespace {

using Reading = Step::Reading;

/// First each shared value gets a step of its own. Then each region joins a later one, where that saves
/// memory traffic.
class RegionFinder {
 public:
  RegionFinder(const Graph& graph, const Block& roots)
      : graph_(graph), nodes_(graph.nodes), uses_(graph.nodes.size()) {
    for (const Assignment& root : roots)
      uses_[root.node] = {.pass = kMany, .needs_memory = true, .consumers = 2};
    for (int number = static_cast<int>(nodes_.size()) - 1; number >= 0; --number) fuse(number);
    for (const Assignment& root : roots) variables_[base_of(root.node)].insert(root.variable);
  }

  std::vector<Step> run() {
    for (int number = 0; number < std::ssize(nodes_); ++number) {
      if (uses_[number].needs_memory && base_of(number) == number && !nodes_[number].is<node::Read>())
        add_group(number);
    }
    for (int index = static_cast<int>(groups_.size()) - 1; index >= 0; --index) follow_readers(index);
    // What has been joined has more inputs in common with others.
    constexpr int kRounds = 3;
    for (int round = 0; round < kRounds; ++round) {
      for (int index = static_cast<int>(groups_.size()) - 1; index >= 0; --index) join_later(index);
      for (int index = 0; index < std::ssize(groups_); ++index) join_earlier(index);
    }
    readers_ = readers();
    for (int index = 0; index < std::ssize(groups_); ++index) become_source(index);
    std::vector<Step> steps;
    for (Group& group : groups_) {
      Step& step = group.step;
      std::ranges::copy_if(step.members, std::back_inserter(step.results), [&](int member) {
        return variables_.contains(member) || readers_.contains(member);
      });
      if (!step.members.empty()) steps.push_back(std::move(step));
    }
    return steps;
  }

 private:
  static constexpr int kNone = -1, kMany = -2;
  /// These bound the assembler's recursion, and the slots of a strip.
  static constexpr int kDeepestPass = 200, kMostNodesTogether = 600, kMostTerms = 30'000;
  static constexpr int kFarthest = 200;  ///< between two steps that are joined
  /// So many channels of a pixel cost neither the CPU's prefetching nor a GPU's parallelism much.
  static constexpr int kFewChannels = 16;

  struct Use {
    int pass = kNone;  ///< the step that computes all its consumers
    bool needs_memory = false;
    int consumers = 0;
    int depth = 0;
    int stack = kNone;  ///< the unrolled stack that it is a part of
  };
  struct Group {
    Step step;
    int grid;
    int nodes = 0, terms = 0, planes = 0;
    int source_planes = 0;
    bool crosses_channels = false;
    bool has_a_part = false;  ///< of an unrolled stack, which must be finished before the next
  };

  static bool is_region(const Node& own) { return own.is_pointwise() && !own.is_unrolled(); }
  bool reads_anywhere(const Node& own, int input) const {
    return !is_region(own) || own.is<node::RowPass>() || nodes_[input].type.grid != own.type.grid;
  }

  /// Decides whether a node gets a step, now that its consumers have been decided, and tells its inputs.
  void fuse(int number) {
    Use& use = uses_[number];
    if (use.pass == kNone) return;
    const Node& own = nodes_[number];
    const bool is_shared = use.pass == kMany && !graph_.is_free(own);
    use.needs_memory = use.needs_memory || !is_region(own) || is_shared || use.depth > kDeepestPass;
    for (const int input : own.inputs) {
      Use& theirs = uses_[input];
      const bool broadcasts = own.is<node::View>() && graph_.planes(own) > graph_.planes(nodes_[input]);
      const int pass = broadcasts ? kMany : use.needs_memory ? number : use.pass;
      theirs.pass = theirs.pass == kNone || theirs.pass == pass ? pass : kMany;
      theirs.depth = std::max(theirs.depth, use.needs_memory ? 1 : use.depth + 1);
      theirs.needs_memory = theirs.needs_memory || own.is<node::Mix>() || reads_anywhere(own, input);
      ++theirs.consumers;
      if (own.is_unrolled()) theirs.stack = number;
    }
  }

  /// The node in whose memory this one lies.
  int base_of(int number) const {
    const Node& own = nodes_[number];
    return graph_.is_slice(own) && uses_[own.inputs[0]].needs_memory ? base_of(own.inputs[0]) : number;
  }

  /// Whether each part of an unrolled stack can be written straight into a run of its planes.
  bool holds_its_parts(const Node& stack) const {
    return std::ranges::is_sorted(graph_.space.planes_in(stack.type.axes, {stack.as<node::Stack>()->axis})) &&
           std::ranges::all_of(stack.inputs, [&](int part) {
             const Node& own = nodes_[part];
             return uses_[part].consumers == 1 && !own.is<node::Read, node::Result>() &&
                    !graph_.is_slice(own) && !own.is_unrolled();
           });
  }

  void add_group(int root) {
    Group group{.step = {.results = {}, .members = {root}},
                .grid = nodes_[root].type.grid,
                .has_a_part = uses_[root].stack != kNone};
    if (const int stack = uses_[root].stack; stack != kNone && holds_its_parts(nodes_[stack]))
      std::tie(group.step.stack, group.step.part) = std::pair(stack, root);
    std::set<std::pair<int, Reading>> seen;
    for (std::vector<std::pair<int, Reading>> open{{root, Reading::kSameCell}}; !open.empty();) {
      const auto [number, reading] = open.back();
      const Node& own = nodes_[number];
      open.pop_back();
      if (number != root && uses_[number].needs_memory) {
        add_read(group.step, number,
                 base_of(number) == number ? reading : std::max(reading, Reading::kSamePixel));
        continue;
      }
      constexpr int kAddendsOfATerm = 8;
      const auto* mix = own.as<node::Mix>();
      const int terms = graph_.planes(own) *
                        (mix != nullptr ? divide_up(graph_.space.length(mix->from), kAddendsOfATerm) : 1);
      ++group.nodes;
      group.terms = std::min(group.terms + (own.is<node::View, node::Numbers>() ? 0 : terms), kMostTerms + 1);
      group.planes = std::max(group.planes, graph_.planes(own));
      group.crosses_channels = group.crosses_channels || own.is<node::Mix, node::Reduce>();
      for (const int input : own.inputs) {
        const Reading next = reads_anywhere(own, input) ? Reading::kAnywhere
                             : own.is<node::Map>()      ? reading
                                                        : std::max(reading, Reading::kSamePixel);
        if (seen.emplace(input, next).second) open.emplace_back(input, next);
      }
    }
    // A small grid with many channels has its parallelism in the channels.
    const std::int64_t cells = graph_.space.shape({.grid = group.grid}).cells();
    group.step.owns_channels = is_region(nodes_[root]) && group.terms <= kMostTerms &&
                               group.planes <= std::max<std::int64_t>(kFewChannels, cells / 2);
    groups_.push_back(group);
  }

  static void add_read(Step& step, int number, Reading reading) {
    Reading& known = step.reads.try_emplace(number, reading).first->second;
    known = std::max(known, reading);
  }

  /// None if the step does not read that memory.
  std::optional<Reading> reading_of(const Step& step, int base) const {
    std::optional<Reading> farthest;
    for (const auto& [number, reading] : step.reads) {
      if (base_of(number) == base) farthest = std::max(farthest.value_or(reading), reading);
    }
    return farthest;
  }

  bool share_an_input(const Group& first, const Group& second) const {
    return std::ranges::any_of(first.step.reads, [&](const auto& read) {
      const auto [number, reading] = read;
      return reading != Reading::kAnywhere &&
             4 * graph_.planes(nodes_[number]) >= std::min(first.planes, second.planes) &&
             reading_of(second.step, base_of(number)).value_or(Reading::kAnywhere) != Reading::kAnywhere;
    });
  }

  /// If it does, the reader must come first, or the variable could not be updated in place.
  bool overwrites(const Step& writer, const Step& reader, Reading least = Reading::kSameCell) const {
    for (const auto& [number, reading] : reader.reads) {
      const std::string name = nodes_[base_of(number)].variable();
      const auto writes = [&](int member) {
        return variables_.contains(member) && variables_.at(member).contains(name);
      };
      if (!name.empty() && reading >= least && std::ranges::any_of(writer.members, writes)) return true;
    }
    return false;
  }

  bool is_read_by(const Group& writer, const Group& reader, Reading least = Reading::kSameCell,
                  int least_planes = 0) const {
    return std::ranges::any_of(reader.step.reads, [&](const auto& read) {
      const int base = base_of(read.first);
      return read.second >= least && writer.step.members.contains(base) &&
             graph_.planes(nodes_[base]) >= least_planes;
    });
  }

  /// A value that serves many channels would tie them together.
  bool is_worth_reading(const Group& writer, const Group& reader) const {
    return is_read_by(writer, reader, Reading::kSameCell,
                      reader.planes <= kFewChannels ? 0 : reader.planes / 4);
  }

  bool can_join(const Group& first, const Group& second) const {
    return first.step.owns_channels && second.step.owns_channels && first.grid == second.grid &&
           first.nodes + second.nodes <= kMostNodesTogether && first.terms + second.terms <= kMostTerms &&
           !is_read_by(first, second, Reading::kAnywhere) &&
           !overwrites(second.step, first.step, Reading::kAnywhere) &&
           !overwrites(first.step, second.step, Reading::kAnywhere);
  }

  /// An update waits for those that read the old value, unless one of the steps between reads the new.
  void follow_readers(int index) {
    const Group& own = groups_[index];
    int last = index;
    for (int later = index + 1; later < std::ssize(groups_) && variables_.contains(*own.step.members.begin());
         ++later) {
      if (is_read_by(own, groups_[later]) || overwrites(groups_[later].step, own.step)) break;
      if (overwrites(own.step, groups_[later].step)) last = later;
    }
    std::rotate(groups_.begin() + index, groups_.begin() + index + 1, groups_.begin() + last + 1);
  }

  /// Its first reader, or else a region before that which has an input in common with it.
  void join_later(int index) {
    const Group& own = groups_[index];
    if (own.step.members.empty() || !own.step.owns_channels || own.has_a_part) return;
    int chosen = kNone;
    for (int later = index + 1; later < std::min<int>(groups_.size(), index + kFarthest); ++later) {
      const Group& other = groups_[later];
      if (other.step.members.empty()) continue;
      const bool is_read = is_read_by(own, other);
      if ((is_read || chosen == kNone) && can_join(own, other) &&
          (is_worth_reading(own, other) || share_an_input(own, other)))
        chosen = later;
      if (is_read || overwrites(other.step, own.step)) break;
    }
    if (chosen != kNone) join(index, chosen);
  }

  /// The last region that it reads, if it waits for nothing after that.
  void join_earlier(int index) {
    const Group& own = groups_[index];
    if (own.step.members.empty() || !own.step.owns_channels || own.has_a_part) return;
    for (int earlier = index - 1; earlier >= std::max(0, index - kFarthest); --earlier) {
      const Group& other = groups_[earlier];
      if (other.step.members.empty()) continue;
      if (is_read_by(other, own)) {
        if (can_join(other, own) && is_worth_reading(other, own)) join(index, earlier);
        return;
      }
      if (overwrites(own.step, other.step)) return;
    }
  }

  void join(int from, int to) {
    const Group& own = groups_[from];
    Group& joined = groups_[to];
    joined.step.members.insert(own.step.members.begin(), own.step.members.end());
    joined.nodes += own.nodes;
    joined.terms += own.terms;
    joined.planes = std::max(joined.planes, own.planes);
    joined.crosses_channels = joined.crosses_channels || own.crosses_channels;
    take_over(from, to);
  }

  /// Step `to` does the work of step `from`, which is gone.
  void take_over(int from, int to) {
    Step &step = groups_[to].step, &gone = groups_[from].step;
    for (const auto& [number, reading] : gone.reads) add_read(step, number, reading);
    std::erase_if(step.reads, [&](const auto& read) {
      return step.members.contains(base_of(read.first)) || gone.members.contains(base_of(read.first));
    });
    gone = {};
  }

  /// For each node in memory, the steps that read it.
  std::map<int, std::set<int>> readers() const {
    std::map<int, std::set<int>> all;
    for (int index = 0; index < std::ssize(groups_); ++index) {
      for (const auto& [number, reading] : groups_[index].step.reads) all[base_of(number)].insert(index);
    }
    return all;
  }

  void become_source(int index) {
    constexpr int kMostCachedRowCells = 8192, kMostSourcePlanes = 8192;
    // A smaller result stays in the cache that the cores share, which is fast enough.
    constexpr int kLeastCells = 1 << 20;
    const Step& step = groups_[index].step;
    if (step.members.size() != 1) return;
    const int root = *step.members.begin();
    const Node& own = nodes_[root];
    if (variables_.contains(root) || readers_.at(root).size() != 1) return;
    const int reader = *readers_[root].begin(), width = graph_.space.grid_of(own.type).width;
    Group& region = groups_[reader];
    if (!region.step.owns_channels || reading_of(region.step, root) == Reading::kAnywhere) return;
    const int planes = region.source_planes + graph_.planes(own);
    const bool follows_detectors =
        !region.step.sources.empty() && nodes_[region.step.sources[0]].is<node::Detectors>();
    const bool suits =
        own.is<node::Detectors>()
            ? region.step.sources.empty()
            : own.is<node::Blur>() && own.as<node::Blur>()->border != Border::kMirror && !follows_detectors &&
                  graph_.space.shape(own.type).cells() > kLeastCells &&
                  planes <= (region.crosses_channels ? kMostCachedRowCells / width : kMostSourcePlanes);
    const auto overwrites_input = [&](const Group& between) { return overwrites(between.step, step); };
    if (!suits || std::any_of(groups_.begin() + index + 1, groups_.begin() + reader + 1, overwrites_input))
      return;
    region.step.sources.push_back(root);
    region.source_planes = planes;
    take_over(index, reader);
  }

  const Graph& graph_;
  const std::vector<Node>& nodes_;
  std::vector<Use> uses_;
  std::map<int, std::set<std::string>> variables_;  // that each root is assigned to
  std::vector<Group> groups_;
  std::map<int, std::set<int>> readers_;
};

}  // namespace

std::vector<Step> find_steps(const Graph& graph, const Block& roots) {
  return RegionFinder(graph, roots).run();
}

}  // namespace bipole::compiler
