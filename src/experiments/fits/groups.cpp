#include "experiments/fits/groups.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "io/tables/csv.h"

namespace bipole::fits {
namespace {

struct Pair {
  const GroupCurve *first, *second;
};

/// Groups that differ in one column. Among very many, each is compared with the first only.
std::vector<Pair> pairs_of(const std::vector<GroupCurve>& curves) {
  constexpr std::size_t kMostInAllPairs = 12;
  std::vector<Pair> pairs;
  for (std::size_t column = 0; column < curves.front().group.size(); ++column) {
    std::map<Group, std::vector<const GroupCurve*>, GroupOrder> alike;
    for (const GroupCurve& curve : curves) {
      Group rest = curve.group;
      rest[column].second.clear();
      alike[rest].push_back(&curve);
    }
    for (const auto& [rest, members] : alike) {
      const std::size_t references = members.size() > kMostInAllPairs ? 1 : members.size();
      for (std::size_t earlier = 0; earlier < references; ++earlier) {
        for (std::size_t later = earlier + 1; later < members.size(); ++later)
          pairs.push_back({.first = members[later], .second = members[earlier]});
      }
    }
  }
  return pairs;
}

/// Without the rates that were given, which cannot differ.
std::vector<Estimate> differences_of(const Pair& pair) {
  std::vector<Estimate> found = difference(pair.first->fit, pair.second->fit);
  const FitOptions& options = pair.first->fit.options;
  std::erase_if(found, [&](const Estimate& estimate) {
    return (estimate.name == "lapse" && options.lapse) ||
           (estimate.name == "guess" && options.guess_rule == FitOptions::Guess::kTied);
  });
  return found;
}

}  // namespace

std::string label_of(const Group& group) {
  std::vector<std::string> parts;
  for (const auto& [key, value] : group) parts.push_back(fmt::format("{}={}", key, value));
  return fmt::format("{}", fmt::join(parts, ", "));
}

bool GroupOrder::operator()(const Group& first, const Group& second) const {
  const auto rank = [](const std::pair<std::string, std::string>& entry) {
    return std::pair<double, const std::string&>(io::number_in(entry.second).value_or(HUGE_VAL),
                                                 entry.second);
  };
  return std::ranges::lexicographical_compare(first, second, {}, rank, rank);
}

io::Json to_json(const Group& group) {
  io::Json json = io::Json::object();
  for (const auto& [key, value] : group) json[key] = value;
  return json;
}

io::Json to_json(const std::vector<GroupCurve>& curves) {
  io::Json listed = io::Json::array(), differences = io::Json::array();
  for (const GroupCurve& curve : curves) {
    io::Json& json = listed.emplace_back(io::Json{{"group", to_json(curve.group)}});
    json.update(bipole::to_json(curve.fit));
  }
  for (const Pair& pair : pairs_of(curves)) {
    io::Json& json = differences.emplace_back(
        io::Json{{"group", to_json(pair.first->group)}, {"minus", to_json(pair.second->group)}});
    io::Json intervals = io::Json::object();
    for (const Estimate& estimate : differences_of(pair)) {
      json[estimate.name] = estimate.value;
      intervals[estimate.name] = {estimate.low, estimate.high};
    }
    json["intervals"] = intervals;
  }
  return {{"curves", listed}, {"differences", differences}};
}

std::string describe(const std::vector<GroupCurve>& curves) {
  std::string text;
  for (const GroupCurve& curve : curves)
    text += (curve.group.empty() ? "" : label_of(curve.group) + ": ") + bipole::describe(curve.fit);
  constexpr std::size_t kMostPrinted = 15;
  const std::vector<Pair> pairs = pairs_of(curves);
  if (pairs.size() > kMostPrinted)
    return text + fmt::format("the {} differences between groups are in the JSON form\n", pairs.size());
  for (const Pair& pair : pairs) {
    text +=
        fmt::format("difference, {} minus {}:\n", label_of(pair.first->group), label_of(pair.second->group));
    for (const Estimate& estimate : differences_of(pair)) text += bipole::describe(estimate);
  }
  return text;
}

std::string to_svg(const std::vector<GroupCurve>& curves, const io::Plot& axes) {
  constexpr std::size_t kMostTogether = 8;
  if (curves.size() <= kMostTogether) {
    io::Plot plot = axes;
    for (const GroupCurve& curve : curves) add_curve(plot, label_of(curve.group), curve.tallies, curve.fit);
    return io::to_svg({plot});
  }
  std::vector<std::string> keys;
  for (const auto& [key, value] : curves.front().group) keys.push_back(key);
  std::vector<io::Plot> panels;
  for (const GroupCurve& curve : curves) {
    std::vector<std::string> values;
    for (const auto& [key, value] : curve.group) values.push_back(value);
    io::Plot& panel = panels.emplace_back(axes);
    panel.title = fmt::format("{}", fmt::join(values, " · "));
    panel.y_range = {0, 1};
    add_curve(panel, "", curve.tallies, curve.fit);
  }
  const std::string caption =
      fmt::format("{} over {}. Each title is {}.", axes.y_label, axes.x_label, fmt::join(keys, " · "));
  return io::panels_to_svg(axes.title, caption, panels);
}

}  // namespace bipole::fits
