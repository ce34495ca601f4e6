// The parts of the translation that look back in time. A delay line is a ring of slots, so a step writes one
// and reads one or two, however long the line is.
#include <fmt/format.h>

#include <cfloat>
#include <cmath>

#include "graph/operations/builtin.h"
#include "language/limits.h"
#include "language/mistake.h"
#include "passes/translate.h"

namespace bipole::compiler {
namespace {

constexpr const char* kFrameCount = "#frames";
constexpr const char* kLoopCount = "#loops";

Value next_slot(Builder& builder, const Value& slot, int slots) {
  const Value next = builder.sum(slot, Value(1.0));
  return builder.apply(op::Function::kKeepIf, next,
                       builder.apply(op::Function::kLess, next, Value(1.0 * slots)));
}

Type line_type(Space& space, const Type& value, int slots) {
  const std::int64_t planes = std::int64_t{slots} * space.planes(value.axes);
  if (planes > kMostChannels)
    throw InputError(fmt::format("the delay keeps more than {} channels over all its steps", kMostChannels));
  return {.axes = {space.axis_of_planes(static_cast<int>(planes))}, .grid = value.grid};
}

}  // namespace

std::string Translator::name_for(const char* kind, const Expression& site) {
  const int number = context_.memories.try_emplace(&site, context_.memories.size()).first->second;
  return fmt::format("#{} {} {} {}", kind, static_cast<int>(part_), number, memories_[&site]++);
}

double Translator::step_ms() {
  if (part_ <= Part::kFrame) return is_trial_ ? clock_.dt * clock_.frame_steps : context_.frame_ms();
  if (is_trial_ || clock_.is_timed) return time_step();
  if (clock_.film_loops == 1 && !description_.settle && !description_.has_time()) return context_.frame_ms();
  throw InputError("a time in 'loop' needs a step with that unit: time = { dt = \"1 ms\" }");
}

Value Translator::at_start(const std::function<Value()>& value) {
  const bool earlier = std::exchange(is_at_start_, true);
  Value found = value();
  is_at_start_ = earlier;
  return found;
}

Value Translator::start_value(const Value& now) {
  if (!now.is_activity()) return now;
  const std::string name = builder_.node(now.node).variable();
  const Value nothing = builder_.zero(builder_.type_of(now));
  if (start_.contains(name)) return builder_.sum(start_.at(name), nothing);
  const Variable::Origin origin =
      name.empty() ? Variable::Origin::kEquation : graph_.variables.at(name).origin;
  return origin == Variable::Origin::kColumns || origin == Variable::Origin::kRows ||
                 origin == Variable::Origin::kArray
             ? now
             : nothing;
}

Value Translator::recall(const std::string& line, const Type& type, int longest, int lag) {
  graph_.variables[line] = {.type = line_type(graph_.space, type, longest + 1), .line = statement_->line};
  return builder_.add({node::Recall{lag}, type, {read(line).node, read("#next of " + line).node}});
}

void Translator::push(const std::string& line, const Value& value, Bindings& bindings) {
  const Type type = graph_.variables.at(line).type, own = builder_.type_of(value);
  const Value slot = read("#next of " + line);
  bindings[line] = builder_.add({node::Push{line}, type, {builder_.broadcast(value, own), slot.node}});
  bindings["#next of " + line] =
      next_slot(builder_, slot, graph_.space.planes(type.axes) / graph_.space.planes(own.axes));
}

/// A formula such as a / b may have no value at rest, and then counts as 0.
void Translator::fill_at_start(const std::string& line, const Signal& signal) {
  const Type type = builder_.type_of(signal.now);
  if (!builder_.is_final() || (description_.starts_each_frame && part_ == Part::kFrame)) return;
  const Value first = Value::of_node(builder_.broadcast(signal.at_start, type));
  const Value is_finite =
      builder_.apply(op::Function::kAtMost, builder_.apply(op::Function::kAbs, first), Value(1.0 * FLT_MAX));
  fills_.try_emplace(line, builder_.add({node::Push{line},
                                         graph_.variables.at(line).type,
                                         {builder_.apply(op::Function::kKeepIf, first, is_finite).node}}));
}

/// A time between two steps is interpolated linearly.
Value Translator::delay(const Signal& signal, const Value& time) {
  if (part_ != Part::kFrame && part_ != Part::kLoop) throw InputError("delay() belongs in 'frame' or 'loop'");
  if (time.dimension.length != 0 || (time.dimension.time != 0 && time.dimension.time != 1))
    throw InputError("delay takes a time, not " + time.dimension.spelled());
  const bool is_in_ms = !time.dimension.is_plain() || is_trial_ || clock_.is_timed;
  const double given = builder_.number(time, "the delay");
  const double exact = given / (is_in_ms ? step_ms() : part_ == Part::kLoop ? time_step() : 1);
  if (!(exact >= 0 && exact < kMostChannels))
    throw InputError(fmt::format("a delay must be from 0 to {} steps, not {:g}", kMostChannels, exact));
  const double steps = std::abs(exact - std::round(exact)) < 1e-6 ? std::round(exact) : exact;
  if (steps == 0 || is_at_start_) return signal.now;

  const std::string line = name_for("line", signal.site);
  const Type type = builder_.type_of(signal.now);
  const int longest = static_cast<int>(std::ceil(steps));
  const Value this_step =
      is_halfway_ ? Value::of_node(delayed_.at(line)) : Value::of_node(builder_.broadcast(signal.now, type));
  const auto earlier = [&](double lag) {
    return lag < 0 ? signal.now : lag == 0 ? this_step : recall(line, type, longest, static_cast<int>(lag));
  };
  const double lag = is_halfway_ ? steps - 0.5 : steps;
  const double newer = lag < 0 ? -0.5 : std::floor(lag), older = std::ceil(lag);
  const Value oldest = recall(line, type, longest, longest);
  delayed_[line] = this_step.node;
  push(line, this_step, evaluation_.bindings);
  fill_at_start(line, signal);
  if (newer == older) return older == longest ? oldest : earlier(older);
  const double share = (lag - newer) / (older - newer);
  return builder_.sum(builder_.scaled(earlier(newer), 1 - share), builder_.scaled(earlier(older), share));
}

/// In the loop, a frame's value is that of its last loop, as for previous().
std::vector<Value> Translator::film(const Signal& signal, int frames) {
  if (part_ != Part::kFrame && part_ != Part::kLoop)
    throw InputError("a kernel over several frames belongs in 'frame' or 'loop'");
  std::vector values(frames, signal.now);
  if (frames == 1 || is_at_start_) return values;
  const std::string line = name_for("line", signal.site);
  const Type type = builder_.type_of(signal.now);
  for (int lag = 1; lag < frames; ++lag) values[lag] = recall(line, type, frames - 1, lag);
  delayed_[line] = builder_.broadcast(signal.now, type);
  if (part_ == Part::kFrame) {
    push(line, signal.now, evaluation_.bindings);
    fill_at_start(line, signal);
    return values;
  }
  const std::string last = "#last of " + line;
  evaluation_.bindings[last] = signal.now;
  read(last, {.type = type});
  graph_.variables.at(last).type = type;
  push(line, read(last), frame_pushes_);
  if (description_.starts_each_frame) return values;
  fill_at_start(line, signal);
  if (builder_.is_final())
    fills_.try_emplace(last, Value::of_node(builder_.node(fills_.at(line).node).inputs[0]));
  return values;
}

Value Translator::read_time() {
  const Dimension time{.time = 1};
  if (part_ == Part::kStart || is_at_start_) return Value(0.0).with(time);
  if (is_trial_) return builder_.scaled(read_step(), clock_.dt).with(time);
  if (clock_.is_timed)
    return builder_.scaled(builder_.sum(read(kLoopCount), Value(is_halfway_ ? 0.5 : 0)), clock_.dt)
        .with(time);
  // The count is ahead by one once the frame's own equations have run.
  const Value frame = builder_.sum(read(kFrameCount), Value(part_ == Part::kFrame ? 0.0 : -1.0));
  return builder_.scaled(frame, context_.frame_ms()).with(time);
}

void Translator::count_time(Part part, Bindings& bindings) {
  const char* counter = part == Part::kFrame ? kFrameCount : kLoopCount;
  if (part <= Part::kLoop && graph_.variables.contains(counter))
    bindings[counter] = builder_.sum(read(counter), Value(1.0));
}

}  // namespace bipole::compiler
