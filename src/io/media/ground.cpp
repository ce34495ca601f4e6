#include "io/media/ground.h"

#include <algorithm>
#include <utility>

#include "bipole/error.h"
#include "io/tables/csv.h"

namespace bipole::io {

Ground::Ground(const ReadOptions& options)
    : bits_(options.bits), heeds_alpha_(options.ground != "none"), doubts_alpha_(options.ground.empty()) {
  if (options.ground.empty() || !heeds_alpha_) return;
  const std::vector<CsvRow> rows = split_csv(options.ground, ',');
  const std::size_t count = rows.size() == 1 ? rows[0].cells.size() : 0;
  for (std::size_t i = 0; i < colour_.size(); ++i) {
    const bool fits = count == 1 || count == colour_.size();
    const double level = fits ? number_in(rows[0].cells[i % count]).value_or(-1) : -1;
    if (level < 0 || level > 1)
      throw InputError("`ground` is a grey from 0 to 1, or R,G,B, or 'none', not '" + options.ground + "'");
    colour_[i] = static_cast<float>(level);
  }
}

bool Ground::lay_under(Image& frame, const Alpha& alpha, const std::string& source) {
  const bool doubts_alpha = std::exchange(doubts_alpha_, false);
  // `bits` will stretch the frame by this.
  const auto gain = static_cast<float>(bits_ ? alpha.white / (std::ldexp(1, *bits_) - 1) : 1);
  const auto [least, most] = std::ranges::minmax(alpha.values);
  if (gain * least >= 1) return false;
  frame.expand();
  frame.chroma.values.clear();
  const std::size_t pixels = alpha.values.size();
  const std::span<const float> first_plane(frame.values.data(), pixels);
  if (doubts_alpha && most == 0 && std::ranges::min(first_plane) < std::ranges::max(first_plane)) {
    throw InputError(source +
                     ": the first frame holds a picture, but is wholly transparent; `ground=none` ignores "
                     "alpha, and `ground=0.5` heeds it");
  }
  const bool is_grey = frame.values.size() == pixels;
  for (std::size_t i = 0; i < frame.values.size(); ++i) {
    const float ground = is_grey ? luma(colour_[0], colour_[1], colour_[2]) : colour_[i / pixels];
    const float share = std::clamp(gain * alpha.values[i % pixels], 0.0F, 1.0F);
    frame.values[i] = (alpha.is_premultiplied ? 1 : share) * frame.values[i] + (1 - share) * ground / gain;
  }
  return true;
}

}  // namespace bipole::io
