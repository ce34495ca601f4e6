// Memory, chance, and the test that stops a run.
#include "graph/operations/builtin.h"
#include "language/mistake.h"

namespace bipole::compiler {
namespace {

Value diverges(const Call& call) {
  const Expression& name = *call.plain[0];
  if (name.kind != Expression::Kind::kName) throw InputError("diverges takes a name, and a test");
  const std::string area = call[0].text.value_or(name.word);
  Value test = call.builder.with_shaped_noise(call[1]);
  call.evaluator.activity("diverges").diverges(area, test);
  return test;
}

Value noise(const Call& call) {
  Value draw = call.evaluator.activity("noise").noise();
  if (call.find("like") == nullptr) return draw;
  const Value like = call.builder.with_shaped_noise(call.like());
  Type type = call.builder.type_of(like);
  // A name that has no shape at all may be waiting to get this noise's.
  const bool has_shape = like.is_constant() || !type.axes.empty();
  if (has_shape && !type.has_grid() && call.builder.may_default()) type.grid = kSpaceless;
  return call.builder.with_shaped_noise(draw, type);
}

/// Its mean over a square degree and a ms has a variance of 1.
Value white_noise(const Call& call) {
  Context& context = call.evaluator.context();
  const Value draw = call.builder.with_shaped_noise(noise(call));
  const Type type = call.builder.type_of(draw);
  const double cells =
      type.has_grid() ? context.pixels_a_degree() / call.builder.space().grid_of(type).spacing : 1;
  return call.builder.scaled(draw, cells / std::sqrt(call.evaluator.activity("white_noise").step_ms()));
}

Value delay(const Call& call) {
  const Activity::Signal signal = call.evaluator.signal(*call.plain[0]);
  return call.evaluator.activity("delay").delay(signal, call[1]).with(signal.now.dimension);
}

Value slow(const Call& call) {
  return call.evaluator.activity("slow").slow([&] { return call[0]; });
}

Value history(const Call& call) {
  const Expression& name = *call.plain[0];
  if (name.kind != Expression::Kind::kName) throw InputError("history takes a name");
  call[0];
  const std::optional<std::string> label =
      call.find("label") != nullptr ? call.evaluator.evaluate(call.need("label")).text : "step";
  if (!label || label->empty()) throw InputError("label= takes text, as in label=\"step\"");
  return call.evaluator.activity("history").history(name.word, *label);
}

}  // namespace

Program node::Noise::lower(Lowering& at) const {
  op::AddNoise draw{.out = at.out, .source = at.noise, .sigma = 1, .replaces = true};
  draw.source.stream = stream;
  draw.source.part = part;
  (at.in.size() == 1 ? draw.short_clock : draw.clock_low) = at.optional(0);
  draw.clock_high = at.optional(1);
  return {draw};
}

Program node::Push::lower(Lowering& at) {
  return {op::Push{.value = at.in[0], .line = at.out, .next = at.optional(1)}};
}

Program node::Recall::lower(Lowering& at) const {
  return {op::Recall{.line = at.in[0], .next = at.in[1], .out = at.out, .lag = lag}};
}

Builtins time_functions() {
  return {
      {"previous", 1, 1, [](const Call& call) { return call.evaluator.previous(*call.plain[0]); }},
      {"delay", 2, 2, delay},
      {"white_noise", 0, 0, white_noise, {"like"}},
      {"slow", 1, 1, slow},
      {"history", 1, 1, history, {"label"}},
      {"noise", 0, 0, noise, {"like"}},
      {"diverges", 2, 2, diverges},
  };
}

}  // namespace bipole::compiler
