#include "language/units.h"

#include <fmt/format.h>

#include <algorithm>

#include "bipole/error.h"
#include "runtime/names.h"

namespace bipole::compiler {

std::string Dimension::spelled() const {
  if (is_plain()) return is_angle ? "an angle of an axis" : "a plain number";
  if (time == 0) return length > 0 ? "a length" : "a spatial frequency";
  if (length == 0) return time > 0 ? "a time" : "a rate";
  return length == 1 && time == -1 ? "a speed" : "a product of lengths and times";
}

Dimension common_dimension(const Dimension& first, const Dimension& second) {
  const bool has_an_angle = first.is_angle || second.is_angle;
  if (first.is_plain() || second.is_plain()) {
    const Dimension& other = first.is_plain() ? second : first;
    if (other.is_plain()) return {.is_angle = has_an_angle};
    if (!has_an_angle || other.length != 1) return {other.length, other.time, false, true};
    throw InputError("'deg' is for visual angle; an orientation or a direction is a plain number of degrees");
  }
  if ((first.time == 0 && second.length == 0) || (first.length == 0 && second.time == 0))
    throw InputError(
        fmt::format("{} cannot be added to or compared with {}", first.spelled(), second.spelled()));
  Dimension larger =
      std::pair(first.length, first.time) < std::pair(second.length, second.time) ? second : first;
  larger.is_mixed = first.is_mixed || second.is_mixed || !first.is(second.length, second.time);
  return larger;
}

const Unit& unit_named(const std::string& name) {
  std::vector<std::string> names;
  names.reserve(kUnits.size());
  for (const Unit& unit : kUnits) names.emplace_back(unit.name);
  require_one_of("unit", name, names);
  return *std::ranges::find(kUnits, name, &Unit::name);
}

}  // namespace bipole::compiler
