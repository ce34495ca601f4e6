#pragma once

#include <cstdint>
#include <memory>

#include "bipole/array.h"
#include "runtime/transfers.h"

namespace bipole::io {

/// The value of every possible code: 256 of them, or 65,536.
using Levels = std::shared_ptr<const std::vector<float>>;

/// A frame as its source holds it. While it has no `values`, it has codes, or lies on a GPU.
class Image : public Array {
 public:
  static constexpr std::size_t kByteLevels = 1 << 8, kWordLevels = 1 << 16;

  /// The caller then fills `bytes` or `words`, whichever the levels ask for.
  void hold_codes(std::vector<int> extents, Levels levels);
  void lie_on_gpu(std::vector<int> extents, const FrameView& view, Levels levels);
  /// Turns codes into values.
  void expand();

  bool is_on_gpu() const { return values.empty() && elsewhere_.is_on_gpu; }
  FrameView view() const;
  std::size_t size() const { return values.empty() ? bytes.size() + words.size() : values.size(); }
  float at(std::size_t index) const {
    if (!values.empty()) return values[index];
    return (*levels_)[words.empty() ? bytes[index] : words[index]];
  }

  std::vector<std::uint8_t> bytes;
  std::vector<std::uint16_t> words;
  Array chroma;  ///< for previews of a frame that was read as grey: see io/chroma.h

 private:
  Levels levels_;
  FrameView elsewhere_;
};

}  // namespace bipole::io
