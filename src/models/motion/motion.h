// Motion in V1 and MT with feature attention, after Bayerl & Neumann 2007: docs/models/motion.md.
#pragma once

#include "models/catalog.h"

namespace bipole::motion {

/// `video` and `fast`. The others are data/models/motion.toml.
std::vector<Preset> native_presets();

/// The form for natural video: a few hypotheses at each site, from coarse to fine.
std::unique_ptr<Network> wire_video(const Parameters& parameters, const Input& input, Workspace& workspace);

}  // namespace bipole::motion
