#include "experiments/scores/flow.h"

#include <fmt/core.h>

#include <numbers>
#include <set>

#include "bipole/error.h"
#include "io/flow.h"

namespace bipole {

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

FlowScore score_files(const std::filesystem::path& flow, const std::filesystem::path& truth) {
  if (!is_directory(flow) || !is_directory(truth)) {
    const Array found = io::read_flow(flow), wanted = io::read_flow(truth);
    try {
      return score_flow(found, wanted);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{} against {}: {}", flow.string(), truth.string(), error.what()));
    }
  }
  std::set<std::filesystem::path> names;
  for (const auto& entry : std::filesystem::directory_iterator(flow)) {
    const std::filesystem::path name = entry.path().filename();
    if (!name.string().starts_with('.') && io::extension_of(name) == ".flo" && exists(truth / name))
      names.insert(name);
  }
  if (names.empty())
    throw InputError(flow.string() + " and " + truth.string() + " have no .flo file in common");
  FlowScore sum;
  for (const auto& name : names) {
    const FlowScore one = score_files(flow / name, truth / name);
    sum = {sum.epe + one.epe * one.known, sum.aae + one.aae * one.known, sum.known + one.known};
  }
  return {sum.epe / sum.known, sum.aae / sum.known, sum.known / static_cast<double>(names.size())};
}

}  // namespace bipole
