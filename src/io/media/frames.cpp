#include "io/media/frames.h"

#include <fmt/core.h>

#include <algorithm>

#include "bipole/error.h"
#include "io/media/exposure.h"
#include "io/media/heif_reader.h"
#include "io/media/image_folder.h"
#include "io/media/tiff_reader.h"
#include "io/media/video_reader.h"
#include "io/npy.h"
#include "runtime/host_limits.h"
#include "runtime/limits.h"
#include "runtime/names.h"
#include "runtime/threads.h"

namespace bipole::io {
namespace {

/// The deepest picture and the one that it refers to, and the frame twice while it is turned upright.
constexpr std::int64_t kDecodingBytesPerPixel = 24;
/// A picture of ten bits, and the codec's tables for it.
constexpr std::int64_t kThreadBytesPerPixel = 6;
/// A small frame is left to the memory plan, which can say more.
constexpr std::int64_t kAlwaysDecoded = 1 << 20;

std::size_t memory_limit(const ReadOptions& options) {
  const std::size_t free = available_host_memory();
  return options.max_memory > 0 ? std::min<std::size_t>(options.max_memory, free) : free;
}

std::unique_ptr<FrameSource> open_file(const Path& path, const ReadOptions& options) {
  if (is_tiff(path)) return open_tiff(path, options);
  if (options.channel || options.slice)
    throw InputError(path.string() + ": `channel` and `slice` apply to TIFF stacks only");
  if (is_npy(path)) return open_npy(path, options);
  if (!options.axes.empty()) throw InputError(path.string() + ": `axes` applies to arrays only");
  return is_heif(path) ? open_heif(path, options) : open_video(path, options);
}

[[noreturn]] void refuse_to_join(const Path& clip) {
  throw InputError(
      clip.string() +
      " is a clip of its own, among other inputs; give it alone, or read all as one film with `join`");
}

/// A file that cannot be read is left to the run, which says why.
bool is_clip(const Path& path, ReadOptions options) {
  if (is_directory(path) || is_video_name(path)) return true;
  options.warn = [](const std::string&) {};
  try {
    require_file(path);
    const std::unique_ptr<FrameSource> source = open_file(path, options);
    return source->skip() && source->skip();
  } catch (const InputError&) {
    return false;
  }
}

class FileSequence final : public FrameSource {
 public:
  FileSequence(std::vector<Path> files, ReadOptions options)
      : files_(std::move(files)), options_(std::move(options)), current_(open_file(files_[0], options_)) {
    expected_ = files_.size() == 1 ? current_->expected_frames() : std::ssize(files_);
    rate_ = files_.size() == 1 ? current_->rate() : 0;
  }

  bool next(Image& frame) override {
    frame.chroma.values.clear();
    if (!advance([&] { return current_->next(frame); })) return false;
    if (width_ == 0) {
      width_ = width_of(frame);
      height_ = height_of(frame);
    }
    if (width_of(frame) == width_ && height_of(frame) == height_) return true;
    throw InputError(fmt::format("{}: its size is {}x{} at frame {}, but the frames before it are {}x{}",
                                 files_[index_].string(), width_of(frame), height_of(frame), frames_ - 1,
                                 width_, height_));
  }
  bool skip() override {
    return advance([&] { return current_->skip(); });
  }
  std::int64_t expected_frames() const override { return expected_; }
  double rate() const override { return rate_; }
  double time() const override { return start_time_ + current_->time(); }
  double white() const override { return current_->white(); }

 private:
  bool advance(const std::function<bool()>& take) {
    while (!take()) {
      if (index_ + 1 == files_.size()) return false;
      start_time_ = time() + 1 / current_->rate();
      current_ = open_file(files_[++index_], options_);
    }
    if (++frames_ > static_cast<std::int64_t>(index_) + 1 && files_.size() > 1 && !options_.join)
      refuse_to_join(files_[index_]);
    return true;
  }

  std::vector<Path> files_;
  ReadOptions options_;
  std::size_t index_ = 0;
  std::unique_ptr<FrameSource> current_;
  int width_ = 0, height_ = 0;
  std::int64_t expected_ = 0, frames_ = 0;
  double rate_ = 0;
  double start_time_ = 0;  // of the current file
};

}  // namespace

bool FrameSource::read(Array& frame) {
  Image image;
  image.values = std::move(frame.values);
  if (!next(image)) return false;
  image.expand();
  frame = std::move(image);
  return true;
}

std::int64_t most_pixels(const ReadOptions& options) {
  const auto fitting = static_cast<std::int64_t>(memory_limit(options) / kDecodingBytesPerPixel);
  return std::clamp(fitting, kAlwaysDecoded, kMostPixels);
}

int decoding_threads(std::int64_t pixels, const ReadOptions& options) {
  constexpr std::int64_t kMostThreads = 16;  // FFmpeg's own advice
  constexpr std::int64_t kShareOfMemory = 8;
  const auto room = static_cast<std::int64_t>(memory_limit(options)) / kShareOfMemory;
  const std::int64_t fitting = 1 + room / (kThreadBytesPerPixel * std::max<std::int64_t>(pixels, 1));
  return static_cast<int>(std::min<std::int64_t>({default_threads(), kMostThreads, fitting}));
}

std::size_t decoding_bytes(std::int64_t pixels, const ReadOptions& options) {
  return (decoding_threads(pixels, options) - 1) * pixels * kThreadBytesPerPixel;
}

void check_claimed_size(const std::string& source, std::int64_t width, std::int64_t height,
                        const ReadOptions& options) {
  check_frame_size(source, width, height);
  if (width * height <= kAlwaysDecoded) return;
  if (width * height <= most_pixels(options)) return;
  const std::size_t limit = memory_limit(options);
  throw InputError(fmt::format("{}: decoding a frame of {}x{} needs {} of memory, but {} is {}", source,
                               width, height,
                               format_bytes(static_cast<double>(width * height * kDecodingBytesPerPixel)),
                               limit == options.max_memory ? "`max_memory`" : "this machine's free memory",
                               format_bytes(static_cast<double>(limit))));
}

std::vector<Path> files_of(const std::vector<Path>& inputs, const ReadOptions& options) {
  std::vector<Path> files;
  bool has_folder = false;
  for (const Path& input : inputs) {
    std::error_code ignored;
    if (std::filesystem::is_directory(input, ignored)) {
      if (inputs.size() > 1 && !options.join) refuse_to_join(input);
      has_folder = true;
      std::ranges::move(images_in(input, options), std::back_inserter(files));
    } else {
      require_file(input);
      files.push_back(input);
    }
  }
  if (files.empty()) throw InputError("no input was given");
  if (!has_folder && !options.pattern.empty()) throw InputError("`pattern` applies to folders only");
  return files;
}

std::vector<Path> clips_in(const std::vector<Path>& inputs, const ReadOptions& options) {
  if (options.join) return {};
  if (inputs.size() > 1) return is_clip(inputs[0], options) ? inputs : std::vector<Path>();
  std::error_code missing;
  if (!is_directory(inputs.at(0), missing)) return {};
  const auto [videos, images] = contents_of(inputs[0], options.pattern);
  // Frames may lie beside the video that they came from, and videos beside a thumbnail each.
  if (videos.size() >= images.size()) return videos;
  return images.size() > 1 && is_clip(images[0], options) ? images : std::vector<Path>();
}

std::unique_ptr<FrameSource> open_frames(const std::vector<Path>& inputs, const ReadOptions& options) {
  if (options.pixel_aspect && !(*options.pixel_aspect >= 0.1 && *options.pixel_aspect <= 10))
    throw InputError("`pixel_aspect` must be from 0.1 to 10");
  auto sequence = std::make_unique<FileSequence>(files_of(inputs, options), options);
  return exposed(std::move(sequence), inputs[0].string(), options);
}

}  // namespace bipole::io
