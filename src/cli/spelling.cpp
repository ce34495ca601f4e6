#include "cli/spelling.h"

#include <algorithm>
#include <set>

namespace bipole::cli {

std::string with_flags(const std::string& message) {
  static const std::set<std::string> options{
      "axes",   "backend",    "batch",     "bits",    "correct",      "device",         "filter",
      "force",  "frames",     "function",  "guess",   "iterations",   "lapse",          "level",
      "list",   "max_memory", "missed",    "pattern", "pixel_aspect", "preset",         "resamples",
      "resume", "save",       "scale",     "seed",    "sweep",        "threads",        "total",
      "track",  "trials",     "by",        "free",    "log",          "overdispersion", "response",
      "set",    "stimuli",    "threshold", "trace",   "where"};
  std::string spelt = message;
  for (std::size_t open = spelt.find('`'); open != std::string::npos; open = spelt.find('`', open + 1)) {
    const std::size_t close = spelt.find('`', open + 1);
    if (close == std::string::npos) break;
    const std::string quoted = spelt.substr(open + 1, close - open - 1);
    const std::size_t equals = quoted.find('=');
    std::string name = quoted.substr(0, equals);
    if (!options.contains(name)) continue;
    std::ranges::replace(name, '_', '-');
    const std::string value = equals == std::string::npos ? "" : " " + quoted.substr(equals + 1);
    spelt.replace(open, close - open + 1, "--" + name + value);
  }
  return spelt;
}

}  // namespace bipole::cli
