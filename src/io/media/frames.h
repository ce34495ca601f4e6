#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "io/files.h"
#include "io/media/image.h"
#include "runtime/grey_range.h"

namespace bipole::io {

using Warn = std::function<void(const std::string&)>;

/// What settles an input that can be read in two ways. The defaults take the file at its word.
struct ReadOptions {
  std::optional<int> track{};            ///< among the video tracks, from 0
  std::optional<int> bits{};             ///< white is the stored value 2^bits - 1
  std::optional<double> pixel_aspect{};  ///< a stored pixel's width over its height
  std::string axes{};                    ///< of an array, from the letters T, H, W and C
  std::string pattern{};                 ///< the names to take from a folder, with * and ?
  std::string ground{};  ///< under transparent pixels: GREY or R,G,B, or "none" to ignore alpha
  std::optional<int> channel{}, slice{};  ///< of a TIFF stack, from 0
  bool join = false;                      ///< several clips are one film
  std::optional<std::string> encoding{};  ///< of a table of stimuli, where the caller has such an option
  bool may_be_dark = false;               ///< as a mask of small labels is
  bool colour = false;                    ///< frames are 3 × H × W, not H × W
  bool chroma = false;                    ///< grey frames come with their `chroma`
  std::uint64_t max_memory = 0;           ///< bytes; 0 leaves only the machine's own limit
  Warn warn = [](const std::string&) {};
};

/// Frames with values in [0, 1], upright, one after another.
class FrameSource {
 public:
  virtual ~FrameSource() = default;

  /// False at the end. A damaged frame throws InputError.
  virtual bool next(Image& frame) = 0;
  /// The same, as floats.
  bool read(Array& frame);
  /// Passes over a frame, damaged or not, as cheaply as the format allows.
  virtual bool skip() = 0;
  /// For the progress bar only, since headers can be wrong; 0 if unknown.
  virtual std::int64_t expected_frames() const = 0;
  /// Frames a second; 0 if unknown.
  virtual double rate() const { return 0; }
  /// Of the last frame, in seconds from the first; NaN if the input has no clock.
  virtual double time() const { return NAN; }
  /// The stored value that was read as 1 in the last frame.
  virtual double white() const = 0;
};

/// One clip: a video, an array, a folder of numbered images, or images in the order given, all of one size.
std::unique_ptr<FrameSource> open_frames(const std::vector<Path>& inputs, const ReadOptions& options = {});
/// The files that `open_frames` would read.
std::vector<Path> files_of(const std::vector<Path>& inputs, const ReadOptions& options);
/// The inputs, or the files in a folder, if each is a clip of its own; otherwise nothing.
std::vector<Path> clips_in(const std::vector<Path>& inputs, const ReadOptions& options);

/// The largest frame that can be decoded within the memory limits.
std::int64_t most_pixels(const ReadOptions& options);
/// How many pictures of a video are decoded at once, and the memory that this takes.
int decoding_threads(std::int64_t pixels, const ReadOptions& options);
std::size_t decoding_bytes(std::int64_t pixels, const ReadOptions& options);
/// Throws InputError if a header claims a size outside the limits of frames or of memory.
void check_claimed_size(const std::string& source, std::int64_t width, std::int64_t height,
                        const ReadOptions& options);

inline int width_of(const Array& frame) { return frame.shape.back(); }
inline int height_of(const Array& frame) { return frame.shape[frame.shape.size() - 2]; }
inline std::vector<int> frame_shape(bool colour, int height, int width) {
  return colour ? std::vector{kColours, height, width} : std::vector{height, width};
}

}  // namespace bipole::io
