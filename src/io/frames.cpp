#include "io/frames.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "bipole/error.h"
#include "io/npy.h"
#include "io/video_reader.h"

namespace bipole::io {
namespace {

constexpr const char* kDigits = "0123456789";

/// Sorts as people count: runs of digits are padded to one length, and letter case is ignored.
std::string natural_key(const std::string& name) {
  constexpr std::size_t kLength = 32;
  std::string key;
  for (std::size_t i = 0; i < name.size();) {
    const std::size_t digits = std::min(name.find_first_not_of(kDigits, i), name.size()) - i;
    if (digits == 0) {
      key += static_cast<char>(std::tolower(static_cast<unsigned char>(name[i++])));
    } else {
      key += std::string(kLength - std::min(digits, kLength), '0') + name.substr(i, digits);
      i += digits;
    }
  }
  return key + '\0' + name;
}

std::vector<Path> images_in(const Path& folder, const Warn& warn) {
  static const std::set<std::string> kImages{".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff",
                                             ".pgm", ".ppm", ".pbm",  ".pnm", ".pam", ".webp",
                                             ".gif", ".tga", ".jp2",  ".dpx", ".exr", ".npy"};
  std::vector<std::pair<std::string, Path>> numbered, others;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename().string();
    if (name.starts_with('.') || entry.is_directory() || !kImages.contains(extension_of(name))) continue;
    const bool has_number = entry.path().stem().string().find_first_of(kDigits) != std::string::npos;
    (has_number ? numbered : others).emplace_back(natural_key(name), entry.path());
  }
  if (numbered.empty()) std::swap(numbered, others);
  if (numbered.empty())
    throw InputError(folder.string() + ": " + (error ? error.message() : "the folder holds no images"));
  for (const auto& [key, path] : others) warn(path.string() + " has no number in its name and is left out");
  std::ranges::sort(numbered);
  std::vector<Path> paths(numbered.size());
  std::ranges::transform(numbered, paths.begin(), [](const auto& item) { return item.second; });
  return paths;
}

class FileSequence final : public FrameSource {
 public:
  FileSequence(std::vector<Path> files, Warn warn) : files_(std::move(files)), warn_(std::move(warn)) {
    open(0);
    expected_ = files_.size() == 1 ? current_->expected_frames() : std::ssize(files_);
    rate_ = files_.size() == 1 ? current_->rate() : 0;
  }

  bool read(Array& frame) override {
    if (!advance([&] { return current_->read(frame); })) return false;
    if (shape_.empty()) shape_ = frame.shape;
    if (frame.shape == shape_) return true;
    throw InputError(fmt::format("{}: its size is {}x{}, but the frames before it are {}x{}",
                                 files_[index_].string(), frame.shape[1], frame.shape[0], shape_[1],
                                 shape_[0]));
  }
  bool skip() override {
    return advance([&] { return current_->skip(); });
  }
  std::int64_t expected_frames() const override { return expected_; }
  double rate() const override { return rate_; }

 private:
  void open(std::size_t index) {
    index_ = index;
    current_ = is_npy(files_[index]) ? open_npy(files_[index]) : open_video(files_[index], warn_);
  }
  bool advance(const std::function<bool()>& take) {
    while (!take()) {
      if (index_ + 1 == files_.size()) return false;
      open(index_ + 1);
    }
    return true;
  }

  std::vector<Path> files_;
  Warn warn_;
  std::size_t index_ = 0;
  std::unique_ptr<FrameSource> current_;
  std::vector<int> shape_;
  std::int64_t expected_ = 0;
  double rate_ = 0;
};

}  // namespace

std::unique_ptr<FrameSource> open_frames(const std::vector<Path>& inputs, const Warn& warn) {
  std::vector<Path> files;
  for (const Path& input : inputs) {
    std::error_code ignored;
    if (std::filesystem::is_directory(input, ignored)) {
      std::ranges::move(images_in(input, warn), std::back_inserter(files));
    } else {
      require_file(input);
      files.push_back(input);
    }
  }
  if (files.empty()) throw InputError("no input was given");
  return std::make_unique<FileSequence>(std::move(files), warn);
}

}  // namespace bipole::io
