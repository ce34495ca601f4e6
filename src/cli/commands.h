#pragma once

#include "cli/common_options.h"

namespace bipole::cli {

/// Each with its help, its own options, and the function that carries it out.
void add_commands(CLI::App& app, Options& options);

}  // namespace bipole::cli
