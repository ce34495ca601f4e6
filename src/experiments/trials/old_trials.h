#pragma once

#include "experiments/trials/design.h"

namespace bipole::trials {

/// Gives a trials.csv of format 1 today's columns. Those that it lacked stay empty. Any other file is left as
/// it is.
void upgrade_trials(const Design& design, const io::Path& path);

}  // namespace bipole::trials
