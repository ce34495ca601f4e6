#include "runtime/transfers.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "runtime/threads.h"

namespace bipole {

void copy_bytes(const void* from, std::size_t count, void* to) {
  constexpr std::size_t kPage = 4096, kBytesPerCell = 8;  // a copy is the least work that a cell can be
  in_bands(static_cast<int>(count / kPage + 1), kPage / kBytesPerCell, [&](int first, int end) {
    const std::size_t start = first * kPage;
    std::memcpy(static_cast<char*>(to) + start, static_cast<const char*>(from) + start,
                std::min(end * kPage, count) - start);
  });
}

void widen(const std::uint16_t* halves, std::int64_t count, float* values) {
  constexpr std::int64_t kRun = 1024;
  in_bands(static_cast<int>(count / kRun + 1), kRun / 2, [&](int first, int end) {
    std::transform(halves + first * kRun, halves + std::min(end * kRun, count), values + first * kRun,
                   [](std::uint16_t half) { return std::bit_cast<float>(std::uint32_t{half} << 16); });
  });
}

}  // namespace bipole
