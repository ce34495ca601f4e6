#include "io/media/image_folder.h"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <map>
#include <set>

#include "bipole/error.h"

namespace bipole::io {
namespace {

constexpr const char* kDigits = "0123456789";

struct ImageFile {
  Path path;
  std::string series{};           ///< the stem in lower case, with * for each number
  std::vector<double> numbers{};  ///< in the stem
  std::string order{};            ///< sorts as people count: numbers are padded to one length
};
using Images = std::vector<ImageFile>;

ImageFile describe(const Path& path) {
  constexpr std::size_t kPadded = 32;
  ImageFile image{.path = path};
  const std::string stem = path.stem().string();
  for (std::size_t i = 0; i < stem.size();) {
    const std::size_t digits = std::min(stem.find_first_not_of(kDigits, i), stem.size()) - i;
    if (digits == 0) {
      const auto letter = static_cast<char>(std::tolower(static_cast<unsigned char>(stem[i])));
      image.series += letter == '*' ? '?' : letter;
      image.order += letter;
      ++i;
      continue;
    }
    image.series += '*';
    image.numbers.push_back(std::stod(stem.substr(i, digits)));
    image.order += std::string(kPadded - std::min(digits, kPadded), '0') + stem.substr(i, digits);
    i += digits;
  }
  image.order += '\0' + path.filename().string();
  return image;
}

Images list_files(const Path& folder, const std::string& pattern, bool (*is_wanted)(const Path&)) {
  Images files;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename().string();
    if (name.starts_with('.') || entry.is_directory() || !is_wanted(name)) continue;
    if (pattern.empty() || fnmatch(pattern.c_str(), name.c_str(), FNM_CASEFOLD) == 0)
      files.push_back(describe(entry.path()));
  }
  if (error) throw InputError(folder.string() + ": " + error.message());
  std::ranges::sort(files, {}, &ImageFile::order);
  return files;
}

std::vector<Path> paths_of(const Images& images) {
  std::vector<Path> paths(images.size());
  std::ranges::transform(images, paths.begin(), &ImageFile::path);
  return paths;
}

std::string first_few(const std::vector<std::string>& items) {
  constexpr std::size_t kShown = 6;
  const std::size_t shown = std::min(kShown, items.size());
  return fmt::format("{}{}", fmt::join(std::span(items).first(shown), ", "),
                     shown < items.size() ? fmt::format(" and {} more", items.size() - shown) : "");
}

/// The same frames in two formats are two series; a series that changes its format on the way is one.
void separate_formats(Images& images) {
  std::set<std::string> stems, doubled;
  for (const ImageFile& image : images) {
    if (!stems.insert(image.path.stem().string()).second) doubled.insert(image.series);
  }
  for (ImageFile& image : images)
    image.series += doubled.contains(image.series) ? extension_of(image.path) : ".*";
}

void keep_longest_series(Images& images, const Path& folder, const Warn& warn) {
  separate_formats(images);
  std::map<std::string, int> lengths;
  for (const ImageFile& image : images) lengths[image.series] += image.numbers.empty() ? 0 : 1;
  const auto longest = std::ranges::max_element(lengths, {}, [](const auto& entry) { return entry.second; });
  const auto numbered =
      std::ranges::count_if(images, [](const ImageFile& image) { return !image.numbers.empty(); });
  const bool has_series = longest->second > 1 || numbered == 1;
  std::vector<std::string> left_out;
  std::erase_if(images, [&](const ImageFile& image) {
    const bool stray = has_series ? image.series != longest->first : numbered > 0 && image.numbers.empty();
    if (stray) left_out.push_back(image.path.filename().string());
    return stray;
  });
  if (!has_series && images.size() > 1) {
    warn(
        fmt::format("{}: the names form no numbered series, so {} images are read in alphabetical order; "
                    "`pattern` picks some",
                    folder.string(), images.size()));
  }
  if (left_out.empty()) return;
  warn(fmt::format("{}: reading {} and leaving out {}; `pattern` picks other files, and `pattern='*'` all",
                   folder.string(), has_series ? longest->first : "the numbered images",
                   first_few(left_out)));
}

void warn_of_missing_numbers(const Images& images, std::size_t place, const Path& folder, const Warn& warn) {
  std::map<double, int> steps;
  for (std::size_t i = 1; i < images.size(); ++i)
    ++steps[images[i].numbers[place] - images[i - 1].numbers[place]];
  if (steps.contains(0)) warn(folder.string() + ": two images have the same number; `pattern` picks some");
  steps.erase(0);
  const double step = steps.begin()->first;
  std::vector<std::string> missing;
  for (std::size_t i = 1; i < images.size(); ++i) {
    const double first = images[i - 1].numbers[place] + step;
    const double next = images[i].numbers[place];
    if (next <= first) continue;
    missing.push_back(next - step > first ? fmt::format("{} to {}", first, next - step)
                                          : fmt::format("{}", first));
  }
  if (missing.empty()) return;
  warn(fmt::format("{}: the numbers have gaps, where the motion jumps; missing: {}", folder.string(),
                   first_few(missing)));
}

void check_numbers(const Images& images, const Path& folder, const Warn& warn) {
  const ImageFile& first = images.front();
  if (std::ranges::count(images, first.series, &ImageFile::series) != std::ssize(images)) return;
  std::vector<std::size_t> varying;
  for (std::size_t place = 0; place < first.numbers.size(); ++place) {
    const auto differs = [&](const ImageFile& image) {
      return image.numbers.at(place) != first.numbers[place];
    };
    if (std::ranges::any_of(images, differs)) varying.push_back(place);
  }
  if (varying.size() == 1) warn_of_missing_numbers(images, varying[0], folder, warn);
  if (varying.size() > 1) {
    warn(fmt::format(
        "{}: the names from {} to {} differ in more than one number, and all are read as one film; "
        "if they are several series, `pattern` picks one",
        folder.string(), first.path.filename().string(), images.back().path.filename().string()));
  }
}

}  // namespace

bool is_image_name(const Path& path) {
  static const std::set<std::string> kExtensions{
      ".png", ".jpg",  ".jpeg", ".bmp", ".tif", ".tiff", ".stk", ".pgm",  ".ppm",  ".pbm",  ".pnm", ".pam",
      ".pfm", ".webp", ".gif",  ".tga", ".jp2", ".dpx",  ".exr", ".avif", ".heic", ".heif", ".hif", ".npy"};
  return kExtensions.contains(extension_of(path));
}

bool is_video_name(const Path& path) {
  static const std::set<std::string> kExtensions{".mp4",  ".m4v", ".mov", ".mkv",  ".webm", ".avi", ".mpg",
                                                 ".mpeg", ".ts",  ".mts", ".m2ts", ".wmv",  ".flv", ".ogv",
                                                 ".mxf",  ".dv",  ".3gp", ".nut",  ".y4m",  ".ivf"};
  return kExtensions.contains(extension_of(path));
}

FolderContents contents_of(const Path& folder, const std::string& pattern) {
  return {.videos = paths_of(list_files(folder, pattern, is_video_name)),
          .images = paths_of(list_files(folder, pattern, is_image_name))};
}

std::vector<Path> images_in(const Path& folder, const ReadOptions& options) {
  Images images = list_files(folder, options.pattern, is_image_name);
  if (images.empty() && options.join) images = list_files(folder, options.pattern, is_video_name);
  if (images.empty()) {
    throw InputError(folder.string() + ": the folder holds no images" +
                     (options.pattern.empty() ? "" : " that match `pattern` '" + options.pattern + "'"));
  }
  if (options.pattern.empty()) keep_longest_series(images, folder, options.warn);
  check_numbers(images, folder, options.warn);
  return paths_of(images);
}

std::vector<double> numbers_in(const Path& path) { return describe(path).numbers; }

}  // namespace bipole::io
