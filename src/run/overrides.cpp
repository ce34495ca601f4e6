#include "run/overrides.h"

#include "bipole/error.h"

namespace bipole::run {
namespace {

void set_for(const std::string& option, Parameters& parameters, const std::string& key,
             const std::string& text) {
  try {
    parameters.parse(key, text);
  } catch (const InputError& error) {
    throw InputError("`" + option + "`: " + error.what());
  }
}

}  // namespace

void Overrides::apply(Parameters& parameters) const {
  if (!parameter_file.empty()) parameters.load(parameter_file, encoding);
  for (const auto& [key, text] : settings) parameters.parse(key, text);
  if (iterations) {
    const bool counts_steps = parameters.has("steps") && !parameters.has("iterations");
    set_for("iterations", parameters, counts_steps ? "steps" : "iterations", *iterations);
    if (parameters.has("frame_iterations"))
      set_for("iterations", parameters, "frame_iterations", *iterations);
  }
  if (seed && parameters.has("seed")) set_for("seed", parameters, "seed", *seed);
}

}  // namespace bipole::run
