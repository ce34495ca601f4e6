#include "cli/spelling.h"

#include <algorithm>
#include <set>

#include "runtime/names.h"

namespace bipole::cli {

std::string with_flags(const std::string& message) {
  static const std::set<std::string> options{
      "axes",     "backend",    "batch",     "bits",    "correct",      "device",         "filter",
      "force",    "frames",     "function",  "guess",   "iterations",   "lapse",          "level",
      "list",     "max_memory", "missed",    "pattern", "pixel_aspect", "preset",         "resamples",
      "resume",   "save",       "scale",     "seed",    "sweep",        "threads",        "total",
      "track",    "trials",     "by",        "free",    "log",          "overdispersion", "response",
      "set",      "stimuli",    "threshold", "trace",   "where",        "alone",          "channel",
      "encoding", "ground",     "join",      "offset",  "slice",        "input",          "record",
      "measure",  "window",     "repeats",   "every",   "hold_out",     "targets"};
  return respell_options(message,
                         [](std::string name, const std::string& value) -> std::optional<std::string> {
                           if (!options.contains(name)) return std::nullopt;
                           std::ranges::replace(name, '_', '-');
                           return "--" + name + (value.empty() ? "" : " " + value);
                         });
}

}  // namespace bipole::cli
