#include "run/record.h"

#include <algorithm>

#include "bipole/error.h"
#include "bipole/version.h"
#include "io/records/same_run.h"

namespace bipole::run {

io::Json to_json(const io::ReadOptions& options) {
  io::Json json = io::Json::object();
  if (options.track) json["track"] = *options.track;
  if (options.bits) json["bits"] = *options.bits;
  if (options.pixel_aspect) json["pixel_aspect"] = *options.pixel_aspect;
  if (!options.axes.empty()) json["axes"] = options.axes;
  if (!options.pattern.empty()) json["pattern"] = options.pattern;
  if (!options.ground.empty()) json["ground"] = options.ground;
  if (options.channel) json["channel"] = *options.channel;
  if (options.slice) json["slice"] = *options.slice;
  if (options.join) json["join"] = true;
  return json;
}

Record::Record(const Request& request, Simulation& simulation, const std::vector<Output>& saved, bool preview)
    : request_(request) {
  const Parameters& parameters = request.config.parameters;
  io::Json areas = io::Json::object(), origins = io::Json::object();
  for (const Output& output : simulation.outputs()) {
    if (std::ranges::count(saved, output.name, &Output::name) == 0) continue;
    areas[output.name] = {{"axes", output.axes}, {"shape", output.shape}, {"spacing", output.spacing}};
    if (!output.unit.empty()) areas[output.name]["unit"] = output.unit;
    if (output.spacing > 0) origins[output.name] = output.origin;
  }
  identity_ = {
      {"format", io::kFormat},
      {"model", request.config.model},
      {"preset", request.config.preset},
      {"params", io::to_json(parameters)},
      {"seed", parameters.has("seed") ? parameters.integer("seed") : 0},
      {"backend", simulation.backend().name()},
      {"inputs", std::vector<std::string>(request.inputs.begin(), request.inputs.end())},
      {"reading", to_json(request.reading)},
      {"width", simulation.input().width},
      {"height", simulation.input().height},
      {"first_frame", request.frames.first},
      {"end_frame", request.frames.end == FrameRange().end ? io::Json() : io::Json(request.frames.end)},
      {"areas", areas},
      {"preview", preview}};
  identity_["named_inputs"] = request.named_inputs.empty() ? io::Json() : io::Json(request.named_inputs);
  identity_["every"] = request.every == 0 ? io::Json() : io::Json(request.every);
  identity_["recorded"] = nullptr;
  for (const Formula& formula : request.recorded) identity_["recorded"][formula.label] = formula.text;
  const ModelKind& kind = simulation.kind();
  if (!kind.sources.empty()) {
    io::Json& checksums = identity_["model_checksums"];
    for (const SourceFile& source : kind.sources) checksums[source.path.string()] = source.checksum;
  }
  json_ = {{"format", io::kFormat}, {"version", version()}};
  json_.update(identity_);
  for (const char* key : {"named_inputs", "every", "recorded"}) {
    if (json_[key].is_null()) json_.erase(key);
  }
  json_.update({{"origins", origins},
                {"device", simulation.backend().device()},
                {"planned_bytes", simulation.memory()}});
  json_["model_text"] = kind.preset(request.config.preset).file->text;
}

void Record::require_same(const io::Json& stored) const {
  const Parameters preset = kind_of(request_.config)->preset(request_.config.preset).parameters();
  const io::Json none;
  if (stored.value("model", none) == identity_["model"] &&
      stored.value("model_checksums", none) != identity_.value("model_checksums", none)) {
    throw InputError(request_.folder.string() + " was begun before " + request_.config.model +
                     ", or a file that it names, was changed; choose another folder, or add `force`");
  }
  io::require_same_run(stored, identity_, io::to_json(preset), request_.folder);
}

void Record::list(const io::Manifest& files) { json_["files"] = files.to_json(); }

void Record::reserve_space() {
  constexpr std::size_t kForAnError = 32768;
  reserve_.emplace(request_.folder / kReserve);
  reserve_->write(std::string(2 * io::to_text(json_).size() + kForAnError, ' '));
}

std::string Record::update(const Progress& progress, bool last) {
  json_["frames"] = progress.frames;
  json_["results"] = progress.results;
  json_["seconds"] = {{"decode", progress.decode},
                      {"model", progress.model},
                      {"write", progress.write},
                      {"total", progress.total}};
  if (json_["backend"] == "cuda") {
    const auto& [decode, model, write] = progress.serial;
    json_["serial_seconds"] = {{"decode", decode}, {"model", model}, {"write", write}};
  }
  json_["complete"] = progress.complete;
  if (progress.complete)
    json_.update({{"frames_checksum", progress.frames_checksum}, {"result_bytes", progress.result_bytes}});
  if (const std::optional<Decision>& decision = progress.decision) {
    json_["choice"] = decision->choice;
    json_["reaction_time_ms"] = decision->choice == "none" ? io::Json() : io::Json(decision->time_ms);
    json_["forced"] = decision->forced;
  }
  if (!progress.error.empty()) json_["error"] = progress.error;
  if (last) reserve_.reset();
  std::string text = io::to_text(json_);
  io::write_durably(request_.folder / "run.json", text);
  return text;
}

}  // namespace bipole::run
