#include "io/media/tiff_reader.h"

#include <fmt/core.h>
#include <tiffio.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <fstream>

#include "bipole/error.h"
#include "io/media/array_frames.h"
#include "io/media/orientation.h"
#include "io/media/square_pixels.h"
#include "io/media/tiff_stack.h"

namespace bipole::io {
namespace {

std::string& last_tiff_error() {
  thread_local std::string text;
  return text;
}

TIFF* open_quietly(const Path& path) {
  TIFFSetWarningHandler(nullptr);
  TIFFSetErrorHandler([](const char*, const char* format, va_list arguments) {
    std::array<char, 256> line{};
    std::vsnprintf(line.data(), line.size(), format, arguments);
    last_tiff_error() = line.data();
  });
  last_tiff_error().clear();
  // Mapped pages would count as this process's memory.
  return TIFFOpen(path.c_str(), "rm");
}

/// Sample `index` of a row whose samples are `bits` wide, most significant bit first.
std::uint16_t unpack(const char* row, std::size_t index, int bits) {
  unsigned value = 0;
  for (std::size_t bit = index * bits; bit < (index + 1) * bits; ++bit)
    value = value << 1 | (static_cast<unsigned char>(row[bit / 8]) >> (7 - bit % 8) & 1);
  return static_cast<std::uint16_t>(value);
}

class TiffSource final : public FrameSource {
 public:
  TiffSource(const Path& path, ReadOptions options)
      : name_(path.string()), options_(std::move(options)), tiff_(open_quietly(path), TIFFClose) {
    if (!tiff_) fail("cannot be decoded as a TIFF");
    do {
      if ((tag<std::uint32_t>(TIFFTAG_SUBFILETYPE) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0)
        pages_.push_back(TIFFCurrentDirOffset(tiff_.get()));
      last_tiff_error().clear();
    } while (TIFFReadDirectory(tiff_.get()) != 0);
    broken_chain_ = !last_tiff_error().empty();
    if (pages_.empty()) fail("holds only thumbnails");
    TIFFSetSubDirectory(tiff_.get(), pages_[0]);
    stack_ = with_name([&] { return stack_of(tiff_.get(), std::ssize(pages_), options_); });
  }

  bool next(Image& frame) override {
    if (!skip()) return false;
    last_tiff_error().clear();
    const auto [number, behind] = stack_.frames[next_ - 1];
    if (number >= std::ssize(pages_) || TIFFSetSubDirectory(tiff_.get(), pages_[number]) == 0) fail_in_page();
    behind_ = behind;
    const auto compression = tag<std::uint16_t>(TIFFTAG_COMPRESSION);
    if (TIFFIsCODECConfigured(compression) == 0)
      throw InputError(fmt::format("{}: its compression ({}) cannot be read; save it with LZW or none", name_,
                                   compression));
    width_ = tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH);
    height_ = tag<std::uint32_t>(TIFFTAG_IMAGELENGTH);
    check_claimed_size(name_, width_, height_, options_);
    const std::uint16_t photometric = photometric_tag();
    const bool plain = photometric <= PHOTOMETRIC_RGB;
    if (behind > 0 && (!plain || compression != COMPRESSION_NONE || TIFFIsTiled(tiff_.get()) != 0))
      fail("its images lie behind one page, compressed, in tiles or with a palette; save it as OME-TIFF");
    RawArray page = plain ? read_samples(photometric == PHOTOMETRIC_RGB ? 3 : 1) : read_as_rgba();
    page.name = name_;
    page.data = bytes_.data();
    page.first_frame = static_cast<std::int64_t>(next_) - 1;
    ReadOptions layout = options_;
    layout.axes = "HWC";
    layout.pixel_aspect.reset();
    layout.track.reset();
    const std::unique_ptr<FrameSource> converter = open_array(std::move(page), layout);
    converter->next(frame);
    white_ = converter->white();
    if (photometric == PHOTOMETRIC_MINISWHITE) {
      frame.expand();
      for (float& value : frame.values) value = 1 - value;
    }
    show(frame);
    return true;
  }
  bool skip() override {
    if (next_ == stack_.frames.size() && broken_chain_)
      fail(fmt::format("is cut short or damaged at frame {}", next_));
    return next_ < stack_.frames.size() && ++next_ > 0;
  }
  std::int64_t expected_frames() const override { return std::ssize(stack_.frames); }
  double white() const override { return white_; }

 private:
  template <class Type>
  Type tag(std::uint32_t number) const {
    Type value{};
    TIFFGetFieldDefaulted(tiff_.get(), number, &value);
    return value;
  }

  [[noreturn]] void fail(const std::string& cause) const {
    throw InputError(name_ + ": " + cause +
                     (last_tiff_error().empty() ? "" : " (" + last_tiff_error() + ")"));
  }
  [[noreturn]] void fail_in_page() const {
    fail(fmt::format("is cut short or damaged at frame {}", next_ - 1));
  }

  template <class Work>
  std::invoke_result_t<Work> with_name(const Work& work) const {
    try {
      return work();
    } catch (const InputError& error) {
      throw InputError(name_ + ": " + error.what());
    }
  }

  /// The tag is required, but some cameras leave it out.
  std::uint16_t photometric_tag() const {
    std::uint16_t value =
        tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) < 3 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB;
    TIFFGetField(tiff_.get(), TIFFTAG_PHOTOMETRIC, &value);
    return value;
  }

  /// Of whole numbers that are stored in `bits`, of which the tags may say that fewer are used.
  double tagged_white(int bits) const {
    constexpr int kLeastBits = 8;
    std::uint16_t largest = 0;
    TIFFGetField(tiff_.get(), TIFFTAG_MAXSAMPLEVALUE, &largest);
    // Some programs put the brightest pixel's value there.
    const int used = stack_.bits > 0                     ? stack_.bits
                     : std::has_single_bit(largest + 1U) ? std::popcount(largest)
                                                         : bits;
    return std::ldexp(1, used >= kLeastBits && used < bits ? used : bits) - 1;
  }

  /// A strip of an image that lies behind the page's own.
  tmsize_t read_strip_behind(std::uint32_t strip, std::vector<char>& block) const {
    TIFF* tiff = tiff_.get();
    std::uint64_t image_bytes = 0;
    for (std::uint32_t each = 0; each < TIFFNumberOfStrips(tiff); ++each) image_bytes += strip_bytes(each);
    std::ifstream file(name_, std::ios::binary);
    std::vector<char> stored(strip_bytes(strip));
    file.seekg(static_cast<std::streamoff>(TIFFGetStrileOffset(tiff, strip) + behind_ * image_bytes));
    const tmsize_t size = std::ssize(stored);
    return file.read(stored.data(), size) &&
                   TIFFReadFromUserBuffer(tiff, strip, stored.data(), size, block.data(), size) != 0
               ? size
               : -1;
  }

  /// Without compression. The tag may count all images.
  std::uint64_t strip_bytes(std::uint32_t strip) const {
    const std::uint32_t down = std::min(tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), height_);
    const std::uint32_t top = strip % ((height_ + down - 1) / down) * down;
    return TIFFVStripSize64(tiff_.get(), std::min(down, height_ - top));
  }

  /// Grey or RGB at its own depth, from strips or tiles, with the colours together or in planes.
  RawArray read_samples(int colours) {
    constexpr int kMostSamples = 8;
    const int bits = tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const int samples = tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    const auto format = tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
    const bool packed = bits % 8 != 0;
    if (samples < colours || samples > kMostSamples || bits < 1 || bits > (packed ? 16 : 64))
      fail(fmt::format("{} samples of {} bits a pixel cannot be read", samples, bits));
    std::uint16_t extras = 0;
    std::uint16_t* kinds = nullptr;
    TIFFGetField(tiff_.get(), TIFFTAG_EXTRASAMPLES, &extras, &kinds);
    const bool has_alpha = samples > colours && extras > 0 && kinds[0] != EXTRASAMPLE_UNSPECIFIED;
    const int kept = colours + (has_alpha ? 1 : 0);
    // Further samples beside a grey one are channels.
    const int channels = kept == 1 ? samples : 1;
    const auto first = static_cast<int>(with_name([&] {
      return choose_among(channels, stack_.has_channels ? std::nullopt : options_.channel, "channel",
                          "channels");
    }));

    const std::size_t item = packed ? sizeof(std::uint16_t) : bits / 8;
    bytes_.resize(item * kept * width_ * height_);
    const bool planar = tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
    for (int plane = 0; plane < (planar ? kept : 1); ++plane) {
      for_each_row(planar ? first + plane : 0,
                   [&](const char* row, std::size_t first_pixel, std::size_t pixels) {
                     for (std::size_t x = 0; x < pixels; ++x) {
                       for (int c = planar ? plane : 0; c < (planar ? plane + 1 : kept); ++c) {
                         const std::size_t index = planar ? x : x * samples + first + c;
                         const std::uint16_t unpacked = packed ? unpack(row, index, bits) : 0;
                         std::memcpy(&bytes_[((first_pixel + x) * kept + c) * item],
                                     packed ? static_cast<const void*>(&unpacked) : row + index * item, item);
                       }
                     }
                   });
    }
    const char kind = format == SAMPLEFORMAT_IEEEFP ? 'f' : format == SAMPLEFORMAT_INT ? 'i' : 'u';
    return {.type = fmt::format("<{}{}", kind, item),
            .shape = {height_, width_, kept},
            .white = packed || (kind == 'u' && bits <= 32) ? tagged_white(bits) : 0,
            .is_premultiplied = has_alpha && kinds[0] == EXTRASAMPLE_ASSOCALPHA};
  }

  /// Calls `take(row, first_pixel, pixels)` for each row of each strip or tile.
  void for_each_row(int plane, const std::function<void(const char*, std::size_t, std::size_t)>& take) {
    TIFF* tiff = tiff_.get();
    const auto sample = static_cast<std::uint16_t>(plane);
    const bool tiled = TIFFIsTiled(tiff) != 0;
    const std::uint32_t across = tiled ? tag<std::uint32_t>(TIFFTAG_TILEWIDTH) : width_;
    const std::uint32_t down = tiled ? tag<std::uint32_t>(TIFFTAG_TILELENGTH)
                                     : std::min(tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), height_);
    check_claimed_size(name_, across, down, options_);
    const tmsize_t stride = tiled ? TIFFTileRowSize(tiff) : TIFFScanlineSize(tiff);
    std::vector<char> block(stride * down);
    for (std::uint32_t top = 0; top < height_; top += down) {
      const std::uint32_t rows = std::min(down, height_ - top);
      for (std::uint32_t left = 0; left < width_; left += across) {
        const tmsize_t size = tiled ? TIFFReadEncodedTile(tiff, TIFFComputeTile(tiff, left, top, 0, sample),
                                                          block.data(), std::ssize(block))
                              : behind_ > 0 ? read_strip_behind(TIFFComputeStrip(tiff, top, sample), block)
                                            : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, top, sample),
                                                                   block.data(), std::ssize(block));
        if (size < stride * rows) fail_in_page();
        for (std::size_t y = 0; y < rows; ++y)
          take(&block[y * stride], (top + y) * width_ + left, std::min(across, width_ - left));
      }
    }
  }

  /// Palettes, YCbCr, CMYK and Lab. Asking for the stored orientation leaves the rows as they are.
  RawArray read_as_rgba() {
    std::array<char, 1024> reason{};
    if (TIFFRGBAImageOK(tiff_.get(), reason.data()) == 0)
      fail(fmt::format("its colours cannot be read: {}", reason.data()));
    bytes_.resize(sizeof(std::uint32_t) * width_ * height_);
    if (TIFFReadRGBAImageOriented(tiff_.get(), width_, height_,
                                  reinterpret_cast<std::uint32_t*>(bytes_.data()),
                                  tag<std::uint16_t>(TIFFTAG_ORIENTATION), 1) == 0)
      fail_in_page();
    return {.type = "|u1", .shape = {height_, width_, 4}, .is_premultiplied = true};
  }

  void show(Image& frame) {
    const double aspect = double{tag<float>(TIFFTAG_YRESOLUTION)} / tag<float>(TIFFTAG_XRESOLUTION);
    if (!options_.pixel_aspect && std::isnormal(aspect) && !is_nearly_square(aspect))
      options_.warn(aspect_ignored(aspect));
    if (options_.pixel_aspect.value_or(1) != 1) {
      frame.expand();
      make_pixels_square(*options_.pixel_aspect, frame, spare_);
    }
    turn_upright(from_exif(tag<std::uint16_t>(TIFFTAG_ORIENTATION)), frame, spare_);
  }

  std::string name_;
  ReadOptions options_;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_;
  std::vector<std::uint64_t> pages_;
  TiffStack stack_;
  std::int64_t behind_ = 0;  // of the current frame
  bool broken_chain_ = false;
  std::size_t next_ = 0;
  std::uint32_t width_ = 0, height_ = 0;
  std::vector<char> bytes_;
  double white_ = 1;
  Image spare_;
};

}  // namespace

bool is_tiff(const Path& path) {
  using namespace std::string_view_literals;
  std::string start(4, '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  // A camera's DNG is a TIFF of raw sensor values, which FFmpeg develops.
  return (start == "II*\0"sv || start == "MM\0*"sv || start == "II+\0"sv || start == "MM\0+"sv) &&
         extension_of(path) != ".dng";
}

std::unique_ptr<FrameSource> open_tiff(const Path& path, const ReadOptions& options) {
  return std::make_unique<TiffSource>(path, options);
}

}  // namespace bipole::io
