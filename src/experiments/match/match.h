#pragma once

#include "experiments/match/subject.h"
#include "experiments/trials/ensemble.h"

namespace bipole::match {

/// Fits the parameters `wanted.free`, if there are any, to a subject's trials, from their values in `asked`,
/// which sweeps nothing. An interrupted search goes on from its folder.
trials::Finished run_match(const trials::Design& asked, const Wanted& wanted, const trials::Request& request,
                           const Listener& listener);

}  // namespace bipole::match
