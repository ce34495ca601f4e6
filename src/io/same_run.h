#pragma once

#include "io/files.h"
#include "io/json.h"

namespace bipole::io {

/// Throws InputError, naming the first difference, unless the record `stored` agrees with each entry of
/// `wanted`. What a later version has added is missing from an old record; its value is then taken from
/// `defaults`.
void require_same_run(const Json& stored, const Json& wanted, const Json& defaults, const Path& folder);

}  // namespace bipole::io
