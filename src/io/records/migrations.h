// What format 1 stored, brought up to today's. Nothing else in `io` knows of it.
#pragma once

#include "io/records/results_folder.h"

namespace bipole::io {

/// The record as this version would have written it. `inherited` lists the settings that an ensemble began
/// with and must keep, and `unrecorded` the entries that are not known.
Json upgraded(Json record);

/// The first reports have no record at all. Lists the one in `folder`, if `planned` would replace it.
Manifest unrecorded_results(const Path& folder, const Manifest& planned);

/// The values that a parameter file with these keys meant, but could not yet state.
std::vector<std::pair<std::string, double>> implied_parameters(const std::vector<std::string>& keys);

}  // namespace bipole::io
