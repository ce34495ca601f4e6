// The units that a number or a parameter may have.
#pragma once

#include <array>
#include <string>
#include <string_view>

namespace bipole::compiler {

/// The powers of length and of time in a value. Lengths are held in pixels of the input, and times in ms.
struct Dimension {
  double length = 0, time = 0;
  bool is_angle = false;  ///< of a ring of channels, whose degrees are not those of visual angle
  /// It was added to a plain number or compared with one, so it may be no length at all, but a share.
  bool is_mixed = false;

  bool is(double of_length, double of_time) const { return length == of_length && time == of_time; }
  bool is_plain() const { return length == 0 && time == 0; }
  Dimension operator*(const Dimension& other) const {
    return {length + other.length, time + other.time,
            is_angle != other.is_angle && is_plain() && other.is_plain(), is_mixed || other.is_mixed};
  }
  Dimension power(double exponent) const { return {length * exponent, time * exponent, false, is_mixed}; }
  /// As in "a length".
  std::string spelled() const;
  bool operator==(const Dimension&) const = default;
};

/// Of a sum or a comparison, where a plain number counts in pixels and ms. Throws InputError if a length
/// meets a time or an angle.
Dimension common_dimension(const Dimension& first, const Dimension& second);

struct Unit {
  std::string_view name;
  Dimension dimension;
  double factor = 1;          ///< from seconds to ms
  bool is_in_pixels = false;  ///< and not in degrees
};

inline constexpr std::array kUnits{Unit{"deg", {1, 0}},        Unit{"px", {1, 0}, 1, true},
                                   Unit{"ms", {0, 1}},         Unit{"s", {0, 1}, 1000},
                                   Unit{"Hz", {0, -1}, 0.001}, Unit{"deg/s", {1, -1}, 0.001},
                                   Unit{"cycles/deg", {-1, 0}}};

/// Throws InputError if there is none of this name.
const Unit& unit_named(const std::string& name);

// The parameters of the display, which every model has.
inline constexpr const char* kPixelsADegree = "display.px_per_degree";
inline constexpr const char* kFrameRate = "display.frame_rate";
inline constexpr const char* kGamma = "display.gamma";

}  // namespace bipole::compiler
