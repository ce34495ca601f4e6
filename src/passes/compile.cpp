#include "passes/compile.h"

#include "language/dependencies.h"
#include "language/mistake.h"
#include "passes/axes.h"
#include "passes/translate.h"

namespace bipole::compiler {

Graph compile(const Description& description, const Parameters& parameters, const Setup& setup) {
  constexpr int kMostPasses = 256;
  Context context{.description = description,
                  .parameters = parameters,
                  .is_dry_run = setup.is_dry_run,
                  .require_memory = setup.require_memory};
  Graph graph{.space = make_space(context, setup)};
  int passes = 0;
  for (const Typing typing : {Typing::kUndecided, Typing::kDefaulting, Typing::kFinal}) {
    for (bool changed = true; changed;) {
      if (++passes > kMostPasses) {
        throw InputError(fmt::format(
            "more than {} names in a row each take their shape, through a function, from one that is "
            "computed below; give them their shapes in 'start'",
            kMostPasses));
      }
      graph = {.space = std::move(graph.space), .variables = std::move(graph.variables)};
      changed = Pass(context, setup, graph, typing).run();
      if (changed) spread_types(description, graph);
    }
  }
  if (setup.image.attention && !graph.reads_attention)
    throw InputError("no equation reads 'attention', so an attention map cannot act");
  graph.kernel_bytes = context.kernel_bytes;
  return graph;
}

}  // namespace bipole::compiler
