#pragma once

#include <vector>

#include "io/media/ffmpeg.h"
#include "io/media/image.h"

namespace bipole::io {

/// Turns decoded pictures of any pixel format, range and transfer curve into values in [0, 1]. Floats are
/// left as they are.
class PixelConverter {
 public:
  /// With `colour`, into planes of red, green and blue; otherwise into grey. Codes stay codes where one
  /// table gives their values.
  void convert(const AVFrame& picture, bool colour, Image& frame);
  /// False for a picture without colours.
  bool read_chroma(const AVFrame& picture, Array& chroma);

 private:
  /// Code value to grey, for one component.
  const Levels& levels(const AVFrame& frame, int component);
  void copy_codes(const AVFrame& picture, int planes, int colours, Image& frame);

  class RgbMaker {
   public:
    const AVFrame& operator()(const AVFrame& picture, int width, int height, AVPixelFormat format,
                              int method);

   private:
    std::array<int, 7> key_{};  ///< the sizes, formats and method of the scaler
    Av<SwsContext> scaler_;
    Av<AVFrame> rgb_;
  };
  /// For the formats that cannot be read component by component, and for the colours of YUV.
  const AVFrame& as_rgb(const AVFrame& picture);

  RgbMaker whole_, sketch_;
  struct Table {
    std::array<int, 3> key{};
    Levels values;
  };
  std::array<Table, 3> tables_;
};

/// One row of one component, as integers; of a palette image, `component` is blue, green, red or alpha.
void read_component(const AVFrame& frame, int component, int y, std::vector<std::uint16_t>& row);

bool holds_floats(const AVFrame& picture);
/// The largest code, or 1 for floats.
double white_of(const AVFrame& picture);

/// From 0 to 1 for each pixel; empty for a format that has none.
std::vector<float> alpha_of(const AVFrame& frame);

}  // namespace bipole::io
