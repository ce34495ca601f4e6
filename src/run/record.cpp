#include "run/record.h"

#include <algorithm>

#include "bipole/version.h"
#include "io/json.h"

namespace bipole::run {

struct Record::State {
  io::Path path;
  io::Json json;
  /// Holds disk space for the last update, which must succeed even if the results fill the disk.
  std::optional<io::AtomicFile> reserve;
};

Record::Record(const Request& request, Simulation& simulation, const Shape& input,
               const std::vector<std::string>& saved)
    : state_(std::make_unique<State>()) {
  const Parameters& parameters = request.config.parameters;
  std::vector<std::string> inputs(request.inputs.begin(), request.inputs.end());
  io::Json areas = io::Json::object();
  for (const Output& output : simulation.outputs()) {
    if (std::ranges::count(saved, output.name) == 0) continue;
    areas[output.name] = {{"axes", output.axes}, {"shape", output.shape}, {"spacing", output.spacing}};
  }
  state_->path = request.folder / "run.json";
  state_->json = {{"format", 1},
                  {"version", version()},
                  {"model", request.config.model},
                  {"preset", request.config.preset},
                  {"params", io::to_json(parameters)},
                  {"seed", parameters.has("seed") ? parameters.integer("seed") : 0},
                  {"backend", simulation.backend().name()},
                  {"device", simulation.backend().device()},
                  {"inputs", inputs},
                  {"width", input.width},
                  {"height", input.height},
                  {"first_frame", request.frames.first},
                  {"areas", areas},
                  {"planned_bytes", simulation.memory()}};
  const std::size_t size = update({}).size();
  state_->reserve.emplace(request.folder / "reserve");
  state_->reserve->write(std::string(2 * size + 32768, ' '));
}

Record::~Record() = default;

std::string Record::update(const Progress& progress) {
  io::Json& json = state_->json;
  json["frames"] = progress.frames;
  json["results"] = progress.results;
  json["seconds"] = {{"decode", progress.decode},
                     {"model", progress.model},
                     {"write", progress.write},
                     {"total", progress.total}};
  json["complete"] = progress.complete;
  if (const std::optional<Decision>& decision = progress.decision) {
    json["choice"] = decision->choice;
    json["reaction_time_ms"] = decision->choice == "none" ? io::Json() : io::Json(decision->time_ms);
    json["forced"] = decision->forced;
  }
  if (!progress.error.empty()) json["error"] = progress.error;
  state_->reserve.reset();
  std::string text = io::to_text(json);
  io::write_file(state_->path, text);
  return text;
}

}  // namespace bipole::run
