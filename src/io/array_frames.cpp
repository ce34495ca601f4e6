#include "io/array_frames.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "engine/grey_range.h"
#include "engine/limits.h"

namespace bipole::io {
namespace {

float from_half(std::uint16_t bits) {
  const int exponent = bits >> 10 & 31, fraction = bits & 1023;
  const double size = exponent == 31  ? (fraction == 0 ? INFINITY : NAN)
                      : exponent == 0 ? std::ldexp(fraction, -24)
                                      : std::ldexp(fraction + 1024, exponent - 25);
  return static_cast<float>(bits >> 15 == 0 ? size : -size);
}

class ArrayFrames final : public FrameSource {
 public:
  explicit ArrayFrames(RawArray array) : array_(std::move(array)) {
    take_type(array_.type);
    take_shape(array_.shape, array_.strides);
  }

  bool read(Array& frame) override {
    if (next_ == length_[0]) return false;
    double last = 0;
    for (int axis = 0; axis < 4; ++axis)
      last += static_cast<double>(axis == 0 ? next_ : length_[axis] - 1) * stride_[axis];
    if (last + item_ > array_.size) {
      fail(fmt::format("the file is cut short in frame {}", next_));
    }
    const auto width = static_cast<int>(length_[2]), height = static_cast<int>(length_[1]);
    frame.resize({height, width});
    float* out = frame.values.data();
    const auto step = [&](int axis, std::int64_t count) {
      return static_cast<std::int64_t>(stride_[axis]) * count;
    };
    for (int y = 0; y < height; ++y) {
      const char* item = array_.data + step(0, next_) + step(1, y);
      for (int x = 0; x < width; ++x, item += step(2, 1)) {
        *out++ =
            length_[3] < 3 ? grey(item) : luma(grey(item), grey(item + step(3, 1)), grey(item + step(3, 2)));
      }
    }
    array_.after_frame();
    check_grey_range(
        fmt::format("{}: frame {}{}", array_.name, next_++, eight_bit_guess() ? ", divided by 255," : ""),
        frame.values, width);
    return true;
  }
  bool skip() override { return next_ < length_[0] && ++next_ > 0; }
  std::int64_t expected_frames() const override { return length_[0]; }

 private:
  [[noreturn]] void fail(const std::string& cause) const { throw InputError(array_.name + ": " + cause); }

  /// Signed and wide integers have no range of their own: they are taken as 0 to 255.
  bool eight_bit_guess() const { return kind_ == 'i' || (kind_ == 'u' && item_ > 2); }

  float grey(const char* item) const {
    if (item_ == 1 && kind_ != 'i')
      return static_cast<float>(static_cast<unsigned char>(*item)) / (kind_ == 'b' ? 1.0F : 255.0F);
    if (float value = 0; kind_ == 'f' && item_ == 4 && !big_endian_)
      return std::memcpy(&value, item, 4), value;
    std::uint64_t bits = 0;
    for (int i = 0; i < item_; ++i)
      bits = bits << 8 | static_cast<unsigned char>(item[big_endian_ ? i : item_ - 1 - i]);
    if (kind_ == 'u') return static_cast<float>(bits) / (item_ == 2 ? 65535.0F : 255.0F);
    const int spare = 64 - 8 * item_;
    if (kind_ == 'i') return static_cast<float>(static_cast<std::int64_t>(bits << spare) >> spare) / 255;
    if (item_ == 2) return from_half(static_cast<std::uint16_t>(bits));
    return item_ == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                      : static_cast<float>(std::bit_cast<double>(bits));
  }

  void take_type(const std::string& type) {
    constexpr std::array<std::string_view, 12> kTypes{"b1", "u1", "u2", "u4", "u8", "i1",
                                                      "i2", "i4", "i8", "f2", "f4", "f8"};
    if (type.empty() || std::ranges::count(kTypes, type.substr(1)) == 0) {
      fail("the type '" + type + "' is not an image's; use uint8, uint16 or floats in [0, 1]");
    }
    big_endian_ = type[0] == '>';
    kind_ = type[1];
    item_ = type[2] - '0';
  }

  void take_shape(std::vector<std::int64_t> shape, std::vector<double> strides) {
    if (strides.empty()) {
      strides.resize(shape.size());
      double stride = item_;
      for (std::size_t i = 0; i < shape.size(); ++i) {
        const std::size_t axis = array_.fortran_order ? i : shape.size() - 1 - i;
        strides[axis] = stride;
        stride *= static_cast<double>(shape[axis]);
      }
    }
    const std::string spelled = fmt::format("({})", fmt::join(shape, ", "));
    const bool one_colour_image =
        shape.size() == 3 && (shape[2] == 3 || shape[2] == 4) && shape[0] > 4 && shape[1] > 4;
    if (shape.size() == 2 || one_colour_image)
      shape.insert(shape.begin(), 1), strides.insert(strides.begin(), 0);
    if (shape.size() == 3) shape.push_back(1);
    if (shape.size() != 4 || (shape[3] != 1 && shape[3] != 3 && shape[3] != 4)) {
      fail("the shape " + spelled + " is not H×W or T×H×W");
    }
    if (shape[0] == 0) fail("the array holds no frames");
    check_frame_size(array_.name, shape[2], shape[1]);
    std::ranges::copy(shape, length_.begin());
    for (int axis = 0; axis < 4; ++axis) stride_[axis] = length_[axis] == 1 ? 0 : strides[axis];
  }

  RawArray array_;
  std::array<std::int64_t, 4> length_{};  // frames, rows, columns, colours
  std::array<double, 4> stride_{};
  std::int64_t next_ = 0;
  bool big_endian_ = false;
  char kind_ = 0;
  int item_ = 0;
};

}  // namespace

std::unique_ptr<FrameSource> open_array(RawArray array) {
  return std::make_unique<ArrayFrames>(std::move(array));
}

}  // namespace bipole::io
