#include "io/npy.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstring>
#include <fstream>

#include "engine/grey_range.h"
#include "engine/limits.h"

namespace bipole::io {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";
static_assert(std::endian::native == std::endian::little, "the binary writers assume little-endian floats");

float from_half(std::uint16_t bits) {
  const int exponent = bits >> 10 & 31, fraction = bits & 1023;
  const double size = exponent == 31  ? (fraction == 0 ? INFINITY : NAN)
                      : exponent == 0 ? std::ldexp(fraction, -24)
                                      : std::ldexp(fraction + 1024, exponent - 25);
  return static_cast<float>(bits >> 15 == 0 ? size : -size);
}

class NpySource final : public FrameSource {
 public:
  explicit NpySource(const Path& path) : name_(path.string()), size_(require_file(path)) {
    const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
    void* memory = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, descriptor, 0);
    close(descriptor);
    if (memory == MAP_FAILED) fail(std::strerror(errno));
    bytes_.reset(static_cast<char*>(memory), [size = size_](char* start) { munmap(start, size); });
    read_header();
  }

  bool read(Array& frame) override {
    if (next_ == length_[0]) return false;
    double last = 0;
    for (int axis = 0; axis < 4; ++axis)
      last += static_cast<double>(axis == 0 ? next_ : length_[axis] - 1) * stride_[axis];
    if (static_cast<double>(start_) + last + item_ > static_cast<double>(size_)) {
      fail(fmt::format("the file is cut short in frame {}", next_));
    }
    const auto width = static_cast<int>(length_[2]), height = static_cast<int>(length_[1]);
    frame.resize({height, width});
    float* out = frame.values.data();
    const auto step = [&](int axis, std::int64_t count) {
      return static_cast<std::int64_t>(stride_[axis]) * count;
    };
    for (int y = 0; y < height; ++y) {
      const char* item = bytes_.get() + start_ + step(0, next_) + step(1, y);
      for (int x = 0; x < width; ++x, item += step(2, 1)) {
        *out++ =
            length_[3] < 3 ? grey(item) : luma(grey(item), grey(item + step(3, 1)), grey(item + step(3, 2)));
      }
    }
    // Pages that were read would otherwise count as this process's memory.
    madvise(bytes_.get(), size_, MADV_DONTNEED);
    check_grey_range(
        fmt::format("{}: frame {}{}", name_, next_++, eight_bit_guess() ? ", divided by 255," : ""),
        frame.values, width);
    return true;
  }
  bool skip() override { return next_ < length_[0] && ++next_ > 0; }
  std::int64_t expected_frames() const override { return length_[0]; }

 private:
  [[noreturn]] void fail(const std::string& cause) const { throw InputError(name_ + ": " + cause); }

  /// Signed and wide integers have no range of their own: they are taken as 0 to 255.
  bool eight_bit_guess() const { return kind_ == 'i' || (kind_ == 'u' && item_ > 2); }

  float grey(const char* item) const {
    if (item_ == 1 && kind_ != 'i')
      return static_cast<float>(static_cast<unsigned char>(*item)) / (kind_ == 'b' ? 1.0F : 255.0F);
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

  /// What follows `key` in the header's dictionary.
  std::string_view entry(std::string_view header, std::string_view key) const {
    const std::size_t value =
        header.find_first_not_of("'\": ", std::min(header.find(key), header.size()) + key.size());
    if (value == std::string_view::npos) fail("the .npy header has no " + std::string(key));
    return header.substr(value);
  }

  void read_header() {
    const std::string_view file(bytes_.get(), size_);
    if (size_ < 12 || !file.starts_with(kMagic)) fail("not a .npy file");
    const int length_bytes = file[6] == 1 ? 2 : 4;
    std::uint32_t length = 0;
    std::memcpy(&length, file.data() + 8, length_bytes);
    start_ = std::size_t{8} + length_bytes + length;
    if (start_ > size_) fail("the .npy header is cut short");
    const std::string_view header = file.substr(8 + length_bytes, length);
    read_type(entry(header, "descr"));
    read_shape(entry(header, "shape"), entry(header, "fortran_order").starts_with("True"));
  }

  void read_type(std::string_view text) {
    const std::string type(text.substr(0, text.find_first_of("'\"")));
    constexpr std::array<std::string_view, 12> kTypes{"b1", "u1", "u2", "u4", "u8", "i1",
                                                      "i2", "i4", "i8", "f2", "f4", "f8"};
    if (type.empty() || std::ranges::count(kTypes, type.substr(1)) == 0) {
      fail("the type '" + type + "' is not an image's; save uint8, uint16 or floats in [0, 1]");
    }
    big_endian_ = type[0] == '>';
    kind_ = type[1];
    item_ = type[2] - '0';
  }

  void read_shape(std::string_view text, bool fortran_order) {
    std::vector<std::int64_t> shape;
    text = text.substr(0, text.find(')'));
    for (std::size_t at = 0; (at = text.find_first_of("-0123456789", at)) != std::string_view::npos;) {
      const auto [end, error] =
          std::from_chars(text.data() + at, text.data() + text.size(), shape.emplace_back());
      if (error != std::errc() || shape.back() < 0)
        fail("the shape in the .npy header is outside the limits");
      at = end - text.data();
    }
    const std::string spelled = fmt::format("({})", fmt::join(shape, ", "));
    const bool one_colour_image =
        shape.size() == 3 && (shape[2] == 3 || shape[2] == 4) && shape[0] > 4 && shape[1] > 4;
    if (shape.size() == 2 || one_colour_image) shape.insert(shape.begin(), 1);
    if (shape.size() == 3) shape.push_back(1);
    if (shape.size() != 4 || (shape[3] != 1 && shape[3] != 3 && shape[3] != 4)) {
      fail("the shape " + spelled + " is not H×W or T×H×W");
    }
    if (shape[0] == 0) fail("the array holds no frames");
    check_frame_size(name_, shape[2], shape[1]);
    std::ranges::copy(shape, length_.begin());
    double stride = item_;
    for (int i = 0; i < 4; ++i) {
      const int axis = fortran_order ? i : 3 - i;
      stride_[axis] = length_[axis] == 1 ? 0 : stride;
      stride *= static_cast<double>(length_[axis]);
    }
  }

  std::string name_;
  std::size_t size_, start_ = 0;
  std::shared_ptr<char> bytes_;
  std::array<std::int64_t, 4> length_{};  // frames, rows, columns, colours
  std::array<double, 4> stride_{};        // in bytes; floating point, since a header can claim any size
  std::int64_t next_ = 0;
  bool big_endian_ = false;
  char kind_ = 0;
  int item_ = 0;
};

}  // namespace

bool is_npy(const Path& path) {
  std::string start(kMagic.size(), '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  return start == kMagic || extension_of(path) == ".npy";
}

std::unique_ptr<FrameSource> open_npy(const Path& path) { return std::make_unique<NpySource>(path); }

void write_npy(const Path& path, const Array& array) {
  std::string header = fmt::format("{{'descr': '<f4', 'fortran_order': False, 'shape': ({},), }}",
                                   fmt::join(array.shape, ", "));
  header += std::string(63 - (header.size() + 10) % 64, ' ') + '\n';
  AtomicFile file(path);
  file.write(std::string(kMagic) +
             std::string{1, 0, static_cast<char>(header.size()), static_cast<char>(header.size() >> 8)});
  file.write(header);
  file.write_values<float>(array.values);
  file.commit();
}

}  // namespace bipole::io
