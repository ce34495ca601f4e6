#include "experiments/scores/pairs.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "bipole/error.h"
#include "io/media/image_folder.h"

namespace bipole::scores {
namespace {

using Series = std::map<double, io::Path>;

/// By the one number that differs between the names, or else their last.
Series series_of(const std::vector<io::Path>& paths) {
  const std::vector<double> first = io::numbers_in(paths.at(0));
  std::optional<std::size_t> varying;
  for (const io::Path& path : paths) {
    const std::vector<double> numbers = io::numbers_in(path);
    if (numbers.empty()) throw InputError(path.string() + " has no frame number in its name");
    for (std::size_t place = 0; place < numbers.size(); ++place) {
      if (numbers.size() == first.size() &&
          (numbers[place] == first[place] || varying.value_or(place) == place)) {
        if (numbers[place] != first[place]) varying = place;
        continue;
      }
      throw InputError(
          fmt::format("the names of {} and the files beside it differ in more than one number, so they are "
                      "not one series",
                      path.string()));
    }
  }
  Series series;
  for (const io::Path& path : paths) {
    const auto [other, is_new] =
        series.emplace(io::numbers_in(path)[varying.value_or(first.size() - 1)], path);
    if (!is_new)
      throw InputError(fmt::format("{} and {} have the same number", other->second.string(), path.string()));
  }
  return series;
}

}  // namespace

std::vector<io::Path> entries_of(const io::Path& folder) {
  std::vector<io::Path> entries;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (!entry.path().filename().string().starts_with('.')) entries.push_back(entry.path());
  }
  std::ranges::sort(entries);
  return entries;
}

io::Path output_folder(const io::Path& folder, const char* output) {
  return is_directory(folder / output) ? folder / output : folder;
}

std::vector<Pair> pairs_by_name(const std::vector<io::Path>& results, const std::vector<io::Path>& truths) {
  const auto by_name = [](const std::vector<io::Path>& paths) {
    std::multimap<io::Path, io::Path> named;
    for (const io::Path& path : paths)
      named.emplace(is_directory(path) ? path.filename() : path.stem(), path);
    return named;
  };
  const std::multimap<io::Path, io::Path> found = by_name(results), drawn = by_name(truths);
  std::vector<Pair> pairs;
  for (const auto& [name, truth] : drawn) {
    const auto result = found.find(name);
    if (found.count(name) > 1)
      throw InputError(fmt::format("{} has several results named {}", result->second.parent_path().string(),
                                   name.string()));
    if (drawn.count(name) > 1)
      throw InputError(
          fmt::format("{} has several truths named {}", truth.parent_path().string(), name.string()));
    pairs.push_back({.result = result == found.end() ? io::Path() : result->second, .truth = truth});
  }
  return pairs;
}

std::vector<Pair> pairs_by_number(const std::vector<io::Path>& results, const std::vector<io::Path>& truths,
                                  std::optional<int> offset) {
  const Series found = series_of(results), drawn = series_of(truths);
  const double first = found.begin()->first, first_truth = drawn.begin()->first;
  // A run counts its frames from 0, whatever their names were.
  const bool counts_all = found.size() == drawn.size() && (first == 0 || (first == 1 && first_truth == 0)) &&
                          found.rbegin()->first - first + 1 == static_cast<double>(found.size());
  const bool is_in_order = !offset && counts_all;
  if (!offset && !is_in_order && first_truth != 0 && first_truth != first) {
    throw InputError(fmt::format(
        "the {} results begin with {} and the {} truths with {}, so they cannot be paired for certain; "
        "`offset=0` "
        "pairs equal numbers, and `offset=1` each truth with the result that is numbered 1 less",
        found.size(), found.begin()->second.string(), drawn.size(), drawn.begin()->second.string()));
  }
  std::vector<Pair> pairs;
  for (const auto& [number, truth] : drawn) {
    const auto result =
        found.find(is_in_order ? first + static_cast<double>(pairs.size()) : number - offset.value_or(0));
    pairs.push_back({.result = result == found.end() ? io::Path() : result->second, .truth = truth});
  }
  return pairs;
}

std::vector<Pair> whole_pairs(std::vector<Pair> pairs, const io::Path& result, const Listener& listener) {
  const std::size_t truths = pairs.size();
  std::erase_if(pairs, [](const Pair& pair) { return pair.result.empty(); });
  if (pairs.empty()) throw InputError(result.string() + " has no result with the name of a truth");
  if (pairs.size() < truths)
    listener.warn(
        fmt::format("only {} of the {} truths have a result, and are scored", pairs.size(), truths));
  return pairs;
}

}  // namespace bipole::scores
