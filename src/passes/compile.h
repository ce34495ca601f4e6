// From a model's description to the plan of what runs.
#pragma once

#include "graph/graph.h"
#include "io/media/named_input.h"
#include "language/description.h"
#include "passes/schedule.h"
#include "runtime/timeline.h"

namespace bipole {

class Tape;

namespace compiler {

/// What equations can read, though none of them makes it: another model's output, or a stimulus's signal.
struct Given {
  std::string name;  ///< as in "mt.flow"
  std::vector<Axis> axes;
  std::optional<std::array<GridAxis, 2>> places{};  ///< of its columns and rows, if it has y and x
  bool is_late = false;                             ///< the first frame does not give it
  Field field{};                                    ///< if it is read where it lies
};

}  // namespace compiler

/// What a model is shown: frames of one shape, and perhaps an attention map of the same.
struct Input : Shape {
  Input(const Shape& frame, bool with_attention = false) : Shape(frame), attention(with_attention) {}
  bool attention;
  std::vector<compiler::Given> givens{};
  compiler::Varied varied{};
  /// For a gradient: see Graph::free; the outputs that the loss reads; and what the routines are noted on.
  std::set<std::string> free{}, differentiated{};
  Tape* tape = nullptr;
  bool is_traced = false;  ///< the model notes which equation first leaves the finite numbers
};

namespace compiler {

struct Setup {
  Input shown;  ///< with the givens of the models that are used
  int frames_needed = 1;
  bool is_dry_run = false;  ///< see Context, as for the next
  std::function<void(std::size_t)> require_memory{};
};

/// Each frame has their planes, one after another.
std::vector<io::NamedInput> inputs_of(const Description& description, const Parameters& parameters);

/// The size that `scale` brings the frames to.
Shape working_size(const Description& description, const Parameters& parameters, const Shape& shown);

/// The graph as it was written. Throws InputError, with the line where there is one. The variable of a Given
/// has its planes in the order of the Given's axes.
Graph translate(const Description& description, const Parameters& parameters, const Setup& setup);

/// All but the memory.
struct Plan {
  Graph graph;
  Clock clock;
  std::map<Timeline::Event, std::vector<Stage>> timeline{};
  std::map<Stage, Schedule> schedules{};
  /// An output that is a part of a larger grid is read where it lies.
  struct Output {
    Schedule schedule;
    int node;
    int margin = 0;
  };
  std::vector<Output> outputs{};
  std::int64_t arena_floats = 0;  ///< for each trial
};

Plan compile(const Description& description, const Parameters& parameters, const Setup& setup);

/// As `bipole show --graph` prints them.
std::string to_text(const Graph& graph);
std::string to_text(const Plan& plan);

}  // namespace compiler
}  // namespace bipole
