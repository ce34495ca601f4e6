// The records of version 0.1.0 do not list their files.
#pragma once

#include "io/results_folder.h"

namespace bipole::io {

/// What that version wrote beside this record.
Manifest manifest_of_old(const Json& record);

/// Its reports have no record at all. Lists the one in `folder`, if `planned` would replace it.
Manifest unrecorded_results(const Path& folder, const Manifest& planned);

}  // namespace bipole::io
