#pragma once

#include "experiments/trials/ranks.h"
#include "run/run.h"

namespace bipole::run {

/// Runs each clip into a folder of its own below the request's, and writes summary.csv beside them. The ranks
/// take the clips in turn. A clip that fails does not stop the others, and is thrown for at the end.
/// Returns the text of run.json on the first rank.
std::string run_clips(const Request& request, const std::vector<io::Path>& clips, const trials::Ranks& ranks,
                      const Listener& listener);

}  // namespace bipole::run
