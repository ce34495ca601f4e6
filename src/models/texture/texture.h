// Texture segregation in V1, V2 and V4, after Thielscher & Neumann 2007: docs/models/texture.md.
#pragma once

#include "models/network.h"

namespace bipole::texture {

ModelKind kind();
std::unique_ptr<Network> wire(const Parameters& parameters, const Input& input, Workspace& workspace);

}  // namespace bipole::texture
