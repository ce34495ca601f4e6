#include "io/media/image.h"

#include <algorithm>

namespace bipole::io {

void Image::hold_codes(std::vector<int> extents, Levels levels) {
  shape = std::move(extents);
  levels_ = std::move(levels);
  elsewhere_ = {};
  const std::size_t count = std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies<>());
  values.clear();
  bytes.resize(levels_->size() == kByteLevels ? count : 0);
  words.resize(count - bytes.size());
}

void Image::lie_on_gpu(std::vector<int> extents, const FrameView& view, Levels levels) {
  *this = {};
  shape = std::move(extents);
  levels_ = std::move(levels);
  elsewhere_ = view;
  elsewhere_.is_on_gpu = true;
  elsewhere_.levels = levels_ ? levels_->data() : nullptr;
}

void Image::expand() {
  if (!values.empty() || !levels_ || is_on_gpu()) return;
  resize(shape);
  const auto level_of = [levels = levels_->data()](std::size_t code) { return levels[code]; };
  std::ranges::transform(bytes, values.begin(), level_of);
  std::ranges::transform(words, values.begin(), level_of);
}

FrameView Image::view() const {
  if (!values.empty()) return values.data();
  if (is_on_gpu()) return elsewhere_;
  FrameView codes;
  codes.data = words.empty() ? static_cast<const void*>(bytes.data()) : words.data();
  codes.value_bytes = words.empty() ? 1 : 2;
  codes.levels = levels_->data();
  return codes;
}

}  // namespace bipole::io
