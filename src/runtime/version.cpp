#include "bipole/version.h"

namespace bipole {

const char* version() { return BIPOLE_VERSION; }

}  // namespace bipole
