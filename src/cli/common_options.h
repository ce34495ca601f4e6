// The groups of options that several commands have.
#pragma once

#include <CLI/CLI.hpp>

#include "cli/options.h"

namespace bipole::cli {

void add_folder(CLI::App& command, Options& options);
void add_encoding(CLI::App& command, Options& options);
void add_alone(CLI::App& command, Options& options);
void add_overrides(CLI::App& command, Options& options);
void add_model_options(CLI::App& command, Options& options);
void add_gpu(CLI::App& command, Options& options);
void add_device(CLI::App& command, Options& options);
void add_resources(CLI::App& command, Options& options);
void add_reading(CLI::App& command, io::ReadOptions& reading);
void add_fit_options(CLI::App& command, Options& options);
void add_columns(CLI::App& command, Options& options, const char* group);

}  // namespace bipole::cli
