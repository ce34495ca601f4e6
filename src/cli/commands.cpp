#include "cli/commands.h"

#include <fmt/format.h>

#include "experiments/stimuli/stimulus.h"
#include "experiments/trials/kind.h"
#include "models/catalog.h"

namespace bipole::cli {
namespace {

constexpr const char* kRunExamples =
    R"text(Flow is forward, in input pixels a frame, with x to the right and y down: file K leads from frame K to frame K+1.

Examples:
  bipole run motion clip.mp4 --save flow,preview -o out
  bipole run motion clips/*.mp4 --save flow --resume -o runs
  bipole run motion a.png b.png --preset paper --attend 3,0 --save mt -o out
  bipole run neural-field photo.jpg --record "mean=mean(u, over=space)" --every 5 -o out
  bipole run motion frames/ --preset paper --frames 10:20 --set v1.gain=100 -o out)text";

CLI::App* add_command(CLI::App& app, Options& options, const char* name, const char* summary,
                      const std::string& examples, void (*action)(const Options&)) {
  CLI::App* command = app.add_subcommand(name, summary)->footer(examples);
  command->add_flag("--json", options.json, "Print the result as one JSON object");
  return command->callback([&options, action] { action(options); });
}

void add_run(CLI::App& app, Options& options) {
  CLI::App& run = *add_command(app, options, "run", "Run a model on video, images or a .npy array",
                               kRunExamples, run_command);
  run.add_option("MODEL", options.subject, fmt::format("{} | FILE.toml", fmt::join(model_names(), " | ")))
      ->required();
  run.add_option(
      "INPUT", options.inputs,
      "A video, images in order, a folder of numbered images, or .npy; several clips are several runs");
  run.add_option("--input", options.named_inputs, "One of the model's named inputs; may be repeated")
      ->type_name("NAME=FILE")
      ->allow_extra_args(false);
  add_folder(run, options);
  run.add_flag("--resume", options.resume, "Go on with the same run after an interruption")
      ->excludes("--force");
  run.add_option("--save", options.save, "Outputs, any name in the equations, kernels, preview or none")
      ->type_name("A,B")
      ->delimiter(',')
      ->allow_extra_args(false);
  run.add_option("--record", options.formulas,
                 "One number after every loop, into recorded.csv; may be repeated")
      ->type_name("LABEL=FORMULA")
      ->allow_extra_args(false);
  run.add_option("--every", options.every,
                 "Give a result after each Nth loop, so that one image gives a film")
      ->type_name("N")
      ->check(CLI::Range(1, INT32_MAX).description(""));
  run.add_option("--frames", options.frames, "Take frames A to B-1")->type_name("A:B");
  add_model_options(run, options);
  add_resources(run, options);
  add_alone(run, options);
  add_reading(run, options.reading);
}

void add_stimulus(CLI::App& app, Options& options) {
  std::string footer = "Kinds ('bipole params KIND' lists the parameters of each):\n";
  for (const stimuli::StimulusKind& kind : stimuli::kinds())
    footer += fmt::format("  {:16} {}\n", kind.name, kind.summary);
  footer += "\nExample:\n  bipole stimulus dots --size 128x128 --set velocity=3,0,-3,0 -o dots";
  CLI::App& stimulus = *add_command(app, options, "stimulus", "Draw a stimulus as PNG frames, with its truth",
                                    footer, stimulus_command);
  stimulus.add_option("KIND", options.subject, "See below")->required();
  add_folder(stimulus, options);
  stimulus.add_option("--size", options.size, "Size in pixels")->type_name("WxH");
  stimulus.add_option("--frames", options.frames, "Length of the clip")->type_name("N");
  stimulus.add_option("--bits", options.bits, "Depth of the PNG files")->check(CLI::IsMember({8, 16}));
  add_overrides(stimulus, options);
}

void add_match(CLI::App& command, Options& options) {
  const std::string group = "To fit the model to a subject";
  CLI::Option* match = command.add_option("--match", options.match, "The subject's trials")
                           ->type_name("DATA.csv")
                           ->excludes("--sweep", "--trace");
  command
      .add_option("--free", options.free,
                  "Up to four parameters to find; with none, the two are only compared")
      ->type_name("KEY,KEY")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->group(group);
  command.add_option("--hold-out", options.hold_out, "A share of the trials that is only predicted")
      ->type_name("SHARE")
      ->check(CLI::Range(0.0, 1.0))
      ->group(group);
  add_columns(command, options, group.c_str());
  for (CLI::Option* option : command.get_options()) {
    if (option->get_group() == group) option->needs(match);
  }
  match->group(group);
}

void add_trials(CLI::App& app, Options& options) {
  std::string footer = "Experiments ('bipole params NAME --trials' lists what can be set or swept):\n";
  for (const auto& [name, summary] : trials::summaries())
    footer += fmt::format("  {:14} {}\n", name, summary);
  footer +=
      "\nExamples (after a kill, the same command resumes):\n"
      "  bipole trials figure-ground --preset fast --sweep coherence=0.6,0.8,1 --trials 200 -o curve\n"
      "  bipole show dots --trials > task.toml && bipole trials task.toml --trials 50 -o curve\n"
      "  bipole trials dots --match subject.csv --free observer_noise,bound,urgency,delay_ms -o match";
  CLI::App& command = *add_command(app, options, "trials", "Run many trials and fit a psychometric curve",
                                   footer, trials_command);
  command.add_option("EXPERIMENT", options.subject, "An experiment file, or a name from below")->required();
  add_folder(command, options);
  command
      .add_option("--sweep", options.sweeps, "Values of one parameter, or FIRST:LAST:STEP; may be repeated")
      ->type_name("KEY=A,B,C")
      ->allow_extra_args(false);
  command.add_option("--trials", options.trials, "Trials in each condition, or of each row (default 100)");
  command.add_option("--stimuli", options.stimuli, "A table of stimuli in the place of the file's own")
      ->type_name("TABLE.csv");
  command.add_flag("--trace", options.trace, "Save the evidence at every step, in traces.csv");
  command.add_option("--batch", options.batch, "Trials that advance together (default: by memory)")
      ->check(CLI::Range(1, kLargestBatch));
  add_model_options(command, options);
  add_resources(command, options);
  add_fit_options(command, options);
  add_alone(command, options);
  add_match(command, options);
  add_reading(command, options.reading);
}

void add_tune(CLI::App& app, Options& options) {
  CLI::App& command = *add_command(app, options, "tune",
                                   "Take tuning curves: mean responses over the values of some parameters",
                                   "'bipole params KIND' lists a stimulus's parameters. One of the model's "
                                   "whose name is taken is model.KEY.\n\nExample:\n"
                                   "  bipole tune v1-mt drifting-grating plaid --sweep direction=0:330:30 "
                                   "--measure \"mt=centre(mt[preferred=0])\" -o tuning",
                                   tune_command);
  command.add_option("MODEL", options.subject, "A model, an example or a model file")->required();
  command.add_option("STIMULUS", options.inputs, "One or more kinds of 'bipole stimulus'")->required();
  add_folder(command, options);
  command
      .add_option("--sweep", options.sweeps, "Values of a key of the stimulus or the model; may be repeated")
      ->type_name("KEY=A,B|FIRST:LAST:STEP")
      ->allow_extra_args(false);
  command
      .add_option("--measure", options.formulas, "One number, from any of the model's names; may be repeated")
      ->type_name("LABEL=FORMULA")
      ->allow_extra_args(false)
      ->required();
  command.add_option("--window", options.window, "The mean is over these ms from the onset (default: all)")
      ->type_name("FROM:TO");
  command.add_option("--repeats", options.repeats, "Trials in each condition, which give the mean an error")
      ->type_name("N")
      ->check(CLI::Range(1, 16'000'000).description(""));
  command.add_option("--size", options.size, "Of the stimulus, in pixels")->type_name("WxH");
  command.add_option("--frames", options.frames, "Length of the stimulus")->type_name("N");
  command.add_option("--batch", options.batch, "Trials that advance together (default: by memory)")
      ->check(CLI::Range(1, kLargestBatch));
  add_model_options(command, options);
  add_resources(command, options);
  add_alone(command, options);
}

void add_train(CLI::App& app, Options& options) {
  CLI::App& command =
      *add_command(app, options, "train", "Fit parameters and kernels to targets, by gradient",
                   "Example (after a kill, the same command resumes):\n"
                   "  bipole train edges.toml pairs.csv --free gain,sigma --loss \"mean((strength - "
                   "target)^2, over=space)\" -o fitted",
                   train_command);
  training::Settings& settings = options.training;
  command.add_option("MODEL", options.subject, "A model, an example or a model file")->required();
  command.add_option("TABLE", options.inputs, "A CSV file with 'file' and the columns that the loss reads")
      ->required()
      ->expected(1);
  add_folder(command, options);
  command.add_option("--free", settings.free, "Parameters, kernels, or patterns such as 'v1.*'")
      ->type_name("A,B")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->required();
  command.add_option("--loss", settings.loss, "One number, from the model's names and the table's columns")
      ->type_name("FORMULA")
      ->required();
  command
      .add_option("--targets", options.targets, "TABLE is a folder of inputs, and this one has their targets")
      ->type_name("DIR");
  command
      .add_option("--stimulus", options.stimuli, "Draw this kind, with the parameters in the table's columns")
      ->type_name("KIND")
      ->excludes("--targets");
  command
      .add_option("--measure", settings.measures, "A mean over time that the loss can read; may be repeated")
      ->type_name("LABEL=FORMULA")
      ->allow_extra_args(false);
  command.add_option("--window", options.window, "The ms of that mean (default: all)")->type_name("FROM:TO");
  command
      .add_option("--hold-out", settings.hold_out,
                  "The share of inputs that only judge the fit (default 0.2)")
      ->type_name("SHARE")
      ->check(CLI::Range(0.0, 1.0));
  command.add_option("--method", settings.method, "auto takes L-BFGS for small problems")
      ->type_name("auto|adam|lbfgs")
      ->check(CLI::IsMember({"auto", "adam", "lbfgs"}).description(""));
  const auto add_count = [&](const char* name, int& count, const char* meaning) {
    command.add_option(name, count, meaning)
        ->type_name("N")
        ->check(CLI::Range(1, kLargestBatch).description(""));
  };
  add_count("--epochs", settings.epochs, "The most passes over the table (default 100, or 500 for L-BFGS)");
  add_count("--patience", settings.patience, "Stop so many epochs after the best (default 10)");
  add_count("--batch", settings.batch, "Rows in one step of Adam (default 8)");
  command
      .add_option("--rate", settings.rate, "Adam's step, as a share of each starting value (default 0.03)")
      ->type_name("R")
      ->check(CLI::Range(1e-9, 1e9).description(""));
  add_model_options(command, options);
  add_resources(command, options);
  add_alone(command, options);
  add_reading(command, options.reading);
}

void add_fit(CLI::App& app, Options& options) {
  CLI::App& command =
      *add_command(app, options, "fit", "Fit a psychometric curve to a CSV file",
                   "Examples:\n  bipole fit data.csv --level coh --correct correct --lapse 0\n"
                   "  bipole fit subjects/*.csv --by file --where 'block!=practice'\n"
                   "  bipole fit data.csv --level speed --response faster --log --by observer --plot all.svg",
                   fit_command);
  command
      .add_option("FILE", options.inputs,
                  "One row a trial, or counts; several files, or - for standard input")
      ->required();
  command
      .add_option("--by", options.columns.by,
                  "A curve for each group in these columns, and their differences")
      ->type_name("COL,COL")
      ->delimiter(',')
      ->allow_extra_args(false);
  command.add_option("--plot", options.plot, "Draw the data and the curves")->type_name("FILE.svg");
  command.add_option("--seed", options.seed, "Seed of the simulated observers")->type_name("S");
  add_encoding(command, options);
  add_columns(command, options, "For the table");
  add_fit_options(command, options);
}

void add_reproduce(CLI::App& app, Options& options) {
  CLI::App& command =
      *add_command(app, options, "reproduce", "Rerun the papers' experiments and report which claims hold",
                   "Examples (after a kill, the same command resumes):\n  bipole reproduce --quick -o "
                   "report\n  bipole reproduce texture --preset "
                   "fitted -o fitted",
                   reproduce_command);
  command.add_option("MODEL", options.inputs, "Default: all five");
  add_folder(command, options);
  command.add_flag("--quick", options.quick, "Fewer trials, and the fast forms of the models");
  const auto add_data = [&](const std::string& name, int count, const char* type, const char* meaning) {
    command.add_option("--" + name, options.third_party[name], meaning)
        ->type_name(type)
        ->expected(count)
        ->allow_extra_args(false)
        ->group("Third-party data, for the studies that need them");
  };
  add_data("monkeys", 1, "FILE.csv", "Roitman & Shadlen's trials, to plot and fit");
  add_data("photos", 2, "IMAGE", "Two photographs for the transparent overlay");
  add_data("brodatz", 4, "IMAGE", "Brodatz's textures D15, D37, D65 and D68");
  add_data("yosemite", 1, "DIR", "A folder with yos4.png to yos10.png, and flow9.flo");
  add_data("film", 1, "CLIP", "A natural film from a still camera, for the contour model");
  command.add_option("--preset", options.preset, "Test another form of one model")->type_name("NAME");
  add_overrides(command, options);
  add_resources(command, options);
}

void add_bench(CLI::App& app, Options& options) {
  CLI::App& command =
      *add_command(app, options, "bench", "Time kernels and models beside this machine's limits",
                   "Examples:\n  bipole bench --plot roofline.svg\n  bipole bench --filter "
                   "gaussian,model/motion --json\n  bipole bench mine.toml --size 1920x1080",
                   bench_command);
  CLI::Option* model =
      command.add_option("MODEL", options.subject, "Time only this model or model file, on a frame of noise");
  command.add_option("--size", options.size, "Of that frame (default 640x480)")->type_name("WxH");
  add_model_options(command, options);
  for (CLI::Option* option : command.get_options()) {
    if (option != model && option->get_name() != "--json" && option != command.get_help_ptr())
      option->needs(model);
  }
  command.add_option("--filter", options.filters, "Only the benchmarks with one of these in their name")
      ->type_name("A,B")
      ->delimiter(',')
      ->allow_extra_args(false);
  command.add_flag("--list", options.list, "Print the names, and run nothing");
  command.add_option("--plot", options.plot, "Draw the roofline")->type_name("FILE.svg");
  add_device(command, options);
}

void add_check(CLI::App& app, Options& options) {
  CLI::App& command = *add_command(app, options, "check", "Hold every model on the GPU to the CPU's result",
                                   "Example:\n  bipole check --backend cuda", check_command);
  command
      .add_option("--size", options.side,
                  "The side of the small frames (default 256); the large ones and the batches grow with it")
      ->check(CLI::Range(32, 1024));
  command.add_option("--backend", options.resources.backend, "With cuda, it is a failure to find no GPU")
      ->type_name("auto|cuda")
      ->check(CLI::IsMember({"auto", "cuda"}).description(""));
  add_gpu(command, options);
}

void add_score(CLI::App& app, Options& options) {
  CLI::App& score = *add_command(app, options, "score", "Flow, masks or boundaries against their truth",
                                 "Flow is forward, with x to the right and y down.\n\nExamples:\n"
                                 "  bipole score out/flow/000000.flo truth.flo\n"
                                 "  bipole score --masks out/masks truth/dog\n"
                                 "  bipole score --boundaries out/boundaries/000000.npy truth/3096.mat",
                                 score_command);
  score.add_option("RESULT_AND_TRUTH", options.inputs, "Two files or two folders; flow is .flo or KITTI PNG")
      ->required()
      ->expected(2);
  CLI::Option* masks = score.add_flag("--masks", options.of_masks, "J and F, by the rules of DAVIS");
  CLI::Option* boundaries =
      score.add_flag("--boundaries", options.of_boundaries, "ODS and OIS, by the rules of BSDS500")
          ->excludes(masks);
  score.add_option("--thresholds", options.thresholds, "How many are tried (default 99)")
      ->check(CLI::Range(1, 1000))
      ->needs(boundaries);
  score.add_option("--offset", options.offset, "In two folders, a truth's number minus that of its result")
      ->type_name("N")
      ->excludes(boundaries);
}

void add_queries(CLI::App& app, Options& options) {
  add_score(app, options);
  CLI::App& params =
      *add_command(app, options, "params", "Print the parameters of a model or stimulus as TOML",
                   "Example:\n  bipole params motion --preset paper > mine.toml", params_command);
  params.add_option("MODEL", options.subject, "A model, a model file, or a kind of stimulus")->required();
  params.add_flag("--trials", options.of_trials, "MODEL names an experiment of 'bipole trials'");
  add_model_options(params, options);
  CLI::App& show = *add_command(
      app, options, "show", "Print a model's equations, as a file that can be changed and run",
      "Example:\n  bipole show texture > mine.toml && bipole run mine.toml clip.mp4 -o out", show_command);
  show.add_option("MODEL", options.subject,
                  fmt::format("A model, or an example: {}", fmt::join(example_names(), " | ")))
      ->required();
  show.add_flag("--trials", options.of_trials, "MODEL names an experiment of 'bipole trials'");
  show.add_option("--preset", options.preset, "The form that the printed file has by default")
      ->type_name("NAME")
      ->excludes("--trials");
  show.add_flag("--graph", options.shows_graph, "Print its graph as it was written, and as it will run");
  show.add_option("--set", options.settings, "A parameter for that graph; repeatable")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false)
      ->needs("--graph");
  show.add_option("--free", options.free, "Add the blocks that give the gradient by these")
      ->type_name("A,B")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->needs("--graph");
  add_command(app, options, "info", "Version, back ends, devices and models",
              "Example:\n  bipole info --json", info_command);
}

}  // namespace

void add_commands(CLI::App& app, Options& options) {
  add_run(app, options);
  add_stimulus(app, options);
  add_tune(app, options);
  add_trials(app, options);
  add_train(app, options);
  add_fit(app, options);
  add_reproduce(app, options);
  add_bench(app, options);
  add_check(app, options);
  add_queries(app, options);
}

}  // namespace bipole::cli
