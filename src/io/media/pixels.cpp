#include "io/media/pixels.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "bipole/error.h"
#include "io/media/chroma.h"
#include "io/media/frames.h"
#include "runtime/threads.h"

extern "C" {
#include <libavutil/opt.h>
}

namespace bipole::io {
namespace {

const AVPixFmtDescriptor& layout_of(const AVFrame& frame) {
  return *av_pix_fmt_desc_get(static_cast<AVPixelFormat>(frame.format));
}
bool has(const AVFrame& frame, std::uint64_t flags) { return (layout_of(frame).flags & flags) != 0; }
int depth_of(const AVFrame& frame, int component) {
  // FFmpeg spreads a Bayer pixel's bits over three components.
  if (has(frame, AV_PIX_FMT_FLAG_BAYER)) return av_get_bits_per_pixel(&layout_of(frame));
  return has(frame, AV_PIX_FMT_FLAG_PAL) ? 8 : layout_of(frame).comp[component].depth;
}

/// Light as a multiple of reference white (203 cd/m², ITU-R BT.2408), by the curves of BT.2100.
double hdr_light(double code, AVColorTransferCharacteristic curve) {
  if (curve == AVCOL_TRC_SMPTE2084) {
    const double power = std::pow(code, 1 / 78.84375);
    return 10000.0 / 203 *
           std::pow(std::max(power - 0.8359375, 0.0) / (18.8515625 - 18.6875 * power), 1 / 0.1593017578125);
  }
  const double scene =
      code <= 0.5 ? code * code / 3 : (std::exp((code - 0.55991073) / 0.17883277) + 0.28466892) / 12;
  return 1000.0 / 203 * std::pow(scene, 1.2);
}

/// What an SDR copy would hold (gamma 2.4). Highlights are rolled off, not clipped, so they keep their
/// texture.
double as_sdr(double code, AVColorTransferCharacteristic curve) {
  if (curve != AVCOL_TRC_SMPTE2084 && curve != AVCOL_TRC_ARIB_STD_B67) return code;
  constexpr double kKnee = 0.75;
  const double grey = std::pow(hdr_light(code, curve), 1 / 2.4), excess = grey - kKnee;
  return excess <= 0 ? grey : kKnee + excess / (1 + excess / (1 - kKnee));
}

bool limited_range(const AVFrame& frame) {
  if (has(frame, AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL) || depth_of(frame, 0) < 8) return false;
  if (frame.color_range != AVCOL_RANGE_UNSPECIFIED) return frame.color_range == AVCOL_RANGE_MPEG;
  return layout_of(frame).nb_components >= 3 && !std::string_view(layout_of(frame).name).starts_with("yuvj");
}

/// Without a tag, players take HD to be BT.709.
AVColorSpace matrix_of(const AVFrame& frame) {
  const bool is_hd = frame.width >= 1280 || frame.height > 576;
  return frame.colorspace == AVCOL_SPC_UNSPECIFIED && is_hd ? AVCOL_SPC_BT709 : frame.colorspace;
}

void read_floats(const AVFrame& picture, int component, int y, float* row) {
  const AVComponentDescriptor& part = layout_of(picture).comp[component];
  const std::uint8_t* item =
      picture.data[part.plane] + std::ptrdiff_t{picture.linesize[part.plane]} * y + part.offset;
  for (int x = 0; x < picture.width; ++x, item += part.step) {
    std::array<std::uint8_t, sizeof(float)> bytes{};
    std::copy_n(item, bytes.size(), bytes.begin());
    if (has(picture, AV_PIX_FMT_FLAG_BE)) std::ranges::reverse(bytes);
    row[x] = std::bit_cast<float>(bytes);
  }
}

/// Where a component of eight bits starts in a row; null for any other.
const std::uint8_t* bytes_of(const AVFrame& frame, int component, int y) {
  const AVComponentDescriptor& part = layout_of(frame).comp[component];
  if (has(frame, AV_PIX_FMT_FLAG_PAL | AV_PIX_FMT_FLAG_BITSTREAM) || part.depth != 8 || part.shift != 0)
    return nullptr;
  return frame.data[part.plane] + std::ptrdiff_t{frame.linesize[part.plane]} * y + part.offset;
}

template <class Code>
void copy_row(const AVFrame& frame, int component, const std::uint8_t* bytes, Code* row) {
  const std::ptrdiff_t step = layout_of(frame).comp[component].step;
  if (step == 1) {
    std::copy_n(bytes, frame.width, row);
    return;
  }
  for (int x = 0, width = frame.width; x < width; ++x) row[x] = bytes[x * step];
}

}  // namespace

void read_component(const AVFrame& frame, int component, int y, std::vector<std::uint16_t>& row) {
  row.resize(frame.width);
  const AVComponentDescriptor& part = layout_of(frame).comp[has(frame, AV_PIX_FMT_FLAG_PAL) ? 0 : component];
  const std::uint8_t* line = frame.data[part.plane] + std::ptrdiff_t{frame.linesize[part.plane]} * y;
  if (has(frame, AV_PIX_FMT_FLAG_PAL)) {
    for (int x = 0; x < frame.width; ++x) row[x] = frame.data[1][4 * line[x] + component];
  } else if (const std::uint8_t* bytes = bytes_of(frame, component, y)) {
    copy_row(frame, component, bytes, row.data());
  } else if (part.step == 2 && part.depth > 8 && part.shift == 0 && !has(frame, AV_PIX_FMT_FLAG_BE)) {
    std::copy_n(reinterpret_cast<const std::uint16_t*>(line), frame.width, row.begin());
  } else {
    std::array<const std::uint8_t*, 4> planes{frame.data[0], frame.data[1], frame.data[2], frame.data[3]};
    av_read_image_line2(row.data(), planes.data(), frame.linesize, &layout_of(frame), 0, y, component,
                        frame.width, 0, 2);
  }
}

std::vector<float> alpha_of(const AVFrame& frame) {
  const bool palette = has(frame, AV_PIX_FMT_FLAG_PAL);
  if (!has(frame, AV_PIX_FMT_FLAG_ALPHA) || (has(frame, AV_PIX_FMT_FLAG_FLOAT) && !holds_floats(frame)))
    return {};
  const int component = palette ? 3 : layout_of(frame).nb_components - 1;
  const auto opaque = static_cast<float>(std::ldexp(1, depth_of(frame, component)) - 1);
  std::vector<float> alpha(std::size_t{1} * frame.width * frame.height);
  in_bands(frame.height, frame.width, [&](int first, int end) {
    std::vector<std::uint16_t> codes;
    for (int y = first; y < end; ++y) {
      float* row = &alpha[std::size_t{1} * y * frame.width];
      if (holds_floats(frame)) {
        read_floats(frame, component, y, row);
        continue;
      }
      read_component(frame, component, y, codes);
      std::ranges::transform(codes, row,
                             [&](std::uint16_t code) { return static_cast<float>(code) / opaque; });
    }
  });
  return alpha;
}

const Levels& PixelConverter::levels(const AVFrame& frame, int component) {
  const bool limited = limited_range(frame);
  Table& table = tables_[component];
  const int depth = depth_of(frame, component);
  const std::array<int, 3> key{frame.format + 1, limited ? 1 : 0, frame.color_trc};
  if (table.key == key) return table.values;
  table.key = key;
  std::vector<float> values(depth <= 8 ? Image::kByteLevels : Image::kWordLevels, 1);
  const double black = limited ? std::ldexp(16, depth - 8) : 0,
               span = limited ? std::ldexp(219, depth - 8) : (1 << depth) - 1;
  for (int code = 0; code < 1 << depth; ++code) {
    const double level = std::clamp((code - black) / span, 0.0, 1.0);
    values[code] =
        static_cast<float>(frame.format == AV_PIX_FMT_MONOWHITE ? 1 - level : as_sdr(level, frame.color_trc));
  }
  table.values = std::make_shared<const std::vector<float>>(std::move(values));
  return table.values;
}

bool holds_floats(const AVFrame& picture) {
  return has(picture, AV_PIX_FMT_FLAG_FLOAT) && depth_of(picture, 0) == 32;
}

double white_of(const AVFrame& picture) {
  return has(picture, AV_PIX_FMT_FLAG_FLOAT) ? 1 : std::ldexp(1, depth_of(picture, 0)) - 1;
}

const AVFrame& PixelConverter::RgbMaker::operator()(const AVFrame& picture, int width, int height,
                                                    AVPixelFormat format, int method) {
  if (const std::array key{picture.width, picture.height, picture.format, width, height, int{format}, method};
      key != key_) {
    constexpr std::int64_t kPixelsForAThread = 1 << 18, kMostThreads = 16;
    // A Bayer pattern would show seams between the threads' bands.
    const std::int64_t threads =
        has(picture, AV_PIX_FMT_FLAG_BAYER)
            ? 1
            : std::min<std::int64_t>(
                  {std::int64_t{width} * height / kPixelsForAThread + 1, default_threads(), kMostThreads});
    constexpr std::array kOptions{"srcw", "srch", "src_format", "dstw", "dsth", "dst_format", "sws_flags"};
    scaler_.reset(sws_alloc_context());
    for (std::size_t i = 0; i < key.size(); ++i) av_opt_set_int(scaler_.get(), kOptions[i], key[i], 0);
    av_opt_set_int(scaler_.get(), "threads", threads, 0);
    if (sws_init_context(scaler_.get(), nullptr, nullptr) < 0)
      throw InputError(std::string("the pixel format ") + layout_of(picture).name + " cannot be read");
    rgb_ = make_frame(width, height, format);
    key_ = key;
  }
  constexpr int kUnchanged = 1 << 16;  // contrast and saturation
  const int* matrix = sws_getCoefficients(matrix_of(picture));
  sws_setColorspaceDetails(scaler_.get(), matrix, limited_range(picture) ? 0 : 1, matrix, 1, 0, kUnchanged,
                           kUnchanged);
  if (sws_scale_frame(scaler_.get(), rgb_.get(), &picture) < 0) throw std::bad_alloc();
  rgb_->color_trc = picture.color_trc;
  return *rgb_;
}

const AVFrame& PixelConverter::as_rgb(const AVFrame& picture) {
  const AVPixelFormat format = depth_of(picture, 0) == 8 ? AV_PIX_FMT_RGB24 : AV_PIX_FMT_RGB48;
  return whole_(picture, picture.width, picture.height, format,
                SWS_BILINEAR | SWS_ACCURATE_RND | SWS_FULL_CHR_H_INT);
}

bool PixelConverter::read_chroma(const AVFrame& picture, Array& chroma) {
  const bool has_colours = has(picture, AV_PIX_FMT_FLAG_PAL) || layout_of(picture).nb_components >= kColours;
  if (has(picture, AV_PIX_FMT_FLAG_BAYER)) return read_chroma(as_rgb(picture), chroma);
  if (!has_colours || sws_isSupportedInput(static_cast<AVPixelFormat>(picture.format)) == 0) return false;
  const int spacing = chroma_spacing(picture.width, picture.height);
  const AVFrame& rgb = sketch_(picture, divide_up(picture.width, spacing), divide_up(picture.height, spacing),
                               AV_PIX_FMT_RGB24, SWS_POINT);
  const auto level = [&](std::ptrdiff_t x, std::ptrdiff_t y, int colour) {
    return static_cast<float>(rgb.data[0][y * rgb.linesize[0] + kColours * x + colour]) / 255;
  };
  take_chroma(rgb.width, rgb.height, level, chroma);
  return true;
}

void PixelConverter::copy_codes(const AVFrame& picture, int planes, int colours, Image& frame) {
  frame.hold_codes(frame_shape(planes > 1, picture.height, picture.width), levels(picture, 0));
  in_bands(planes * picture.height, picture.width, [&](int first, int end) {
    std::vector<std::uint16_t> row;
    for (int line = first; line < end; ++line) {
      const int plane = line / picture.height, y = line % picture.height;
      const int component = has(picture, AV_PIX_FMT_FLAG_PAL) ? 2 - plane : plane % colours;
      const std::ptrdiff_t at = std::ptrdiff_t{line} * picture.width;
      if (const std::uint8_t* bytes = bytes_of(picture, component, y)) {
        copy_row(picture, component, bytes, &frame.bytes[at]);
        continue;
      }
      read_component(picture, component, y, row);
      if (frame.words.empty()) {
        std::ranges::copy(row, frame.bytes.begin() + at);
      } else {
        std::ranges::copy(row, frame.words.begin() + at);
      }
    }
  });
}

void PixelConverter::convert(const AVFrame& picture, bool colour, Image& frame) {
  const bool palette = has(picture, AV_PIX_FMT_FLAG_PAL);
  const bool floats = holds_floats(picture);
  const int colours = palette || has(picture, AV_PIX_FMT_FLAG_RGB) ? 3 : 1;
  const bool unusual =
      has(picture, AV_PIX_FMT_FLAG_FLOAT | AV_PIX_FMT_FLAG_BAYER) || depth_of(picture, 0) > 16;
  const bool yuv = colours == 1 && layout_of(picture).nb_components >= 3;
  if ((unusual && !floats) || (yuv && colour)) return convert(as_rgb(picture), colour, frame);
  const bool has_one_table = colours == 1 || (colour && depth_of(picture, 0) == depth_of(picture, 1) &&
                                              depth_of(picture, 0) == depth_of(picture, 2));
  if (!floats && has_one_table) return copy_codes(picture, colour ? kColours : 1, colours, frame);

  std::array<const float*, kColours> tables{};
  for (int component = 0; component < colours && !floats; ++component)
    tables[component] = levels(picture, component)->data();
  frame.resize(frame_shape(colour, picture.height, picture.width));
  in_bands((colour ? kColours : 1) * picture.height, picture.width, [&](int first, int end) {
    std::vector<std::uint16_t> codes;
    const auto read_row = [&](int component, int y, float* row) {
      if (floats) return read_floats(picture, component, y, row);
      read_component(picture, palette ? 2 - component : component, y, codes);
      std::ranges::transform(codes, row,
                             [level = tables[component]](std::uint16_t code) { return level[code]; });
    };
    std::vector<float> green(picture.width), blue(picture.width);
    for (int line = first; line < end; ++line) {
      const int y = line % picture.height;
      float* out = &frame.values[std::size_t{1} * line * picture.width];
      read_row(line / picture.height % colours, y, out);
      if (colour || colours == 1) continue;
      read_row(1, y, green.data());
      read_row(2, y, blue.data());
      for (int x = 0; x < picture.width; ++x)
        out[x] = out[x] == green[x] && green[x] == blue[x] ? out[x] : luma(out[x], green[x], blue[x]);
    }
  });
}

}  // namespace bipole::io
