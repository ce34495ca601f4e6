#include "io/old_records.h"

#include <algorithm>
#include <fstream>

namespace bipole::io {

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

Manifest unrecorded_results(const Path& folder, const Manifest& planned) {
  std::string header;
  std::getline(std::ifstream(folder / "claims.csv"), header);
  if (std::ranges::count(planned.names, "claims.csv") == 0 || header != "model,claim,paper,measured,holds")
    return {};
  return {.names = {"claims.csv", "report.html"}};
}

}  // namespace bipole::io
