#include "io/media/heif_reader.h"

#include <fmt/core.h>
#include <libheif/heif.h>

#include <fstream>
#include <utility>

extern "C" {
#include <libavutil/imgutils.h>
}

#include "bipole/error.h"
#include "io/media/ground.h"
#include "io/media/pixels.h"
#include "io/media/square_pixels.h"

namespace bipole::io {
namespace {

template <class T>
using Heif = std::unique_ptr<T, void (*)(const T*)>;

/// libheif joins the tiles, crops the photo and turns it upright.
class HeifSource final : public FrameSource {
 public:
  HeifSource(const Path& path, const ReadOptions& options)
      : name_(path.string()), options_(options), ground_(options) {
    check(heif_context_read_from_file(file_.get(), path.c_str(), nullptr));
    heif_image_handle* photo = nullptr;
    check(heif_context_get_primary_image_handle(file_.get(), &photo));
    photo_.reset(photo);
    check_claimed_size(name_, heif_image_handle_get_width(photo), heif_image_handle_get_height(photo),
                       options);
  }

  bool next(Image& frame) override {
    if (!skip()) return false;
    const Av<AVFrame> picture = decode();
    PixelConverter converter;
    converter.convert(*picture, options_.colour, frame);
    white_ = white_of(*picture);
    if (options_.chroma && !options_.colour) converter.read_chroma(*picture, frame.chroma);
    const Ground::Alpha alpha{
        .values = alpha_of(*picture),
        .white = white_,
        .is_premultiplied = heif_image_handle_is_premultiplied_alpha(photo_.get()) != 0};
    if (ground_.heeds_alpha() && !alpha.values.empty()) ground_.lay_under(frame, alpha, name_);
    if (options_.pixel_aspect.value_or(1) == 1) return true;
    Array spare;
    frame.expand();
    make_pixels_square(options_.pixel_aspect.value_or(1), frame, spare);
    return true;
  }
  bool skip() override { return !std::exchange(is_read_, true); }
  std::int64_t expected_frames() const override { return 1; }
  double white() const override { return white_; }

 private:
  void check(const heif_error& error) const {
    if (error.code != heif_error_Ok)
      throw InputError(fmt::format("{}: cannot be decoded ({})", name_, error.message));
  }

  AVPixelFormat format_of(int bits, bool has_alpha) const {
    const std::string name =
        fmt::format("gbr{}p{}", has_alpha ? "a" : "", bits == 8 ? "" : std::to_string(bits));
    const AVPixelFormat format = av_get_pix_fmt(name.c_str());
    if (format == AV_PIX_FMT_NONE)
      throw InputError(fmt::format("{}: a photo of {} bits cannot be read", name_, bits));
    return format;
  }

  Av<AVFrame> decode() const {
    heif_image* decoded = nullptr;
    check(heif_decode_image(photo_.get(), &decoded, heif_colorspace_RGB, heif_chroma_444, nullptr));
    const Heif<heif_image> image(decoded, heif_image_release);
    const int width = heif_image_get_width(decoded, heif_channel_G),
              height = heif_image_get_height(decoded, heif_channel_G);
    const int bits = heif_image_get_bits_per_pixel_range(decoded, heif_channel_G);
    const bool has_alpha = heif_image_has_channel(decoded, heif_channel_Alpha) != 0;
    Av<AVFrame> picture = make_frame(width, height, format_of(bits, has_alpha));
    constexpr std::array kPlanes{heif_channel_G, heif_channel_B, heif_channel_R, heif_channel_Alpha};
    for (int plane = 0; plane < kColours + (has_alpha ? 1 : 0); ++plane) {
      const heif_channel channel = kPlanes[plane];
      if (heif_image_get_width(decoded, channel) != width ||
          heif_image_get_height(decoded, channel) != height ||
          heif_image_get_bits_per_pixel_range(decoded, channel) != bits)
        throw InputError(name_ + ": its planes differ in size or depth; convert it to PNG");
      int stride = 0;
      const std::uint8_t* rows = heif_image_get_plane_readonly(decoded, channel, &stride);
      av_image_copy_plane(picture->data[plane], picture->linesize[plane], rows, stride,
                          width * (bits > 8 ? 2 : 1), height);
    }
    heif_color_profile_nclx* profile = nullptr;
    if (heif_image_handle_get_nclx_color_profile(photo_.get(), &profile).code == heif_error_Ok) {
      // Both libraries number the curves as H.273 does.
      picture->color_trc = static_cast<AVColorTransferCharacteristic>(profile->transfer_characteristics);
      heif_nclx_color_profile_free(profile);
    }
    return picture;
  }

  std::string name_;
  ReadOptions options_;
  Ground ground_;
  std::unique_ptr<heif_context, void (*)(heif_context*)> file_{heif_context_alloc(), heif_context_free};
  Heif<heif_image_handle> photo_{nullptr, heif_image_handle_release};
  double white_ = 1;
  bool is_read_ = false;
};

}  // namespace

bool is_heif(const Path& path) {
  std::string start(12, '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  const std::string type = start.substr(4);
  return type == "ftypheic" || type == "ftypheix" || type == "ftypmif1" || type == "ftypavif";
}

std::unique_ptr<FrameSource> open_heif(const Path& path, const ReadOptions& options) {
  if (options.track.value_or(0) != 0)
    throw InputError(path.string() + ": a HEIC or AVIF photo has no `track`");
  return std::make_unique<HeifSource>(path, options);
}

}  // namespace bipole::io
