#include "io/grey.h"

#include <algorithm>
#include <cmath>

#include "bipole/error.h"
#include "io/frames.h"

namespace bipole::io {
namespace {

const AVPixFmtDescriptor& layout_of(const AVFrame& frame) {
  return *av_pix_fmt_desc_get(static_cast<AVPixelFormat>(frame.format));
}
bool has(const AVFrame& frame, std::uint64_t flags) { return (layout_of(frame).flags & flags) != 0; }
int depth_of(const AVFrame& frame, int component) {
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

/// For the formats that cannot be read component by component.
Av<AVFrame> as_rgb48(const AVFrame& frame) {
  const Av<SwsContext> scaler(
      sws_getContext(frame.width, frame.height, static_cast<AVPixelFormat>(frame.format), frame.width,
                     frame.height, AV_PIX_FMT_RGB48, SWS_POINT, nullptr, nullptr, nullptr));
  if (!scaler) throw InputError(std::string("the pixel format ") + layout_of(frame).name + " cannot be read");
  Av<AVFrame> rgb = make_frame(frame.width, frame.height, AV_PIX_FMT_RGB48);
  sws_scale(scaler.get(), frame.data, frame.linesize, 0, frame.height, rgb->data, rgb->linesize);
  return rgb;
}

}  // namespace

void read_component(const AVFrame& frame, int component, int y, std::vector<std::uint16_t>& row) {
  row.resize(frame.width);
  const AVComponentDescriptor& part = layout_of(frame).comp[has(frame, AV_PIX_FMT_FLAG_PAL) ? 0 : component];
  const std::uint8_t* line = frame.data[part.plane] + std::ptrdiff_t{frame.linesize[part.plane]} * y;
  if (has(frame, AV_PIX_FMT_FLAG_PAL)) {
    for (int x = 0; x < frame.width; ++x) row[x] = frame.data[1][4 * line[x] + component];
  } else if (part.depth == 8 && part.step == 1) {
    std::copy_n(line, frame.width, row.begin());
  } else if (part.step == 2 && part.depth > 8 && part.shift == 0 && !has(frame, AV_PIX_FMT_FLAG_BE)) {
    std::copy_n(reinterpret_cast<const std::uint16_t*>(line), frame.width, row.begin());
  } else {
    std::array<const std::uint8_t*, 4> planes{frame.data[0], frame.data[1], frame.data[2], frame.data[3]};
    av_read_image_line2(row.data(), planes.data(), frame.linesize, &layout_of(frame), 0, y, component,
                        frame.width, 0, 2);
  }
}

bool has_transparency(const AVFrame& frame) {
  if (!has(frame, AV_PIX_FMT_FLAG_ALPHA) || has(frame, AV_PIX_FMT_FLAG_FLOAT)) return false;
  const int alpha = has(frame, AV_PIX_FMT_FLAG_PAL) ? 3 : layout_of(frame).nb_components - 1;
  std::vector<std::uint16_t> row;
  for (int y = 0; y < frame.height; ++y) {
    read_component(frame, alpha, y, row);
    if (*std::ranges::min_element(row) < (1 << depth_of(frame, alpha)) - 1) return true;
  }
  return false;
}

const std::vector<float>& GreyConverter::levels(const AVFrame& frame, int component, bool limited) {
  Table& table = tables_[component];
  const int depth = depth_of(frame, component);
  const std::array<int, 3> key{frame.format + 1, limited ? 1 : 0, frame.color_trc};
  if (table.key == key) return table.values;
  table.key = key;
  table.values.assign(1 << 16, 1);
  const double black = limited ? std::ldexp(16, depth - 8) : 0,
               span = limited ? std::ldexp(219, depth - 8) : (1 << depth) - 1;
  for (int code = 0; code < 1 << depth; ++code) {
    const double level = std::clamp((code - black) / span, 0.0, 1.0);
    table.values[code] =
        static_cast<float>(frame.format == AV_PIX_FMT_MONOWHITE ? 1 - level : as_sdr(level, frame.color_trc));
  }
  return table.values;
}

void GreyConverter::convert(const AVFrame& frame, Array& grey) {
  if (has(frame, AV_PIX_FMT_FLAG_FLOAT | AV_PIX_FMT_FLAG_BAYER) || depth_of(frame, 0) > 16)
    return convert(*as_rgb48(frame), grey);
  const bool palette = has(frame, AV_PIX_FMT_FLAG_PAL);
  const int colours = palette || has(frame, AV_PIX_FMT_FLAG_RGB) ? 3 : 1;
  std::array<std::vector<std::uint16_t>, 3> codes;
  std::array<const float*, 3> level{};
  for (int c = 0; c < colours; ++c) level[c] = levels(frame, c, limited_range(frame)).data();
  grey.resize({frame.height, frame.width});
  float* out = grey.values.data();
  for (int y = 0; y < frame.height; ++y, out += frame.width) {
    for (int c = 0; c < colours; ++c) read_component(frame, palette ? 2 - c : c, y, codes[c]);
    if (colours == 1) {
      std::ranges::transform(codes[0], out, [&](std::uint16_t code) { return level[0][code]; });
      continue;
    }
    for (int x = 0; x < frame.width; ++x) {
      const float red = level[0][codes[0][x]], green = level[1][codes[1][x]], blue = level[2][codes[2][x]];
      out[x] = red == green && green == blue ? red : luma(red, green, blue);
    }
  }
}

}  // namespace bipole::io
