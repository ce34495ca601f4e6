#pragma once

namespace bipole {

/// As in "0.1.0".
const char* version();

}  // namespace bipole
