#pragma once

#include <string>
#include <vector>

namespace bipole {

/// The candidate with the smallest edit distance from `name`.
std::string nearest(const std::string& name, const std::vector<std::string>& candidates);

/// Throws InputError, listing the choices, unless `name` is one of them. `what` is as in "model".
void require_one_of(const std::string& what, const std::string& name,
                    const std::vector<std::string>& choices);

/// As in "1.25 GB".
std::string format_bytes(double bytes);

}  // namespace bipole
