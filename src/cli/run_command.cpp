#include <fmt/core.h>

#include <charconv>

#include "bipole/error.h"
#include "cli/options.h"
#include "cli/terminal.h"
#include "io/records/json.h"
#include "run/clips.h"
#include "run/recorded_files.h"

namespace bipole::cli {
namespace {

void parse_range(const std::string& text, run::Request& request) {
  if (text.empty()) return;
  const auto read = [](std::string_view digits, std::int64_t& number) {
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), number);
    return digits.empty() || (error == std::errc() && end == digits.end());
  };
  const std::size_t colon = text.find(':');
  if (colon == std::string::npos || !read(text.substr(0, colon), request.frames.first) ||
      !read(text.substr(colon + 1), request.frames.end) || request.frames.first < 0 ||
      request.frames.end <= request.frames.first) {
    throw InputError("--frames takes A:B with 0 <= A < B, as 10:20, :20 or 10:, not '" + text + "'");
  }
}

}  // namespace

void run_command(const Options& options) {
  run::Request request{.config = config_from(options),
                       .inputs = {options.inputs.begin(), options.inputs.end()},
                       .folder = options.folder,
                       .save = options.save,
                       .recorded = formulas_from(options.formulas, "record", run::RecordedFiles::kColumns),
                       .every = options.every,
                       .resources = resources_from(options),
                       .force = options.force,
                       .resume = options.resume,
                       .reading = options.reading,
                       .other_inputs = option_files(options)};
  parse_range(options.frames, request);
  for (const std::string& text : options.named_inputs) {
    const auto [name, path] = split_setting("--input", text);
    if (!request.named_inputs.emplace(name, path).second)
      throw InputError("--input names '" + name + "' twice");
  }
  if (request.inputs.empty() && request.named_inputs.empty() && io::is_one_image(inputs_of(request.config)))
    throw InputError("INPUT is required: a video, images or a .npy array");
  const Listener listener = terminal_listener(kind_of(request.config)->has_time_limit ? "steps" : "frames");
  const io::NamedInput first = inputs_of(request.config).front();
  const bool takes_pictures = !request.inputs.empty() && !first.is_signed && first.axes.empty();
  io::ReadOptions reading = request.reading;
  reading.max_memory = request.resources.max_memory;
  if (const std::vector<io::Path> clips =
          takes_pictures ? io::clips_in(request.inputs, reading) : std::vector<io::Path>();
      !clips.empty()) {
    const std::string text = run::run_clips(request, clips, trials::Ranks(options.alone), listener);
    if (!text.empty()) say("see " + (request.folder / "summary.csv").string());
    if (options.json) fmt::print("{}", text);
    return;
  }
  const std::string text = run::run_model(request, listener);
  const io::Json record = io::Json::parse(text);
  const double frames = record["frames"], seconds = record["seconds"]["total"];
  say(fmt::format("{} frame{} in {:.2f} s ({:.1f} frames/s)", frames, frames == 1 ? "" : "s", seconds,
                  frames / seconds));
  if (record.contains("choice")) {
    const io::Json& time = record["reaction_time_ms"];
    say("choice: " + record["choice"].get<std::string>() +
        (time.is_null() ? "" : fmt::format(", after {:.0f} ms", time.get<double>())));
    say("see " + (request.folder / "episodes.svg").string());
  }
  if (!request.recorded.empty()) say("see " + (request.folder / "recorded.svg").string());
  for (const char* name : {"preview.mp4", "preview.png", "run.json"}) {
    if (!exists(request.folder / name) || (!record.value("preview", true) && name != std::string("run.json")))
      continue;
    say("see " + (request.folder / name).string());
    break;
  }
  if (options.json) fmt::print("{}", text);
}

}  // namespace bipole::cli
