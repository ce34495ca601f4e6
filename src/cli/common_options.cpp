#include "cli/common_options.h"

namespace bipole::cli {

void add_folder(CLI::App& command, Options& options) {
  command.add_option("-o,--output", options.folder, "Folder for the results")->type_name("DIR")->required();
  command.add_flag("--force", options.force, "Replace earlier results in that folder");
}

void add_encoding(CLI::App& command, Options& options) {
  command
      .add_option("--encoding", options.columns.encoding,
                  "Of tables and parameter files that are not UTF-8, such as cp1252")
      ->type_name("NAME");
}

void add_alone(CLI::App& command, Options& options) {
  command.add_flag("--alone", options.alone,
                   "Under mpirun or srun, do not share the work with the other tasks");
}

void add_overrides(CLI::App& command, Options& options) {
  add_encoding(command, options);
  command.add_option("--params", options.parameter_file, "Parameter file; see 'bipole params'")
      ->type_name("FILE.toml");
  command.add_option("--set", options.settings, "Change one parameter; may be repeated")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
  command.add_option("--seed", options.seed, "Seed of the random numbers")->type_name("S");
}

void add_model_options(CLI::App& command, Options& options) {
  command.add_option("--preset", options.preset, "The model's form; 'bipole info' lists them")
      ->type_name("NAME");
  add_overrides(command, options);
  command
      .add_option("--iterations", options.iterations, "Loops on an image or pair, or on each frame of a clip")
      ->type_name("N");
  command.add_flag("--no-feedback", options.no_feedback, "Cut the feedback");
  command.add_option("--attend", options.attend, "Attend to a velocity, in px/frame")->type_name("VX,VY");
  command
      .add_option("--scale", options.scale, "Resize the frames by this factor; flow stays in input pixels")
      ->type_name("F");
}

void add_gpu(CLI::App& command, Options& options) {
  command.add_option("--device", options.resources.device, "The GPU (default: the first that can be used)")
      ->type_name("N")
      ->check(CLI::Range(0, 1023));
}

void add_device(CLI::App& command, Options& options) {
  add_gpu(command, options);
  command.add_option("--backend", options.resources.backend, "auto takes a usable GPU, else the CPU")
      ->type_name("auto|cpu|cuda");
  command.add_option("--threads", options.resources.threads, "CPU threads (default: every core)")
      ->check(CLI::Range(1, 1024));
}

void add_resources(CLI::App& command, Options& options) {
  add_device(command, options);
  command.add_option("--max-memory", options.max_memory, "Memory cap, such as 2G")->type_name("SIZE");
}

void add_reading(CLI::App& command, io::ReadOptions& reading) {
  const char* group = "For input that can be read in two ways";
  command.add_option("--track", reading.track, "The video track, from 0; 1 is a motion photo's film")
      ->type_name("N")
      ->group(group);
  command.add_option("--bits", reading.bits, "White is the stored value 2^N - 1, as with a 10-bit camera")
      ->type_name("N")
      ->group(group);
  command
      .add_option("--pixel-aspect", reading.pixel_aspect,
                  "A stored pixel's width over its height; 1 keeps the pixels")
      ->type_name("R")
      ->group(group);
  command.add_option("--axes", reading.axes, "The order of an array's time, height, width and colour")
      ->type_name("THWC")
      ->group(group);
  command.add_option("--pattern", reading.pattern, "The images to take from a folder, such as 'left*'")
      ->type_name("GLOB")
      ->group(group);
  command
      .add_option("--ground", reading.ground,
                  "What transparent pixels show (default 0.5); 'none' ignores alpha")
      ->type_name("GREY|R,G,B")
      ->group(group);
  command.add_option("--channel", reading.channel, "The channel of a TIFF stack, from 0")
      ->type_name("N")
      ->group(group);
  command.add_option("--slice", reading.slice, "The slice of a TIFF stack, from 0")
      ->type_name("N")
      ->group(group);
  command.add_flag("--join", reading.join, "Read several clips as one film")->group(group);
}

void add_fit_options(CLI::App& command, Options& options) {
  const char* group = "For the curve";
  command
      .add_option("--function", options.function,
                  "weibull, gauss, logistic, or gumbel: a Weibull for levels in dB")
      ->type_name("NAME")
      ->group(group);
  command
      .add_option("--guess", options.guess,
                  "The curve's floor (default: chance), 'free' to fit it, or 'tied' to the lapse rate")
      ->type_name("RATE")
      ->group(group);
  command
      .add_option("--lapse", options.lapse, "Share wrong at the ceiling, or 'free' to fit it (the default)")
      ->type_name("RATE")
      ->group(group);
  command
      .add_option("--threshold", options.fit.threshold, "Also give the level at this share, as threshold_at")
      ->type_name("P")
      ->group(group);
  command.add_flag("--log", options.fit.logarithmic, "Fit gauss or logistic over the level's logarithm")
      ->group(group);
  command
      .add_flag("--overdispersion", options.fit.overdispersion,
                "Let blocks of trials scatter round the curve")
      ->group(group);
  command
      .add_option("--resamples", options.fit.resamples,
                  "Simulated observers that test the fit (default 1000); 0 also leaves out the intervals")
      ->group(group);
}

void add_columns(CLI::App& command, Options& options, const char* group) {
  const auto add = [&](const char* name, auto& value, const char* type, const char* meaning) {
    return command.add_option(name, value, meaning)->type_name(type)->group(group)->allow_extra_args(false);
  };
  io::Columns& columns = options.columns;
  add("--level", columns.level, "COL", "Column of the stimulus level");
  add("--correct", columns.correct, "COL", "Column of 0 or 1, or of counts");
  add("--response", columns.response, "COL[=VALUE]", "Column of two answers, of which one's share is fitted")
      ->excludes("--correct");
  add("--total", columns.total, "COL", "Column of trial counts");
  add("--where", columns.where, "COL=VALUE",
      "Take only these rows; also COL=A,B and COL!=VALUE; may be repeated");
  add("--missed", options.missed, "",
      "Trials with no answer: leave them out (default), or count them as wrong")
      ->check(CLI::IsMember({"leave", "wrong"}));
}

}  // namespace bipole::cli
