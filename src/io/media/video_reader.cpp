#include "io/media/video_reader.h"

#include <fmt/core.h>

#include <algorithm>

#include "io/media/decoder.h"
#include "io/media/frame_clock.h"
#include "io/media/ground.h"
#include "io/media/orientation.h"
#include "io/media/pixels.h"
#include "io/media/square_pixels.h"

namespace bipole::io {
namespace {

bool interlaced(const AVFrame& frame) {
#ifdef AV_FRAME_FLAG_INTERLACED
  return (frame.flags & AV_FRAME_FLAG_INTERLACED) != 0;
#else
  return frame.interlaced_frame != 0;
#endif
}

class VideoSource final : public FrameSource {
 public:
  VideoSource(const Path& path, const ReadOptions& options)
      : path_(path),
        options_(options),
        ground_(options),
        decoder_(path, options),
        clock_(path.string(), rate(), av_q2d(stream().time_base), options.warn) {}

  bool next(Image& frame) override {
    const AVFrame* picture = decoder_.next();
    if (picture == nullptr) return false;
    tick(*picture, orientation_.has_value());
    if (!orientation_) inspect(*picture);
    // FFmpeg flags Adam7 PNG files as interlaced too.
    if (interlaced(*picture) && stream().codecpar->codec_id != AV_CODEC_ID_PNG && !warned_of_fields_) {
      warned_of_fields_ = true;
      options_.warn(path_.string() +
                    " is interlaced, which gives false motion; deinterlace it first (ffmpeg -vf bwdif)");
    }
    converter_.convert(*picture, options_.colour, frame);
    white_ = white_of(*picture);
    if (holds_floats(*picture) && !options_.bits) clip(frame);
    const Ground::Alpha alpha{.values = ground_.heeds_alpha() ? alpha_of(*picture) : std::vector<float>(),
                              .white = white_,
                              .is_premultiplied = stream().codecpar->codec_id == AV_CODEC_ID_EXR};
    const bool shows_ground = !alpha.values.empty() && ground_.lay_under(frame, alpha, path_.string());
    if (pixel_aspect_ != 1) {
      check_claimed_size(path_.string(), std::llround(width_of(frame) * pixel_aspect_), height_of(frame),
                         options_);
      frame.expand();
      make_pixels_square(pixel_aspect_, frame, spare_);
    }
    turn_upright(*orientation_, frame, spare_);
    if (options_.chroma && !options_.colour && !shows_ground && converter_.read_chroma(*picture, chroma_)) {
      turn_upright(*orientation_, chroma_, spare_chroma_);
      frame.chroma = static_cast<const Array&>(chroma_);
    }
    return true;
  }
  bool skip() override {
    const AVFrame* picture = decoder_.skip();
    if (picture != nullptr) tick(*picture, false);
    return picture != nullptr;
  }
  std::int64_t expected_frames() const override { return decoder_.demuxer().expected_frames(); }
  double rate() const override { return decoder_.demuxer().rate(); }
  double time() const override { return decoder_.demuxer().is_image() ? NAN : clock_.time(); }
  double white() const override { return white_; }

 private:
  const AVStream& stream() const { return decoder_.demuxer().stream(); }

  void tick(const AVFrame& picture, bool used) {
    const std::int64_t stamp = picture.pts != AV_NOPTS_VALUE ? picture.pts : picture.best_effort_timestamp;
    clock_.tick(stamp == AV_NOPTS_VALUE ? NAN : static_cast<double>(stamp) * av_q2d(stream().time_base),
                used);
  }

  void inspect(const AVFrame& first) {
    orientation_ = orientation_of(path_, stream(), first);
    pixel_aspect_ = options_.pixel_aspect ? *options_.pixel_aspect : tagged_aspect(first);
  }

  /// Players follow a video's tag, and the container's over the codec's. Viewers ignore an image's.
  double tagged_aspect(const AVFrame& first) const {
    const AVRational tag =
        stream().sample_aspect_ratio.num > 0 ? stream().sample_aspect_ratio : first.sample_aspect_ratio;
    if (tag.num <= 0 || tag.den <= 0 || is_nearly_square(av_q2d(tag))) return 1;
    if (decoder_.demuxer().is_image()) {
      options_.warn(aspect_ignored(av_q2d(tag)));
      return 1;
    }
    options_.warn(
        fmt::format("{} has pixels of shape {}:{}, so its {} columns are resampled to {}, as a player shows "
                    "them; `pixel_aspect=1` keeps the stored pixels",
                    path_.string(), tag.num, tag.den, first.width, std::llround(first.width * av_q2d(tag))));
    return av_q2d(tag);
  }

  void clip(Array& frame) const {
    bool clipped = false;
    for (float& value : frame.values) {
      const float inside = value > 0 ? std::min(value, 1.0F) : 0;
      clipped = clipped || !(std::abs(value - inside) < 1e-3F);
      value = inside;
    }
    if (clipped)
      options_.warn("the input has values outside [0, 1], which are clipped; if white is 255, give `bits=8`");
  }

  Path path_;
  ReadOptions options_;
  Ground ground_;
  Decoder decoder_;
  FrameClock clock_;
  PixelConverter converter_;
  std::optional<Orientation> orientation_;
  double pixel_aspect_ = 1, white_ = 1;
  Image spare_, chroma_, spare_chroma_;
  bool warned_of_fields_ = false;
};

}  // namespace

std::unique_ptr<FrameSource> open_video(const Path& path, const ReadOptions& options) {
  return std::make_unique<VideoSource>(path, options);
}

}  // namespace bipole::io
