#include "io/media/masks.h"

#include <algorithm>
#include <set>

#include "bipole/error.h"
#include "io/media/decoder.h"
#include "io/npy.h"

namespace bipole::io {
namespace {

/// As DAVIS 2017 and PASCAL VOC store it, beside labels that count from 1.
constexpr float kVoidLabel = 255, kMostLabels = 100;

struct Stored : Array {
  float white = 1;  ///< the stored value that was read as 1
};

Stored read_on(const Path& path, const char* ground) {
  const std::unique_ptr<FrameSource> source = open_frames({path}, {.ground = ground, .may_be_dark = true});
  Stored image;
  Array more;
  if (!source->read(image) || source->read(more)) throw InputError(path.string() + " must hold one image");
  image.white = static_cast<float>(source->white());
  return image;
}

bool has_void(const std::vector<float>& labels) {
  return std::ranges::any_of(labels, [](float label) { return label > 0 && label < kVoidLabel; }) &&
         std::ranges::all_of(labels, [](float label) { return label < kMostLabels || label == kVoidLabel; });
}

/// From the values as they are stored: labels, a mask, or a share from 0 to 1.
void to_mask(std::vector<float>& values, const Path& path) {
  if (!std::ranges::all_of(values, [](float value) { return std::isfinite(value); }))
    throw InputError(path.string() + " has values that are not finite");
  const float top = std::ranges::max(values);
  const bool are_labels =
      std::ranges::all_of(values, [&](float value) { return value == std::round(value) || value == top; });
  if (!are_labels && (top > 1 || std::ranges::min(values) < 0))
    throw InputError(path.string() + " holds neither whole labels nor values from 0 to 1");
  const bool marks_void = has_void(values);
  for (float& value : values) {
    const bool is_void = value < 0 || (marks_void && value == kVoidLabel);
    value = is_void ? kVoid : value > (are_labels ? 0 : 0.5F) ? 1 : 0;
  }
}

/// Its colours tell object from ground, and its indices what is void.
void mark_void_in_palette(const Path& path, Array& mask) {
  Decoder decoder(path);
  const AVFrame* frame = decoder.next();
  if (frame == nullptr || frame->format != AV_PIX_FMT_PAL8 ||
      mask.shape != std::vector{frame->height, frame->width})
    return;
  std::vector<float> labels;
  for (std::ptrdiff_t y = 0; y < frame->height; ++y)
    std::copy_n(frame->data[0] + y * frame->linesize[0], frame->width, std::back_inserter(labels));
  // A frame may have void but no object. A plain mask's palette has no colours.
  const auto* palette = reinterpret_cast<const std::uint32_t*>(frame->data[1]);
  const bool names_objects = (palette[1] & 0xFF) != (palette[1] >> 16 & 0xFF);
  const bool has_only_void =
      std::ranges::all_of(labels, [](float label) { return label == 0 || label == kVoidLabel; });
  const bool marks_void = has_void(labels) || (names_objects && has_only_void);
  for (std::size_t i = 0; i < labels.size(); ++i)
    mask.values[i] = marks_void && labels[i] == kVoidLabel ? kVoid : std::abs(mask.values[i]);
}

/// Transparent pixels are ground. If all others are black, they are the object.
void heed_alpha(const Path& path, Array& mask) {
  const Array on_black = read_on(path, "0"), on_white = read_on(path, "1");
  std::vector<float> alpha(mask.values.size());
  std::ranges::transform(on_black.values, on_white.values, alpha.begin(),
                         [](float dark, float light) { return 1 - (light - dark); });
  const auto [least, most] = std::ranges::minmax(alpha);
  if (least == 1) return;
  constexpr float kLeastSeen = 1e-3F;
  const float threshold = std::max(most / 2, kLeastSeen);
  bool shows_an_object = false;
  for (std::size_t i = 0; i < alpha.size(); ++i)
    shows_an_object = shows_an_object || (alpha[i] > threshold && mask.values[i] > 0);
  for (std::size_t i = 0; i < alpha.size(); ++i)
    mask.values[i] = alpha[i] <= threshold ? 0 : shows_an_object ? mask.values[i] : 1;
}

}  // namespace

Array read_mask(const Path& path) {
  require_file(path);
  if (is_npy(path)) {
    constexpr std::uintmax_t kMostBytes = 2'000'000'000;
    const std::string bytes = read_bytes(path, kMostBytes);
    const RawArray stored = parse_npy(bytes, path.string());
    Array mask = stored.shape.size() == 2 ? read_values(stored) : read_on(path, "0");
    to_mask(mask.values, path);
    return mask;
  }
  Stored mask = read_on(path, "none");
  static const std::set<std::string> kLossy{".jpg", ".jpeg", ".webp", ".avif", ".heic"};
  if (kLossy.contains(extension_of(path))) {
    const float threshold = std::ranges::max(mask.values) / 2;
    for (float& value : mask.values) value = value > threshold ? 1 : 0;
  } else {
    // The darkest colours have a grey below one step.
    for (float& value : mask.values) value = mask.white > 1 ? std::ceil(value * mask.white - 0.01F) : value;
    to_mask(mask.values, path);
  }
  if (extension_of(path) == ".png") mark_void_in_palette(path, mask);
  heed_alpha(path, mask);
  return mask;
}

Array read_strengths(const Path& path) {
  Stored image = read_on(path, "0");
  const float step = 1 / image.white;
  if (std::ranges::all_of(image.values,
                          [&](float value) { return value == 0 || std::abs(value - step) < step / 100; }))
    std::ranges::replace_if(
        image.values, [](float value) { return value > 0; }, 1.0F);
  return image;
}

}  // namespace bipole::io
