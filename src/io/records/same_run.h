#pragma once

#include "io/files.h"
#include "io/records/json.h"

namespace bipole::io {

/// Throws InputError, naming the first difference, unless the record `stored` agrees with each entry of
/// `wanted`. A parameter that the record lacks has its value in `defaults`.
void require_same_run(const Json& stored, const Json& wanted, const Json& defaults, const Path& folder);

}  // namespace bipole::io
