#include "experiments/scores/files.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "bipole/error.h"
#include "io/drawings.h"
#include "io/frames.h"

namespace bipole::scores {
namespace {

namespace fs = std::filesystem;
using io::Path;

Array read_image(const Path& path) {
  const std::unique_ptr<io::FrameSource> source = io::open_frames({path});
  Array image, more;
  if (!source->read(image) || source->read(more)) throw InputError(path.string() + " must hold one image");
  return image;
}

void require_same_size(const Array& result, const Path& result_path, const Array& truth,
                       const Path& truth_path) {
  if (result.shape == truth.shape) return;
  throw InputError(fmt::format("{} is {}x{}, but {} is {}x{}", result_path.string(), result.shape[1],
                               result.shape[0], truth_path.string(), truth.shape[1], truth.shape[0]));
}

void require_same_kind(const Path& result, const Path& truth) {
  for (const Path& path : {result, truth}) {
    if (!is_directory(path)) io::require_file(path);
  }
  if (is_directory(truth) && !is_directory(result))
    throw InputError(fmt::format("{} is a folder, but {} is not", truth.string(), result.string()));
}

void check_stop(const Listener& listener) {
  if (listener.stop_requested()) throw Interrupted("interrupted");
}

/// By their names, without hidden ones.
std::vector<Path> entries_of(const Path& folder) {
  std::vector<Path> entries;
  for (const auto& entry : fs::directory_iterator(folder)) {
    if (!entry.path().filename().string().starts_with('.')) entries.push_back(entry.path());
  }
  std::ranges::sort(entries);
  return entries;
}

Path output_folder(const Path& folder, const char* output) {
  return is_directory(folder / output) ? folder / output : folder;
}

/// By the last number in each name.
std::map<double, Path> frames_in(const Path& folder) {
  constexpr const char* kDigits = "0123456789";
  std::map<double, Path> frames;
  for (const Path& path : io::files_of({folder}, {})) {
    const std::string stem = path.stem().string();
    const std::size_t last = stem.find_last_of(kDigits);
    if (last == std::string::npos) throw InputError(path.string() + " has no frame number in its name");
    frames[std::stod(stem.substr(stem.find_last_not_of(kDigits, last) + 1))] = path;
  }
  return frames;
}

Array read_mask(const Path& path) {
  Array mask = read_image(path);
  if (io::extension_of(path) != ".npy") return mask;
  // An array may hold `figure`, or whole numbers that were divided by 255.
  const bool is_binary = std::ranges::all_of(
      mask.values, [top = std::ranges::max(mask.values)](float value) { return value == 0 || value == top; });
  for (float& value : mask.values) value = (is_binary ? value > 0 : value > 0.5F) ? 1 : 0;
  return mask;
}

SequenceScore score_sequence(const Path& result, const Path& truth, const Listener& listener) {
  std::vector<std::pair<Path, Path>> pairs;
  if (is_directory(truth)) {
    const std::map<double, Path> found = frames_in(output_folder(result, "masks"));
    std::map<double, Path> drawn = frames_in(truth);
    if (drawn.size() > 2) drawn = {std::next(drawn.begin()), std::prev(drawn.end())};
    for (const auto& [number, path] : drawn) {
      if (!found.contains(number))
        throw InputError(fmt::format("{} has no mask with the number of {}", result.string(), path.string()));
      pairs.emplace_back(found.at(number), path);
    }
  } else {
    pairs.emplace_back(result, truth);
  }
  SequenceScore score;
  score.name = fs::weakly_canonical(truth).filename().string();
  score.frames = static_cast<int>(pairs.size());
  for (const auto& [mask_path, truth_path] : pairs) {
    check_stop(listener);
    const Array mask = read_mask(mask_path), drawn = read_mask(truth_path);
    require_same_size(mask, mask_path, drawn, truth_path);
    const MaskScore one = score_mask(mask, drawn);
    score.j += one.j / score.frames;
    score.f += one.f / score.frames;
  }
  return score;
}

/// Each truth that has a result of its name. The others are counted in a warning.
std::vector<std::pair<Path, Path>> pairs_by_name(const Path& result, const std::vector<Path>& truths,
                                                 const Listener& listener) {
  const auto name_of = [](const Path& path) { return is_directory(path) ? path.filename() : path.stem(); };
  std::multimap<Path, Path> found;
  for (const Path& path : entries_of(result)) found.emplace(name_of(path), path);
  std::vector<std::pair<Path, Path>> pairs;
  for (const Path& truth : truths) {
    const std::size_t count = found.count(name_of(truth));
    if (count > 1)
      throw InputError(
          fmt::format("{} has several results named {}", result.string(), name_of(truth).string()));
    if (count == 1) pairs.emplace_back(found.find(name_of(truth))->second, truth);
  }
  if (pairs.empty()) throw InputError(result.string() + " has no result with the name of a truth");
  if (pairs.size() < truths.size())
    listener.warn(
        fmt::format("only {} of the {} truths have a result, and are scored", pairs.size(), truths.size()));
  return pairs;
}

std::vector<Tally> tally_image(Path result, const Path& truth, int thresholds) {
  if (is_directory(result)) result = frames_in(output_folder(result, "boundaries")).begin()->second;
  const Array strength = read_image(result);
  const std::vector<Array> drawings =
      io::extension_of(truth) == ".mat" ? io::read_drawings(truth) : std::vector{read_image(truth)};
  for (const Array& drawing : drawings) require_same_size(strength, result, drawing, truth);
  return tally_boundaries(strength, drawings, thresholds);
}

}  // namespace

std::vector<SequenceScore> score_mask_files(const Path& result, const Path& truth, const Listener& listener) {
  require_same_kind(result, truth);
  std::vector<Path> sequences = is_directory(truth) ? entries_of(truth) : std::vector<Path>();
  std::erase_if(sequences, [](const Path& path) { return !is_directory(path); });
  if (sequences.empty()) return {score_sequence(result, truth, listener)};
  const auto pairs = pairs_by_name(result, sequences, listener);
  std::vector<SequenceScore> scores;
  for (const auto& [masks, drawn] : pairs) {
    scores.push_back(score_sequence(masks, drawn, listener));
    listener.progress(std::ssize(scores), std::ssize(pairs));
  }
  return scores;
}

std::vector<std::vector<Tally>> tally_boundary_files(const Path& result, const Path& truth, int thresholds,
                                                     const Listener& listener) {
  require_same_kind(result, truth);
  if (!is_directory(truth)) return {tally_image(result, truth, thresholds)};
  std::vector<Path> truths = entries_of(truth);
  std::erase_if(truths, [](const Path& path) {
    const std::string extension = io::extension_of(path);
    return extension != ".mat" && extension != ".png" && extension != ".npy";
  });
  if (truths.empty()) throw InputError(truth.string() + " has no .mat, .png or .npy file");
  const auto pairs = pairs_by_name(result, truths, listener);
  std::vector<std::vector<Tally>> images;
  for (const auto& [strength, drawn] : pairs) {
    check_stop(listener);
    images.push_back(tally_image(strength, drawn, thresholds));
    listener.progress(std::ssize(images), std::ssize(pairs));
  }
  return images;
}

}  // namespace bipole::scores
