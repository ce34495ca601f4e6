// When a graph's blocks run.
#pragma once

#include "graph/evaluator.h"
#include "passes/compile.h"

namespace bipole::compiler {

/// All but `loops_at_once`, which takes a graph. Throws Mistake.
Clock clock_of(Context& context, int frames_needed);
Clock clock_of(const Description& description, const Parameters& parameters, int frames_needed);
/// Throws InputError unless whole loops fill a frame and the trial, and the frames are the display's size.
void check_clock(const Clock& clock, const TrialDefinition& trial, const Shape& frames);

/// The blocks that each event runs, in order.
std::map<Timeline::Event, std::vector<Stage>> timeline_of(const Graph& graph, const Clock& clock);

}  // namespace bipole::compiler
