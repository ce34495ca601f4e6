#include "experiments/scores/flow.h"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "bipole/error.h"
#include "experiments/scores/pairs.h"
#include "io/media/flow.h"

namespace bipole {
namespace {

/// PNG files beside .flo files are pictures.
std::vector<io::Path> flows_in(const io::Path& folder) {
  for (const char* extension : {".flo", ".png"}) {
    std::vector<io::Path> paths = scores::entries_of(folder);
    std::erase_if(paths, [&](const io::Path& path) { return io::extension_of(path) != extension; });
    if (!paths.empty()) return paths;
  }
  throw InputError(folder.string() + " has no .flo file or KITTI PNG");
}

FlowScore score_two_files(const io::Path& flow, const io::Path& truth) {
  const Array found = io::read_flow(flow), wanted = io::read_flow(truth);
  try {
    return score_flow(found, wanted);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{} against {}: {}", flow.string(), truth.string(), error.what()));
  }
}

}  // namespace

FlowScore score_flow(const Array& flow, const Array& truth) {
  if (flow.shape != truth.shape) {
    throw InputError(fmt::format("the flow is {}x{}, but the truth is {}x{}", flow.shape[1], flow.shape[0],
                                 truth.shape[1], truth.shape[0]));
  }
  double distance = 0, angle = 0, count = 0;
  for (std::size_t i = 0; i < flow.values.size(); i += 2) {
    if (!io::known_flow(truth.values[i], truth.values[i + 1])) continue;
    if (!io::known_flow(flow.values[i], flow.values[i + 1])) {
      throw InputError(fmt::format("the flow is unknown or NaN at x = {}, y = {}", i / 2 % flow.shape[1],
                                   i / 2 / flow.shape[1]));
    }
    const double u = flow.values[i], v = flow.values[i + 1], true_u = truth.values[i],
                 true_v = truth.values[i + 1];
    const double squared = (u - true_u) * (u - true_u) + (v - true_v) * (v - true_v),
                 twist = u * true_v - v * true_u;
    distance += std::sqrt(squared);
    angle += std::atan2(std::sqrt(squared + twist * twist), u * true_u + v * true_v + 1);
    ++count;
  }
  if (count == 0) throw InputError("the truth has no known pixel");
  return {distance / count, angle / count * 180 / std::numbers::pi,
          2 * count / static_cast<double>(flow.values.size())};
}

FlowScore score_files(const io::Path& flow, const io::Path& truth, std::optional<int> offset,
                      const Listener& listener) {
  if (!is_directory(flow) || !is_directory(truth)) return score_two_files(flow, truth);
  const std::vector<io::Path> results = flows_in(scores::output_folder(flow, "flow")),
                              truths = flows_in(truth);
  const bool are_numbered =
      offset || std::ranges::all_of(results, [](const io::Path& path) {
        return path.stem().string().find_first_not_of("0123456789") == std::string::npos;
      });
  const std::vector<scores::Pair> pairs =
      scores::whole_pairs(are_numbered ? scores::pairs_by_number(results, truths, offset)
                                       : scores::pairs_by_name(results, truths),
                          flow, listener);
  FlowScore sum;
  for (const scores::Pair& pair : pairs) {
    const FlowScore one = score_two_files(pair.result, pair.truth);
    sum = {sum.epe + one.epe * one.known, sum.aae + one.aae * one.known, sum.known + one.known};
  }
  return {sum.epe / sum.known, sum.aae / sum.known, sum.known / static_cast<double>(pairs.size())};
}

}  // namespace bipole
