#pragma once

#include <fmt/core.h>

#include <bit>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace bipole {

/// FNV-1a, which is the same on every machine.
class Checksum {
 public:
  Checksum& add(std::string_view bytes) {
    for (const unsigned char byte : bytes) sum_ = (sum_ ^ byte) * 0x100000001b3;
    return *this;
  }
  /// Quicker, for frames.
  Checksum& add(std::span<const float> values) {
    for (const float value : values) {
      sum_ = (sum_ ^ std::bit_cast<std::uint32_t>(value)) * 0x100000001b3;
      sum_ ^= sum_ >> 32;
    }
    return *this;
  }
  std::string text() const { return fmt::format("{:016x}", sum_); }

 private:
  std::uint64_t sum_ = 0xcbf29ce484222325;
};

inline std::string checksum_of(std::string_view bytes) { return Checksum().add(bytes).text(); }

}  // namespace bipole
