#include "io/records/migrations.h"

#include <algorithm>
#include <fstream>

namespace bipole::io {

namespace {

Manifest manifest_of_old(const Json& record) {
  if (record.contains("experiment")) return {.names = {"trials.csv", "fit.json", "curve.svg", "rt.svg"}};
  if (record.contains("stimulus"))
    return {.names = {"*.png", "truth/*.flo", "truth/regions.png"}, .end = record.at("frames")};
  Manifest manifest{.names = {"preview.png", "preview.mp4", "reserve"}};
  for (const auto& [name, area] : record.at("areas").items())
    manifest.names.push_back(name + (name == "flow" ? "/*.flo" : "/*.npy"));
  if (record.at("params").contains("lip.steps")) {
    manifest.names.insert(manifest.names.end(), {"traces.csv", "lip.csv", "episodes.svg"});
  } else if (record.at("complete") == true) {
    manifest.first = record.at("first_frame");
    manifest.end = manifest.first + record.at("results").get<std::int64_t>();
  }
  return manifest;
}

void upgrade_ensemble(Json& record, bool is_of_the_first_release) {
  Json inherited = record.value("inherited", Json::array());
  // It swept the usual key even if a parameter file set it.
  if (is_of_the_first_release && !record.at("sweep").empty()) inherited.push_back("sweep");
  Json& parameters = record.at("params");
  const auto inherit = [&](const std::string& key, const Json& value) {
    if (parameters.contains(key)) return;
    parameters[key] = value;
    inherited.push_back(key);
  };
  if (record["experiment"] == "coherence" || record["experiment"] == "contour") inherit("symmetric", false);
  // A key of motion's `video` and `fast`, which the model may be or use.
  const std::string motion_key = "occlusion_share";
  const Json stored = parameters;
  for (const auto& [key, value] : stored.items()) {
    if (!key.ends_with(motion_key)) continue;
    const std::string model = key.substr(0, key.size() - motion_key.size());
    inherit(model + "slow_steps", 0);
    inherit(model + "matches_exposure", false);
  }
  record["inherited"] = inherited;
}

}  // namespace

Json upgraded(Json record) {
  if (record.at("format") != 1) return record;
  const bool is_of_the_first_release = !record.contains("files");
  if (is_of_the_first_release) record["files"] = manifest_of_old(record).to_json();
  if (is_of_the_first_release && record.contains("areas")) {
    record["reading"] = Json::object();
    record["unrecorded"] = Json::array({"end_frame", "preview"});
  }
  if (record.contains("experiment")) upgrade_ensemble(record, is_of_the_first_release);
  record["format"] = kFormat;
  return record;
}

std::vector<std::pair<std::string, double>> implied_parameters(const std::vector<std::string>& keys) {
  // The first release printed every parameter of motion's `video` and `fast`, and fed back at all levels.
  constexpr std::size_t kMostOfThem = 40;
  const auto has = [&](const char* key) { return std::ranges::count(keys, key) > 0; };
  if (keys.size() >= kMostOfThem && has("occlusion_share") && !has("feedback_levels"))
    return {{"feedback_levels", 16}};
  return {};
}

Manifest unrecorded_results(const Path& folder, const Manifest& planned) {
  std::string header;
  std::getline(std::ifstream(folder / "claims.csv"), header);
  if (std::ranges::count(planned.names, "claims.csv") == 0 || header != "model,claim,paper,measured,holds")
    return {};
  return {.names = {"claims.csv", "report.html"}};
}

}  // namespace bipole::io
