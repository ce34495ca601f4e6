#include "io/video_reader.h"

#include "io/decoder.h"
#include "io/grey.h"
#include "io/orientation.h"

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
  VideoSource(const Path& path, Warn warn) : path_(path), warn_(std::move(warn)), decoder_(path) {}

  bool read(Array& grey) override {
    const AVFrame* frame = decoder_.next();
    if (frame == nullptr) return false;
    if (!orientation_) {
      orientation_ = orientation_of(path_, decoder_.stream(), *frame);
      if (has_transparency(*frame)) warn_("the input has transparent pixels; alpha is ignored");
    }
    // FFmpeg flags Adam7 PNG files as interlaced too.
    if (interlaced(*frame) && decoder_.stream().codecpar->codec_id != AV_CODEC_ID_PNG && !warned_) {
      warned_ = true;
      warn_(path_.string() +
            " is interlaced, which gives false motion; deinterlace it first (ffmpeg -vf bwdif)");
    }
    converter_.convert(*frame, grey);
    turn_upright(*orientation_, grey, spare_);
    return true;
  }
  bool skip() override { return decoder_.next() != nullptr; }
  std::int64_t expected_frames() const override { return decoder_.expected_frames(); }
  double rate() const override { return decoder_.rate(); }

 private:
  Path path_;
  Warn warn_;
  Decoder decoder_;
  GreyConverter converter_;
  std::optional<Orientation> orientation_;
  Array spare_;
  bool warned_ = false;
};

}  // namespace

std::unique_ptr<FrameSource> open_video(const Path& path, const Warn& warn) {
  return std::make_unique<VideoSource>(path, warn);
}

}  // namespace bipole::io
