#include "experiments/scores/files.h"

#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"
#include "experiments/scores/pairs.h"
#include "io/media/drawings.h"
#include "io/media/image_folder.h"
#include "io/media/masks.h"

namespace bipole::scores {
namespace {

namespace fs = std::filesystem;
using io::Path;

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

std::vector<Path> frames_in(const Path& folder) {
  std::vector<Path> frames = io::contents_of(folder, "").images;
  std::erase_if(frames, [](const Path& path) { return io::numbers_in(path).empty(); });
  if (frames.empty()) throw InputError(folder.string() + ": the folder holds no images with a frame number");
  return frames;
}

MaskScore score_pair(const Pair& pair) {
  Array mask = io::read_mask(pair.result), drawn = io::read_mask(pair.truth);
  require_same_size(mask, pair.result, drawn, pair.truth);
  for (std::size_t i = 0; i < mask.values.size(); ++i) {
    if (drawn.values[i] == io::kVoid) mask.values[i] = drawn.values[i] = 0;
    if (mask.values[i] == io::kVoid) mask.values[i] = 0;
  }
  return score_mask(mask, drawn);
}

SequenceScore score_sequence(const Path& result, const Path& truth, std::optional<int> offset,
                             const Listener& listener) {
  std::vector<Pair> pairs{{.result = result, .truth = truth}};
  if (is_directory(truth))
    pairs = pairs_by_number(frames_in(output_folder(result, "masks")), frames_in(truth), offset);
  if (pairs.size() > 2) pairs = {pairs.begin() + 1, pairs.end() - 1};
  SequenceScore score;
  score.name = fs::weakly_canonical(truth).filename().string();
  score.frames = static_cast<int>(pairs.size());
  for (const Pair& pair : pairs) {
    if (pair.result.empty())
      throw InputError(
          fmt::format("{} has no mask with the number of {}", result.string(), pair.truth.string()));
    check_stop(listener);
    const MaskScore one = score_pair(pair);
    score.j += one.j / score.frames;
    score.f += one.f / score.frames;
  }
  return score;
}

std::vector<Tally> tally_image(Path result, const Path& truth, int thresholds) {
  if (is_directory(result)) result = frames_in(output_folder(result, "boundaries")).front();
  const Array strength = io::read_strengths(result);
  std::vector<Array> drawings =
      io::extension_of(truth) == ".mat" ? io::read_drawings(truth) : std::vector{io::read_mask(truth)};
  for (Array& drawing : drawings) {
    require_same_size(strength, result, drawing, truth);
    std::ranges::replace(drawing.values, io::kVoid, 1.0F);  // a drawing has no labels
  }
  return tally_boundaries(strength, drawings, thresholds);
}

}  // namespace

std::vector<SequenceScore> score_mask_files(const Path& result, const Path& truth, std::optional<int> offset,
                                            const Listener& listener) {
  require_same_kind(result, truth);
  std::vector<Path> sequences = is_directory(truth) ? entries_of(truth) : std::vector<Path>();
  std::erase_if(sequences, [](const Path& path) { return !is_directory(path); });
  if (sequences.empty()) return {score_sequence(result, truth, offset, listener)};
  const auto pairs = whole_pairs(pairs_by_name(entries_of(result), sequences), result, listener);
  std::vector<SequenceScore> scores;
  for (const auto& [masks, drawn] : pairs) {
    scores.push_back(score_sequence(masks, drawn, offset, listener));
    listener.progress(std::ssize(scores), std::ssize(pairs));
  }
  return scores;
}

std::vector<std::vector<Tally>> tally_boundary_files(const Path& result, const Path& truth, int thresholds,
                                                     const Listener& listener) {
  require_same_kind(result, truth);
  if (!is_directory(truth)) return {tally_image(result, truth, thresholds)};
  std::vector<Path> truths = entries_of(truth);
  std::erase_if(
      truths, [](const Path& path) { return io::extension_of(path) != ".mat" && !io::is_image_name(path); });
  if (truths.empty()) throw InputError(truth.string() + " has no .mat file, image or .npy file");
  const auto pairs = whole_pairs(pairs_by_name(entries_of(result), truths), result, listener);
  std::vector<std::vector<Tally>> images;
  for (const auto& [strength, drawn] : pairs) {
    check_stop(listener);
    images.push_back(tally_image(strength, drawn, thresholds));
    listener.progress(std::ssize(images), std::ssize(pairs));
  }
  return images;
}

}  // namespace bipole::scores
