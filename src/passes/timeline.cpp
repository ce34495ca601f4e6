#include "passes/timeline.h"

#include <cmath>

#include "language/limits.h"
#include "language/mistake.h"
#include "runtime/limits.h"

namespace bipole::compiler {
namespace {

std::string spelled(const std::optional<Script>& formula) { return formula ? formula->text : "1"; }

}  // namespace

void check_clock(const Clock& clock, const TrialDefinition& trial, const Shape& frames) {
  const int display = clock.display, loop_steps = clock.loop_steps, frame_steps = clock.frame_steps;
  if (display > 0 && (frames.width != display || frames.height != display)) {
    throw InputError(
        fmt::format("the model is set for a display of {0}x{0}, but the frames are {1}x{2}; choose another "
                    "preset, or set '{3:.80}'",
                    display, frames.width, frames.height, spelled(trial.display)));
  }
  if (loop_steps > kLongestLoop || frame_steps % loop_steps != 0 || clock.steps % loop_steps != 0) {
    throw Mistake(trial.line,
                  fmt::format("'{:.80}' times '{:.80}' must divide both {} and 'steps', and be at most {}",
                              spelled(trial.stride), spelled(trial.period), frame_steps, kLongestLoop));
  }
}

Clock clock_of(Context& context, int frames_needed) {
  const Description& description = context.description;
  const Parameters& parameters = context.parameters;
  Clock clock{.frames_needed = frames_needed,
              .repeats_last_frame = frames_needed > 1 && !description.still.empty(),
              .restarts = description.starts_each_frame,
              .dt = parameters.has("dt") ? context.fixed("dt").real("dt") : description.dt};
  const double rate = parameters.has(kFrameRate) ? context.fixed(kFrameRate).real(kFrameRate) : 0;
  if (rate > 0) clock.frame_ms = 1000 / rate;
  if (!description.trial) {
    clock.image_loops = parameters.has("iterations") ? parameters.integer("iterations") : 1;
    clock.film_loops =
        parameters.has("frame_iterations") ? parameters.integer("frame_iterations") : clock.image_loops;
    clock.is_timed = description.is_timed;
    if (!clock.is_timed) return clock;
    const double image_ms = context.fixed("image_ms").real("image_ms");
    if (clock.image_loops == 0 && image_ms > 0) clock.image_loops = clock.loops_between(0, image_ms);
    if (rate > 0 && clock.dt > clock.frame_ms * (1 + 1e-9) && !context.is_dry_run)
      throw InputError(fmt::format("a step of {:g} ms is longer than a frame at {:g} a second; lower 'dt'",
                                   clock.dt, rate));
    return clock;
  }
  Graph nothing;
  Builder builder(nothing);
  Evaluator evaluator(context, builder);
  const auto count = [&](const std::optional<Script>& formula, const std::string& what, int most) {
    if (!formula) return 1;
    return at_line(formula->line, [&] { return builder.whole(evaluator.formula(*formula), what, 1, most); });
  };
  const TrialDefinition& trial = *description.trial;
  if (!(clock.dt > 0)) throw InputError("the parameter 'dt' must be above 0");
  clock.steps =
      builder.whole(Value(1.0 * parameters.integer("steps")), "the parameter 'steps'", 1, kMostSteps);
  clock.frame_steps = trial.frame_steps;
  clock.stride = count(trial.stride, "'stride'", kLongestLoop);
  clock.period = count(trial.period, "'period'", kLongestLoop);
  clock.loop_steps = clock.stride * clock.period;
  clock.image_loops = clock.film_loops = clock.frame_steps / clock.loop_steps;
  if (trial.display) clock.display = count(trial.display, "'display'", kLongestSide);
  constexpr double kForever = 1 << 30;
  const double senses = trial.sense_for ? evaluator.number(*trial.sense_for, "'sense_for'") : kForever;
  if (!(senses >= trial.frame_steps)) throw Mistake(trial.line, "'sense_for' must be at least 'frame_steps'");
  clock.sense_steps = round_up(static_cast<int>(std::ceil(std::min(senses, kForever))), clock.loop_steps);
  if (const std::optional<DecisionDefinition>& decision = description.decision) {
    clock.decision_steps = count(decision->steps, "the decision's 'steps'", kMostSteps);
    clock.samples = count(decision->samples, "'samples'", kMostSamples);
  }
  return clock;
}

Clock clock_of(const Description& description, const Parameters& parameters, int frames_needed) {
  Context context{.description = description, .parameters = parameters};
  return clock_of(context, frames_needed);
}

std::map<Timeline::Event, std::vector<Stage>> timeline_of(const Graph& graph, const Clock& clock) {
  using Stages = std::vector<Stage>;
  const auto first_of = [&](std::initializer_list<Stage> stages) {
    return *std::ranges::find_if(stages, [&](Stage stage) { return graph.blocks.contains(stage); });
  };
  // One loop, after the blocks `before`.
  const auto loop = [&](Stages before, Stage first, bool senses = true) {
    for (int turn = 0; turn < clock.period; ++turn) {
      for (int step = 0; step < clock.stride && senses; ++step)
        before.push_back(step == 0 ? Stage::kFirstSense : Stage::kSense);
      before.insert(before.end(), {Stage::kRecord, turn == 0 ? first : Stage::kHeldLoop});
    }
    return before;
  };
  const Stage very_first = first_of({Stage::kFirstLoop, Stage::kFrameLoop, Stage::kLoop});
  using Event = Timeline::Event;
  std::map<Event, Stages> events{
      {Event::kFirstFrame,
       loop({Stage::kStart, Stage::kFrame, Stage::kFirstSlow, Stage::kInvariants}, very_first)},
      {Event::kNextFrame,
       loop({Stage::kFrame, Stage::kInvariants}, first_of({Stage::kFrameLoop, Stage::kLoop}))},
      {Event::kChange, {Stage::kInvariants}},
      {Event::kLoop, loop({}, Stage::kLoop)},
      {Event::kRead, {Stage::kRecord}},
      {Event::kDecisionStart, {Stage::kDecisionStart}},
      {Event::kDecisionStep, {Stage::kDecision}}};
  if (clock.frames_needed > 1) {
    events[Event::kFirstFrame] = {Stage::kStart, Stage::kFrame, Stage::kWithoutLoop};
    if (very_first == Stage::kFirstLoop)
      events[Event::kFirstResult] = loop({Stage::kFrame, Stage::kInvariants}, very_first);
  }
  if (clock.has_time_limit())
    events.insert({{Event::kSameFrame, {Stage::kFrame}},
                   {Event::kRest, {Stage::kRest}},
                   {Event::kLoopAtRest, loop({}, Stage::kLoop, false)}});
  for (auto& [event, stages] : events)
    std::erase_if(stages, [&](Stage stage) { return !graph.blocks.contains(stage); });
  return events;
}

}  // namespace bipole::compiler
