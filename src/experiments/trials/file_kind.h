#pragma once

#include "experiments/trials/experiment_file.h"
#include "experiments/trials/kind.h"

namespace bipole::trials {

/// For one that `tune` has made up. It has no right answers.
ExperimentKind kind_for_measures(const ExperimentFile& file);

/// The experiment that `text` states. Its paths start from `folder`. Errors name the file and the line.
ExperimentKind file_kind(const Choice& choice, const std::string& text, const io::Path& folder,
                         const Listener& listener);

}  // namespace bipole::trials
