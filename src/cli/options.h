// The options of every command, as typed. Only main.cpp knows the argument parser.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "bipole/fit.h"
#include "bipole/model.h"
#include "experiments/training/training.h"
#include "io/media/frames.h"
#include "io/tables/trial_table.h"

namespace bipole::cli {

struct Options {
  std::string subject;  ///< the model, stimulus or experiment
  std::vector<std::string> inputs;
  std::string folder;
  std::string preset;
  std::string parameter_file;
  std::vector<std::string> settings;
  std::string iterations, attend, scale, seed, size, frames, max_memory;
  bool no_feedback = false;
  std::vector<std::string> save, named_inputs, formulas;
  int every = 0, repeats = 1;
  std::string window, targets;
  training::Settings training;
  Resources resources;
  std::vector<std::string> sweeps, filters;
  std::map<std::string, std::vector<std::string>> third_party;  ///< data for `reproduce`, by option
  std::int64_t trials = 100;
  int batch = 0;
  FitOptions fit;
  std::string function, guess, lapse;  ///< empty unless given
  io::Columns columns;
  std::string plot, stimuli, match;
  std::vector<std::string> free;
  double hold_out = 0;
  bool trace = false;
  bool quick = false;
  bool list = false;
  bool of_trials = false;
  bool shows_graph = false;
  bool of_masks = false, of_boundaries = false;
  int thresholds = 99;
  std::optional<int> offset;
  int bits = 8;
  int side = 256;
  io::ReadOptions reading;
  std::string missed = "leave";
  bool force = false;
  bool resume = false;
  bool alone = false;
  bool json = false;
};

/// Applies --params, then --set, then the options that stand for one parameter.
void apply_overrides(const Options& options, Parameters& parameters);
/// The same, and then --size and --frames.
void apply_stimulus_options(const Options& options, Parameters& parameters);
std::optional<std::pair<double, double>> window_from(const Options& options);
Config config_from(const Options& options);
Parameters experiment_parameters(const Options& options);
int seed_from(const Options& options);
/// `usual`, with what the options change.
FitOptions fit_options_from(const Options& options, const FitOptions& usual);
io::Missed missed_from(const Options& options);
Resources resources_from(const Options& options);

/// The files that options name, which no output may overwrite.
std::vector<io::Path> option_files(const Options& options);
/// Throws InputError unless --plot is absent, or names an SVG file in a folder that exists.
void check_plot_path(const Options& options);

/// Splits KEY=VALUE.
std::pair<std::string, std::string> split_setting(const std::string& option, const std::string& text);

void run_command(const Options& options);
void stimulus_command(const Options& options);
void score_command(const Options& options);
void trials_command(const Options& options);
void tune_command(const Options& options);
void train_command(const Options& options);
void fit_command(const Options& options);
void reproduce_command(const Options& options);
void bench_command(const Options& options);
void check_command(const Options& options);
void params_command(const Options& options);
void show_command(const Options& options);
void info_command(const Options& options);

}  // namespace bipole::cli
