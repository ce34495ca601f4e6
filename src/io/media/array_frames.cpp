#include "io/media/array_frames.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "io/media/chroma.h"
#include "io/media/ground.h"
#include "io/media/square_pixels.h"
#include "runtime/grey_range.h"

namespace bipole::io {
namespace {

float from_half(std::uint16_t bits) {
  const int exponent = bits >> 10 & 31, fraction = bits & 1023;
  const double size = exponent == 31  ? (fraction == 0 ? INFINITY : NAN)
                      : exponent == 0 ? std::ldexp(fraction, -24)
                                      : std::ldexp(fraction + 1024, exponent - 25);
  return static_cast<float>(bits >> 15 == 0 ? size : -size);
}

/// One of NumPy's types of number.
struct NumberType {
  bool big_endian = false;
  char kind = 0;
  int size = 0;

  explicit NumberType(const RawArray& array) {
    constexpr std::array<std::string_view, 12> kTypes{"b1", "u1", "u2", "u4", "u8", "i1",
                                                      "i2", "i4", "i8", "f2", "f4", "f8"};
    const std::string& type = array.type;
    if (type.empty() || std::ranges::count(kTypes, type.substr(1)) == 0) {
      throw InputError(array.name + ": the type '" + type +
                       "' is not an image's; use uint8, uint16 or floats in [0, 1]");
    }
    big_endian = type[0] == '>';
    kind = type[1];
    size = type[2] - '0';
  }

  /// Signed and wide integers have no range of their own: they are taken as 0 to 255.
  bool has_own_range() const { return kind != 'i' && !(kind == 'u' && size > 2); }
  float white() const { return kind == 'f' || kind == 'b' ? 1 : kind == 'u' && size == 2 ? 65535 : 255; }

  float read(const char* item) const {
    if (size == 1 && kind != 'i') return static_cast<unsigned char>(*item);
    if (kind == 'f' && size == 4 && !big_endian) {
      float value = 0;
      std::memcpy(&value, item, sizeof value);
      return value;
    }
    std::uint64_t bits = 0;
    for (int i = 0; i < size; ++i)
      bits = bits << 8 | static_cast<unsigned char>(item[big_endian ? i : size - 1 - i]);
    if (kind == 'u') return static_cast<float>(bits);
    const int spare = 64 - 8 * size;
    if (kind == 'i') return static_cast<float>(static_cast<std::int64_t>(bits << spare) >> spare);
    if (size == 2) return from_half(static_cast<std::uint16_t>(bits));
    return size == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                     : static_cast<float>(std::bit_cast<double>(bits));
  }
};

std::vector<double> strides_of(const RawArray& array, int item_size) {
  if (!array.strides.empty()) return array.strides;
  std::vector<double> strides(array.shape.size());
  double stride = item_size;
  for (std::size_t i = 0; i < strides.size(); ++i) {
    const std::size_t axis = array.fortran_order ? i : strides.size() - 1 - i;
    strides[axis] = stride;
    stride *= static_cast<double>(array.shape[axis]);
  }
  return strides;
}

std::string spell_shape(const RawArray& array) { return fmt::format("({})", fmt::join(array.shape, ", ")); }

constexpr std::int64_t kMostColours = 4;

std::string usual_axes(const RawArray& array, const Warn& warn) {
  const std::vector<std::int64_t>& shape = array.shape;
  const auto counts_colours = [](std::int64_t length) { return length == 1 || length == 3 || length == 4; };
  if (shape.size() == 2) return "HW";
  if (shape.size() == 4 && counts_colours(shape[3])) return "THWC";
  if (shape.size() != 3) {
    throw InputError(fmt::format("{}: the shape {} is not H×W or T×H×W, with or without colours last{}",
                                 array.name, spell_shape(array),
                                 shape.size() == 4 ? "; `axes` gives another order, such as TCHW" : ""));
  }
  if (counts_colours(shape[2]) && shape[0] > kMostColours && shape[1] > kMostColours) return "HWC";
  constexpr std::int64_t kSliver = 16;
  const std::int64_t shorter = std::min(shape[0], shape[1]);
  if (shape[2] < shorter && (shape[2] < kSliver || 2 * shape[2] <= shorter)) {
    warn(fmt::format(
        "{}: the shape {} is read as {} frames that are {} px wide; if time is the last axis, give "
        "`axes=HWT`, and otherwise `axes=THW`",
        array.name, spell_shape(array), shape[0], shape[2]));
  }
  return "THW";
}

Levels levels_up_to(float white) {
  std::vector<float> levels;
  for (float code = 0; code <= white; ++code) levels.push_back(code / white);
  return std::make_shared<const std::vector<float>>(std::move(levels));
}

class ArrayFrames final : public FrameSource {
 public:
  ArrayFrames(RawArray array, ReadOptions options)
      : array_(std::move(array)),
        options_(std::move(options)),
        ground_(options_),
        type_(array_),
        white_(array_.white > 0 ? static_cast<float>(array_.white) : type_.white()) {
    if (options_.track.value_or(0) != 0) fail("an array has no `track`");
    take_axes(options_.axes.empty() ? usual_axes(array_, options_.warn) : options_.axes);
    if (length_[kTime] == 0) fail("the array holds no frames");
    check_claimed_size(array_.name, length_[kColumn], length_[kRow], options_);
    if (type_.kind == 'u' && type_.size <= 2 && white_ == type_.white()) levels_ = levels_up_to(white_);
  }

  bool next(Image& frame) override {
    if (next_ == length_[kTime]) return false;
    double last = static_cast<double>(next_) * stride_[kTime];
    for (const Axis axis : {kRow, kColumn, kColour})
      last += static_cast<double>(length_[axis] - 1) * stride_[axis];
    if (last + type_.size > array_.size) fail(fmt::format("the file is cut short in frame {}", next_));
    array_.is_on_gpu ? point_at(frame) : copy_to(frame);
    ++next_;
    return true;
  }
  bool skip() override { return next_ < length_[kTime] && ++next_ > 0; }
  std::int64_t expected_frames() const override { return length_[kTime]; }
  double white() const override { return white_; }

 private:
  enum Axis { kTime, kRow, kColumn, kColour };

  [[noreturn]] void fail(const std::string& cause) const { throw InputError(array_.name + ": " + cause); }

  void take_axes(std::string axes) {
    constexpr std::string_view kLetters = "THWC";
    std::ranges::transform(axes, axes.begin(), [](unsigned char c) { return std::toupper(c); });
    const auto once = [&](char letter) { return std::ranges::count(axes, letter) == 1; };
    if (axes.size() != array_.shape.size() || std::ranges::count_if(kLetters, once) != std::ssize(axes) ||
        !once('H') || !once('W')) {
      fail(fmt::format(
          "`axes={}` does not fit the shape {}; name each axis once, with H, W and perhaps T and C", axes,
          spell_shape(array_)));
    }
    const std::vector<double> strides = strides_of(array_, type_.size);
    for (std::size_t i = 0; i < axes.size(); ++i) {
      const std::size_t axis = kLetters.find(axes[i]);
      length_[axis] = array_.shape[i];
      stride_[axis] = array_.shape[i] == 1 ? 0 : strides[i];
    }
    if (length_[kColour] < 1 || length_[kColour] > kMostColours)
      fail(fmt::format("an image has 1 to 4 colours, not {}", length_[kColour]));
  }

  std::int64_t step(Axis axis, std::int64_t count) const {
    return static_cast<std::int64_t>(stride_[axis]) * count;
  }
  float value(const char* pixel, std::int64_t colour) const {
    return type_.read(pixel + step(kColour, colour)) / white_;
  }

  template <class Visit>
  void for_pixels(const Visit& visit) const {
    const std::int64_t along = step(kColumn, 1);
    for (std::int64_t y = 0; y < length_[kRow]; ++y) {
      const char* pixel = array_.data + step(kTime, next_) + step(kRow, y);
      for (std::int64_t x = 0; x < length_[kColumn]; ++x, pixel += along) visit(pixel);
    }
  }

  std::vector<int> shape() const {
    return frame_shape(options_.colour, static_cast<int>(length_[kRow]), static_cast<int>(length_[kColumn]));
  }
  bool is_rgb() const { return length_[kColour] >= kColours; }

  void point_at(Image& frame) const {
    FrameView view;
    view.data = array_.data + step(kTime, next_);
    view.value_bytes = type_.size;
    view.layout = {.row = step(kRow, 1) / type_.size,
                   .column = step(kColumn, 1) / type_.size,
                   .colour = is_rgb() ? step(kColour, 1) / type_.size : 0,
                   .has_colours = is_rgb()};
    frame.lie_on_gpu(shape(), view, levels_);
  }

  void copy_to(Image& frame) {
    const bool is_stretched = options_.pixel_aspect.value_or(1) != 1;
    if (levels_ && !is_stretched && (options_.colour || !is_rgb())) {
      frame.hold_codes(shape(), levels_);
      type_.size == 1 ? copy_codes(frame.bytes.data()) : copy_codes(frame.words.data());
    } else {
      frame.resize(shape());
      convert(frame.values.data());
    }
    if (options_.chroma && !options_.colour && is_rgb()) read_chroma(frame.chroma);
    if (!options_.bits) check_range(frame);
    if (length_[kColour] % 2 == 0 && ground_.heeds_alpha()) ground_.lay_under(frame, alpha(), array_.name);
    array_.after_frame();
    if (is_stretched) make_pixels_square(*options_.pixel_aspect, frame, spare_);
  }

  template <class Code>
  void copy_codes(Code* out) const {
    for (int plane = 0; plane < (options_.colour ? kColours : 1); ++plane) {
      const std::int64_t colour = step(kColour, is_rgb() ? plane : 0);
      for_pixels([&](const char* pixel) {
        const auto first_byte = static_cast<unsigned char>(pixel[colour]);
        *out++ = sizeof(Code) == 1 ? first_byte : static_cast<Code>(type_.read(pixel + colour));
      });
    }
  }

  void convert(float* out) const {
    const bool rgb = is_rgb();
    if (rgb && !options_.colour)
      return for_pixels(
          [&](const char* pixel) { *out++ = luma(value(pixel, 0), value(pixel, 1), value(pixel, 2)); });
    for (int plane = 0; plane < (options_.colour ? 3 : 1); ++plane)
      for_pixels([&](const char* pixel) { *out++ = value(pixel, rgb ? plane : 0); });
  }

  void read_chroma(Array& chroma) const {
    const auto width = static_cast<int>(length_[kColumn]);
    const auto height = static_cast<int>(length_[kRow]);
    const int spacing = chroma_spacing(width, height);
    const char* first = array_.data + step(kTime, next_);
    const auto level = [&](std::int64_t x, std::int64_t y, int colour) {
      return value(first + step(kRow, y * spacing) + step(kColumn, x * spacing), colour);
    };
    take_chroma(divide_up(width, spacing), divide_up(height, spacing), level, chroma);
  }

  Ground::Alpha alpha() const {
    Ground::Alpha alpha{.values = {}, .white = white_, .is_premultiplied = array_.is_premultiplied};
    for_pixels([&](const char* pixel) { alpha.values.push_back(value(pixel, length_[kColour] - 1)); });
    if (options_.bits) return alpha;
    check_grey_range(array_.name + ": its alpha", alpha.values, static_cast<int>(length_[kColumn]));
    return alpha;
  }

  void check_range(const Array& frame) const {
    try {
      check_grey_range(fmt::format("{}: frame {}{}", array_.name, array_.first_frame + next_,
                                   type_.has_own_range() ? "" : ", divided by 255,"),
                       frame.values, width_of(frame));
    } catch (const InputError& error) {
      if (!std::ranges::any_of(frame.values, [](float value) { return value > 1; })) throw;
      throw InputError(error.what() + std::string(", unless `bits` says what white is"));
    }
  }

  RawArray array_;
  ReadOptions options_;
  Ground ground_;
  NumberType type_;
  float white_;
  Levels levels_;  // if the values are codes
  std::array<std::int64_t, 4> length_{1, 1, 1, 1};
  std::array<double, 4> stride_{};
  std::int64_t next_ = 0;
  Array spare_;
};

}  // namespace

std::unique_ptr<FrameSource> open_array(RawArray array, const ReadOptions& options) {
  return std::make_unique<ArrayFrames>(std::move(array), options);
}

Array read_values(const RawArray& array) {
  const NumberType type(array);
  double count = 1;
  for (const std::int64_t length : array.shape) count *= static_cast<double>(length);
  if (count == 0 || count > INT32_MAX || count * type.size > array.size)
    throw InputError(array.name + ": the array is empty, too large or cut short");
  const std::vector<double> strides = strides_of(array, type.size);
  Array values(std::vector<int>(array.shape.begin(), array.shape.end()));
  for (std::int64_t i = 0; i < std::ssize(values.values); ++i) {
    std::int64_t offset = 0, rest = i;
    for (std::size_t axis = strides.size(); axis-- > 0; rest /= array.shape[axis])
      offset += rest % array.shape[axis] * static_cast<std::int64_t>(strides[axis]);
    values.values[i] = type.read(array.data + offset);
  }
  return values;
}

Array read_values(const RawArray& array, std::int64_t index) {
  const NumberType type(array);
  double bytes = type.size;
  for (const std::int64_t length : array.shape) bytes *= static_cast<double>(length);
  if (bytes > array.size) throw InputError(array.name + ": the array is cut short");
  const std::vector<double> strides = strides_of(array, type.size);
  RawArray part = array;
  part.shape.erase(part.shape.begin());
  part.strides = {strides.begin() + 1, strides.end()};
  part.data += index * static_cast<std::int64_t>(strides[0]);
  return read_values(part);
}

}  // namespace bipole::io
