#include "io/media/pixels.h"

#include <gtest/gtest.h>

#include <cmath>

namespace bipole::io {
namespace {

float grey_of(int code, AVPixelFormat format, AVColorRange range, AVColorTransferCharacteristic curve) {
  const Av<AVFrame> frame = make_frame(2, 2, format);
  frame->color_range = range;
  frame->color_trc = curve;
  frame->data[0][0] = code & 255;
  frame->data[0][1] = code >> 8;
  Image grey;
  PixelConverter().convert(*frame, false, grey);
  return grey.at(0);
}

TEST(Grey, FollowsRangeAndDepth) {
  constexpr auto kSdr = AVCOL_TRC_BT709;
  EXPECT_EQ(grey_of(16, AV_PIX_FMT_YUV420P, AVCOL_RANGE_UNSPECIFIED, kSdr), 0);
  EXPECT_EQ(grey_of(235, AV_PIX_FMT_YUV420P, AVCOL_RANGE_MPEG, kSdr), 1);
  EXPECT_EQ(grey_of(51, AV_PIX_FMT_YUV420P, AVCOL_RANGE_JPEG, kSdr), 0.2F);
  EXPECT_EQ(grey_of(502, AV_PIX_FMT_YUV420P10LE, AVCOL_RANGE_MPEG, kSdr), 0.5F);
}

TEST(Grey, HdrGivesTheValueOfAnSdrCopy) {
  // ITU-R BT.2408 puts a grey card of 26 cd/m² at 38% in both PQ and HLG, and white at 203 cd/m².
  const double sdr = std::pow(26.0 / 203, 1 / 2.4);
  for (const auto curve : {AVCOL_TRC_SMPTE2084, AVCOL_TRC_ARIB_STD_B67}) {
    EXPECT_NEAR(grey_of(64 + 876 * 38 / 100, AV_PIX_FMT_YUV420P10LE, AVCOL_RANGE_MPEG, curve), sdr, 0.01);
    EXPECT_LT(grey_of(940, AV_PIX_FMT_YUV420P10LE, AVCOL_RANGE_MPEG, curve), 1);
  }
}

}  // namespace
}  // namespace bipole::io
